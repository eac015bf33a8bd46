// The top of the page: a line for each incident, which opens to its close-up, actors and edges.

// By anchor, the lines that the reader has opened or closed. A redraw keeps them so.
const unfolded = new Map();
let anchorPending = true;

function nodeLabel({ id, name, link }) {
  const parts = [name && element("b", {}, `${name} `), element("code", {}, id)];
  return link ? element("a", { href: link, rel: "noreferrer", target: "_blank" }, parts) : element("span", {}, parts);
}

/** To an event's span if it is given, or else to an alert. */
function zoomButton(number, span) {
  const button = element("button", {}, "Zoom");
  Object.assign(button.dataset, span ? { span } : { show: number });
  return button;
}

function incidentBody({ anchor, counts, model, actors, close_up: closeUp, span, sample, alert }) {
  const rows = actors.map((actor, i) => [
    element("span", { className: "number" }, `${i + 1}`),
    element("div", {}, nodeLabel(actor), element("small", {}, actor.note)),
    whole(actor.received),
    whole(actor.sent),
  ]);
  const links = [" ", (alert || span) && zoomButton(alert, span), " ", element("a", { href: `#${anchor}` }, "Link")];
  return element(
    "div",
    { className: "evidence" },
    counts && element("p", {}, counts),
    element("p", {}, model, links),
    closeUp && closeUpFigure(closeUp, span),
    sample.length && edgesFigure(sample, actors.length),
    actors.length && table(["", "Node", "Received", "Sent"], rows),
  );
}

function folding(id, className, summary, ...children) {
  const made = element("details", { id, className, open: Boolean(unfolded.get(id)) }, summary, ...children);
  summary.onclick = ({ target }) => target.closest("a") || unfolded.set(id, !made.open);
  return made;
}

function incidentLine(incident) {
  const { anchor, severity, outcome, title, when, course, who, close_up: closeUp, span } = incident;
  const head = element(
    "p",
    {},
    element("span", { className: "severity" }, severity),
    element("b", {}, ` ${title}. `),
    element("span", { className: "when" }, `${when}: `, element("span", { className: outcome }, course), "."),
  );
  const summary = element(
    "summary",
    {},
    element("div", {}, head, who && element("p", { className: "who" }, !who.name && "Node ", nodeLabel(who), ` ${who.did}`)),
    closeUp && closeUpBars(closeUp, span),
  );
  const line = folding(anchor, `incident ${severity}`, summary);
  // Most lines are never opened, so their pictures wait.
  line.fill = () => line.open && line.children.length === 1 && line.append(incidentBody(incident));
  line.ontoggle = line.fill;
  line.fill();
  return line;
}

function verdictSection({ tone, title, tally, incidents = [], note: text }, root) {
  root.className = tone;
  // A line that the reader has opened must not vanish into the closed list.
  const inSight = (one) => Boolean(one.in_sight || (unfolded.get(one.anchor) && !unfolded.get("more-incidents")));
  const [shown, rest] = [true, false].map((wanted) => incidents.filter((one) => inSight(one) === wanted).map(incidentLine));
  const more = rest.length ? [folding("more-incidents", "", element("summary", {}, `${whole(rest.length)} more`), rest)] : [];
  const lost = element("p", { id: "lost", className: "note" }, "The incident that your link names is not among these.");
  return [element("h2", {}, title, tally && element("small", {}, tally)), lost, ...shown, ...more, note(text)];
}

/** Opens the incident that the address names, or else the first one, if the screen has room for that. */
function revealIncident() {
  const named = byId(location.hash.slice(1));
  byId("lost")?.toggleAttribute("hidden", Boolean(named) || !location.hash.startsWith("#incident-"));
  if (anchorPending && named?.matches(".incident")) {
    anchorPending = false;
    for (let fold = named; fold; fold = fold.parentElement.closest("details")) {
      unfolded.set(fold.id, (fold.open = true));
    }
    named.fill();
    named.scrollIntoView();
  }
  const first = document.querySelector(".incident");
  if (!first || unfolded.size) return;
  first.open = true;
  first.fill();
  first.open = byId("verdict").getBoundingClientRect().bottom + scrollY <= innerHeight;
}

addEventListener("hashchange", () => {
  anchorPending = true;
  revealIncident();
});
