// Lines, bands, gaps and axes in plotly's terms. plotly reads tags in strings, so it gets no users' text.

const PLOT_CONFIG = { displayModeBar: false, doubleClick: false, showTips: false, responsive: true };
const MOST_ALERT_LABELS = 25;
const LABEL_PIXELS = 36;
const SHARES_AXIS = { type: "linear", range: [0, 1], tickformat: ".0%", dtick: 0.25 };

/** plotly shifts numeric times to the browser's zone, but takes text as it stands. */
const utcText = (milliseconds) => new Date(milliseconds).toISOString().slice(0, -1);
const fromUtcText = (text) => {
  const [day, clock = "00"] = text.split(/[ T]/);
  return Date.parse(`${day}T${clock.length === 2 ? `${clock}:00` : clock}Z`);
};

function baseLayout() {
  const axis = { gridcolor: colour("rule"), linecolor: colour("rule"), zeroline: false };
  return {
    margin: { l: 52, r: 10, t: 20, b: 38 },
    font: { family: "system-ui, sans-serif", size: 11, color: colour("soft") },
    paper_bgcolor: colour("card"),
    plot_bgcolor: colour("card"),
    showlegend: false,
    hoverlabel: { bgcolor: colour("card"), bordercolor: colour("rule"), font: { color: colour("ink") } },
    xaxis: { ...axis },
    yaxis: { ...axis, fixedrange: true },
  };
}

/** A log axis over `low` to `high`, with round ticks spelt in full. */
function logAxis(low, high) {
  const range = [Math.log10(low), Math.log10(high)];
  const decades = range[1] - range[0];
  const padding = Math.max(0.02, decades * 0.06);
  const axis = { type: "log", range: [range[0] - padding, range[1] + padding] };
  if (decades < 0.7) return { ...axis, tickformat: ",.3~r", nticks: 5 };
  const tickvals = [];
  const stride = Math.ceil(decades / 5);
  for (let power = stride * Math.floor(range[0] / stride); power <= range[1] + 1; power += stride) {
    for (const digit of decades < 2.2 ? [1, 2, 5] : [1]) tickvals.push(Number(`${digit}e${power}`));
  }
  const tick = (value) => (value < 1e-4 || value > 1e12 ? value.toExponential() : compact.format(value));
  return { ...axis, tickvals, ticktext: tickvals.map(tick) };
}
const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 2 });

/** Lists of consecutive items that pass a test. */
function stretches(items, passes) {
  const found = [[]];
  for (const item of items) {
    if (passes(item)) found.at(-1).push(item);
    else if (found.at(-1).length) found.push([]);
  }
  return found.filter((stretch) => stretch.length);
}

/** A shaded area between each point's two ends, broken where they are missing. */
function bandTrace(points, ends, fillcolor) {
  const [x, y] = [[], []];
  for (const stretch of stretches(points, (point) => Number.isFinite(point[ends]?.[0]))) {
    const back = [...stretch].reverse();
    x.push(...stretch.map((point) => point.x), ...back.map((point) => point.x), null);
    y.push(...stretch.map((point) => point[ends][0]), ...back.map((point) => point[ends][1]), null);
  }
  return { x, y, mode: "lines", line: { width: 0 }, fill: "toself", fillcolor, hoverinfo: "skip" };
}

function pointText(line, point) {
  const span = (name, ends) => (Number.isFinite(ends?.[0]) ? `<br>${name} ${ends.map(spelt).join(" to ")}` : "");
  const place = `step ${whole(point.step)}${point.partial ? ", partial" : ""}`;
  const value = `<b>${line.symbol} = ${spelt(point.value)}</b> (${place})`;
  return value + span("95% interval", point.interval) + span("widened", point.band);
}

