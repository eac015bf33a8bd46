// The panels over time. They share one range, and each draws only what that range can show.

const COLOURS = 8;
const NARROWEST_RANGE = 10;
const STEPS_AROUND_AN_ALERT = 12;
const dayText = new Intl.DateTimeFormat("en-GB", { dateStyle: "medium", timeZone: "UTC" });

class Charts {
  #view = null;
  #points = null;
  #alerts = [];
  #events = [];
  #axis = null;
  // Null shows everything, and so follows new points.
  #range = null;
  // The reader's own choices of lines, by name
  #chosen = new Map();
  #held = false;
  #outdated = false;

  constructor(root) {
    this.root = root;
    this.panels = [...root.querySelectorAll("[data-panel]")].map((figure) => {
      const [legend, plot, gaps] = ["legend", "plot", "note"].map((className) => element("div", { className }));
      figure.append(legend, plot, gaps);
      return { name: figure.dataset.panel, legend, plot, gaps };
    });
    root.querySelector(".toolbar").addEventListener("click", ({ target }) => this.#press(target));
    // A redraw would break off a drag.
    root.addEventListener("pointerdown", () => (this.#held = true), true);
    for (const end of ["pointerup", "pointercancel"]) addEventListener(end, () => (this.#held = false), true);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.draw());
  }

  clear() {
    this.#points = null;
  }

  async take({ charts, alerts, verdict }) {
    const events = verdict?.incidents?.filter((incident) => incident.span);
    if (verdict) this.#events = events ?? [];
    if (alerts) this.#alerts = alerts.list;
    if (charts) {
      this.#points = await unpackPoints(charts.points, charts.append ? this.#points : null);
      this.#view = charts;
      byId("chart-note").textContent = charts.note;
    }
    this.root.hidden = !this.#points;
    this.#outdated ||= Boolean(charts || alerts || events);
    if (this.#outdated && !this.#held) await this.draw();
  }

  showAlert(number) {
    const alert = this.#alerts.find((each) => each.number === number);
    this.#showRows(firstFrom(this.#points.edges, alert.began.edges), firstFrom(this.#points.step, alert.step));
  }

  showEvent(span) {
    if (this.#points) this.#showRows(...span.map((time) => firstFrom(this.#points.time, time)));
  }

  #showRows(first, last) {
    const at = (i) => this.#xs[Math.max(0, Math.min(i, this.#xs.length - 1))];
    const start = first < STEPS_AROUND_AN_ALERT ? this.#whole[0] : at(first - STEPS_AROUND_AN_ALERT);
    this.#zoom([start, at(last + STEPS_AROUND_AN_ALERT)]);
    this.root.scrollIntoView();
  }

  get #axisName() {
    return this.#axis ?? (this.#points.time.at(-1) > this.#view.start ? "time" : "edges");
  }

  get #xs() {
    return this.#points[this.#axisName];
  }

  get #whole() {
    const [from, to] = [this.#axisName === "time" ? this.#view.start : 0, this.#xs.at(-1)];
    return [from, to + Math.max((to - from) * 0.01, 1)];
  }

  #press(button) {
    const { axis, zoom = 1, shift = 0 } = button.dataset;
    const [from, to] = this.#range ?? this.#whole;
    if (axis) {
      const rows = this.#range?.map((x) => Math.min(firstFrom(this.#xs, x), this.#xs.length - 1));
      this.#axis = axis;
      this.#zoom(rows?.map((row) => this.#xs[row]));
    } else if (button.id === "whole") this.#zoom(null);
    else if (button.tagName === "BUTTON") {
      const middle = (from + to) / 2 + shift * (to - from);
      this.#zoom([-1, 1].map((side) => middle + (side * zoom * (to - from)) / 2));
    }
  }

  #zoom(range) {
    const [first, last] = this.#whole;
    const width = range ? Math.max(range[1] - range[0], NARROWEST_RANGE) : Infinity;
    const from = range && Math.max(first, Math.min(range[0], last - width));
    this.#range = width < last - first ? [from, from + width] : null;
    this.draw();
  }

  async draw() {
    if (!this.#points) return;
    this.#outdated = false;
    for (const button of this.root.querySelectorAll("[data-axis]")) {
      button.setAttribute("aria-pressed", button.dataset.axis === this.#axisName);
    }
    const wanted = ({ name }) => name !== "shares" || this.#view.mechanisms.length > 0;
    for (const panel of this.panels) panel.plot.parentElement.hidden = !wanted(panel);
    await Promise.all(this.panels.filter(wanted).map((panel) => this.#drawPanel(panel)));
  }

  /** Each line has `values` to rank its points by, and gives a point's numbers with `at`. */
  #lines(panel) {
    const [points, view] = [this.#points, this.#view];
    const plain = (name, symbol, values, more) => ({ name, symbol, values, at: (i) => ({ value: values[i] }), ...more });
    if (panel === "score") return [plain("drift_score", "score", points.score[0])];
    if (panel === "shares") return view.mechanisms.map((title, i) => plain(title, title, points.shares[i]));
    if (panel === "activity") {
      const [unit, length] = rateUnit(points, view.start);
      return [["edges", "edges"], ["nodes", "new nodes"]].map(([name, noun]) => {
        const values = rates(points[name], points.time, view.start, length).map((rate) => rate || NaN);
        return plain(name, `${noun} per ${unit}`, values, { shape: "vh" });
      });
    }
    const natural = (x) => (panel === "pi" ? 1 / (1 + Math.exp(-x)) : Math.exp(Math.max(-80, Math.min(x, 80))));
    return view.lines
      .filter((line) => line.panel === panel && (this.#chosen.get(line.name) ?? line.shown))
      .map((line) => {
        const [values, margin, dispersion, status] = ["centre", "margin", "dispersion", "status"].map(
          (name) => points[name][line.index],
        );
        const ends = (i, width) => [natural(values[i] - width), natural(values[i] + width)];
        const at = (i) => ({
          value: natural(values[i]),
          interval: ends(i, margin[i]),
          band: ends(i, margin[i] * dispersion[i]),
          reason: view.reasons[status[i]],
        });
        return { ...line, values, status, at };
      });
  }

  async #drawPanel(panel) {
    const [xs, range, timed] = [this.#xs, this.#range ?? this.#whole, this.#axisName === "time"];
    const place = timed ? utcText : (x) => x;
    const lines = this.#lines(panel.name).map((line, i) => ({ ...line, colour: `line-${i % COLOURS}` }));
    const [width, stacked] = [panel.plot.clientWidth, panel.name === "shares"];
    const drawn = lines.map((line) =>
      // Stacked lines need the same points.
      visibleIndices(xs, (stacked ? lines[0] : line).values, range, Math.max(100, width / 3)).map((i) => ({
        ...line.at(i),
        x: place(xs[i]),
        step: this.#points.step[i],
        partial: this.#view.partial && i === xs.length - 1,
      })),
    );
    const marks = this.#alerts
      .filter((alert) => alert.is_drift)
      .map(({ number, began }) => ({ number, time: Date.parse(began.time), edges: began.edges }))
      .filter((mark) => range[0] <= mark[this.#axisName] && mark[this.#axisName] <= range[1])
      .map((mark) => ({ ...mark, x: place(mark[this.#axisName]), day: dayText.format(mark.time) }))
      .map((mark) => ({ ...mark, pixel: (width * (mark[this.#axisName] - range[0])) / (range[1] - range[0]) }));
    const level = { a: 1, gamma: 1, score: this.#view.threshold }[panel.name];
    const log = !["pi", "score", "shares"].includes(panel.name);

    const layout = baseLayout();
    Object.assign(layout.xaxis, { type: timed ? "date" : "linear", range: range.map(place), tickangle: 0 });
    Object.assign(layout.xaxis, { nticks: Math.max(4, Math.floor(width / 100)), spikethickness: 1 });
    layout.xaxis.hoverformat = timed ? "%-d %b %Y, %H:%M:%S UTC" : ",d";
    Object.assign(layout.yaxis, stacked ? SHARES_AXIS : valueAxis(drawn.flat(), log, log ? 0 : (level ?? 0)));
    Object.assign(layout, {
      yaxis2: { overlaying: "y", range: [0, 1], visible: false, fixedrange: true },
      hovermode: "x unified",
      // On a touch screen a drag must scroll the page; the buttons zoom.
      dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
      annotations: alertLabels(marks, panel.name === "a" && marks.length === 1 && width > 600),
      shapes: [...(level ? [levelLine(level)] : []), ...this.#eventBands(range, width, place)],
    });
    const traces = [...lines.flatMap((line, i) => (stacked ? stackTraces : lineTraces)(line, drawn[i], i)), alertTrace(marks)];
    this.#drawLegend(panel, lines);
    panel.gaps.textContent = this.#gapNote(lines);
    await Plotly.react(panel.plot, traces, layout, PLOT_CONFIG);
    panel.plot.removeAllListeners("plotly_relayout").removeAllListeners("plotly_doubleclick");
    panel.plot.on("plotly_doubleclick", () => this.#zoom(null));
    panel.plot.on("plotly_relayout", (change) => {
      if (!Object.keys(change).some((key) => key.startsWith("xaxis.range"))) return;
      this.#zoom(panel.plot.layout.xaxis.range.map(timed ? fromUtcText : Number));
    });
  }

  /** Each event as a band as long as it lasted, yet wide enough to see. */
  #eventBands([from, to], width, place) {
    const at = (time) => (this.#axisName === "time" ? time : edgesAt(this.#points, this.#view.start, time));
    const spans = this.#events.map(({ span }) => span.map(at)).filter(([start, end]) => start <= to && end >= from);
    const least = (3 * (to - from)) / width;
    return spans.map(([start, end]) => eventBand(place(start), place(Math.max(end, start + least))));
  }

  #gapNote(lines) {
    const sentences = this.#view.reasons.flatMap((reason, code) => {
      const counts = lines
        .map((line) => [line.symbol, line.status?.reduce((count, each) => count + (each === code), 0)])
        .filter(([, count]) => reason && count)
        .map(([symbol, count]) => `${symbol} at ${whole(count)}`);
      const total = whole(this.#xs.length);
      return counts.length ? [`No estimate (×) of ${counts.join(", ")} of ${total} points: ${reason}.`] : [];
    });
    return sentences.join(" ");
  }

  #drawLegend(panel, lines) {
    const offered = this.#view.lines.filter((line) => line.panel === panel.name);
    const label = (line) => `${line.symbol} ${line.about ?? ""}`.trim();
    // An open menu would close if it were made anew.
    const state = JSON.stringify([lines.map(label), offered.length]);
    if (state === panel.legendState || panel.name === "score") return;
    panel.legendState = state;
    const choose = (name, shown) => {
      this.#chosen.set(name, shown);
      this.#drawPanel(panel);
    };
    const entries = lines.map((line) => {
      const entry = legendEntry(offered.length ? "button" : "span", line.colour, label(line));
      if (offered.length) Object.assign(entry, { title: `Hide ${line.name}`, onclick: () => choose(line.name, false) });
      return entry;
    });
    const options = offered
      .filter(({ name }) => !lines.some((line) => line.name === name))
      .map((line) => element("option", { value: line.name }, label(line)));
    const menu = element("select", { ariaLabel: "Add a line" }, element("option", {}, "Add a line"), options);
    menu.onchange = () => choose(menu.value, true);
    panel.legend.replaceChildren(...entries, ...(options.length ? [menu] : []));
  }
}
