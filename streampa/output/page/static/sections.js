// The parts of the page that are words and tables. Each takes its part of the view, and gives elements.

const ALERTS_IN_SIGHT = 3;

function card({ title, figures, lines }) {
  const figure = ([big, small]) => element("div", {}, element("b", {}, big), element("small", {}, small));
  return element(
    "div",
    { className: "card" },
    element("h3", {}, title),
    element("div", { className: "figures" }, figures.map(figure)),
    lines.map((line) => element("p", {}, line)),
  );
}

function change({ number, when, what }, ...more) {
  const date = element("b", { className: "when" }, `${when}. `);
  const text = element("div", {}, element("p", {}, date, `${what} `, zoomButton(number)), ...more);
  return element("div", { className: "change" }, element("span", { className: "badge" }, `${number}`), text);
}

function alertsSection({ list, note: text }, root) {
  const entries = [...list].reverse().map((alert) => {
    const nodes = alert.nodes.length
      ? table(["Node", "Share of edges before", "After"], alert.nodes.map(([node, ...shares]) => [nodeLabel(node), ...shares]))
      : note("No single node stands out.");
    return change(alert, note(alert.detail), nodes);
  });
  const older = entries.splice(ALERTS_IN_SIGHT);
  const summary = element("summary", {}, `${whole(older.length)} earlier`);
  const open = Boolean(root.querySelector("details[open]"));
  return [...entries, ...(older.length ? [element("details", { open }, summary, older)] : []), note(text)];
}

function matrixSection({ classes, cells, note: text }) {
  const cell = ({ value, text, span }) => {
    const made = element("td", {}, element("b", {}, text), element("small", {}, span));
    const strength = value ? Math.min(45, 20 * Math.abs(Math.log(value))) : 0;
    made.style.background = `color-mix(in srgb, var(--line-${value > 1 ? 1 : 0}) ${strength}%, var(--page))`;
    return made;
  };
  const head = element("tr", {}, ["", ...classes].map((name) => element("th", { scope: "col" }, name)));
  const rows = cells.map((row, i) => element("tr", {}, element("th", { scope: "row" }, classes[i]), row.map(cell)));
  return [element("div", { className: "scroll" }, element("table", {}, head, rows)), note(text)];
}

const SECTIONS = {
  health: (notes) => notes.map(([className, text]) => element("span", { className }, text)),
  name: (name) => ((document.title = `${name} · streampa`), [name]),
  verdict: verdictSection,
  read: (read) => [card(read)],
  standing: (cards) => cards.map(card),
  caveat: (text) => [`${text} `, element("a", { href: "#fit" }, "See the checks")],
  matrix: matrixSection,
  alerts: alertsSection,
  facts: (facts) => facts.flatMap(([term, text]) => [element("dt", {}, term), element("dd", {}, text)]),
  checks: checksSection,
};
const lastDrawn = new Map();

/** A section that has not changed is left alone, so that text selected in it stays selected. */
function drawSections(view) {
  for (const [name, section] of Object.entries(SECTIONS)) {
    const state = JSON.stringify(view[name]);
    if (state === undefined || state === lastDrawn.get(name)) continue;
    lastDrawn.set(name, state);
    const root = byId(name);
    root.replaceChildren(...(view[name] ? section(view[name], root) : []));
    root.parentElement.closest("section")?.toggleAttribute("hidden", !view[name]);
    if (name === "verdict") revealIncident();
  }
}