function lineTraces(line, points, lane) {
  const ink = colour(line.colour);
  const known = (point) => Number.isFinite(point?.value);
  const dotted = points.filter((point, i) => known(point) && (point.partial || !(known(points[i - 1]) || known(points[i + 1]))));
  const gaps = points.filter((point) => point.reason);
  return [
    bandTrace(points, "band", `${ink}1c`),
    bandTrace(points, "interval", `${ink}40`),
    {
      name: line.name,
      x: points.map((point) => point.x),
      y: points.map((point) => (known(point) ? point.value : null)),
      text: points.map((point) => (known(point) ? pointText(line, point) : "")),
      mode: "lines",
      line: { color: ink, width: points.length > 400 ? 1 : 2, shape: line.shape ?? "linear" },
      hovertemplate: "%{text}<extra></extra>",
    },
    {
      x: dotted.map((point) => point.x),
      y: dotted.map((point) => point.value),
      mode: "markers",
      marker: {
        size: dotted.map((point) => (point.partial ? 7 : 3)),
        color: dotted.map((point) => (point.partial ? colour("card") : ink)),
        line: { color: ink, width: 1.5 },
        opacity: 1,
      },
      hoverinfo: "skip",
    },
    {
      name: `${line.name} missing`,
      x: gaps.map((point) => point.x),
      y: gaps.map(() => 0.04 + 0.05 * lane),
      text: gaps.map((point) => `<b>${line.symbol}</b> has no estimate:<br>${point.reason.replace(", ", ",<br>")}`),
      yaxis: "y2",
      mode: "markers",
      marker: { symbol: "x-thin", size: 5, line: { color: ink, width: 1 } },
      hovertemplate: "%{text}<extra></extra>",
    },
  ].filter((trace) => trace.x.length);
}

/** One layer of a stack. Where there is no estimate, the stack is empty. */
function stackTraces(line, points) {
  const text = ({ value }) => (Number.isNaN(value) ? "no estimate" : `${(100 * value).toFixed(1)}%`);
  const layer = {
    name: line.name,
    x: points.map((point) => point.x),
    y: points.map((point) => point.value || 0),
    text: points.map((point) => `<b>${line.symbol}</b>: ${text(point)}`),
    stackgroup: "shares",
    line: { color: colour(line.colour), width: 0.5 },
    hovertemplate: "%{text}<extra></extra>",
  };
  return [layer];
}

/** The lines' own range, and as much of their bands as will not flatten them. */
function valueAxis(points, log, floor) {
  const known = points.filter((point) => point.value > 0);
  if (!known.length) return { type: "linear", range: [0, Math.max(1, floor * 1.1)], showticklabels: floor > 0 };
  const extent = (values) => values.reduce(([a, b], v) => [Math.min(a, v), Math.max(b, v)], [Infinity, 0]);
  const [least, most] = extent(known.map((point) => point.value));
  const ends = known.flatMap((point) => [...(point.interval ?? []), ...(point.band ?? [])]).filter(Number.isFinite);
  const [lowest, highest] = extent([least, most, ...ends]);
  const [low, high] = [Math.max(lowest, least / 1.6), Math.min(highest, most * 1.6)];
  if (log) return logAxis(low, high);
  if (floor) return { type: "linear", range: [0, Math.max(high, floor) * 1.1], nticks: 4 };
  const padding = (high - low) * 0.08;
  return { type: "linear", range: [low - padding, high + padding], tickformat: ".2~%", nticks: 4 };
}

function alertTrace(marks) {
  return {
    name: "alerts",
    x: marks.flatMap(({ x }) => [x, x, null]),
    y: marks.flatMap(() => [0, 1, null]),
    yaxis: "y2",
    mode: "lines",
    line: { color: colour("alarm"), width: marks.length > MOST_ALERT_LABELS ? 0.5 : 1.5 },
    hoverinfo: "skip",
  };
}

/** Marks too close for a label each share one. A mark's `pixel` is its place across the plot. */
function alertLabels(marks, withDay) {
  const groups = [];
  for (const mark of marks.length > MOST_ALERT_LABELS ? [] : marks) {
    if (mark.pixel - groups.at(-1)?.[0].pixel < LABEL_PIXELS) groups.at(-1).push(mark);
    else groups.push([mark]);
  }
  return groups.map(([first, ...rest]) => ({
    x: first.x,
    y: 1,
    yref: "paper",
    yanchor: "bottom",
    text: `<b>${first.number}${rest.length ? `–${rest.at(-1).number}` : ""}</b>${withDay ? ` · ${first.day}` : ""}`,
    showarrow: false,
    bgcolor: colour("alarm"),
    font: { color: colour("card") },
  }));
}

function eventBand(x0, x1) {
  const fill = { fillcolor: `${colour("unsure")}40`, line: { width: 0 } };
  return { type: "rect", name: "event", yref: "paper", x0, x1, y0: 0, y1: 1, ...fill };
}

function levelLine(y) {
  const line = { color: colour("soft"), width: 1, dash: "dash" };
  return { type: "line", xref: "paper", x0: 0, x1: 1, y0: y, y1: y, line };
}
