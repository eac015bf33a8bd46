// An incident's small pictures, in plain SVG: its hours against the usual level, and the edges round its actors.

const LAYOUT_ROUNDS = 200;
const hourText = new Intl.DateTimeFormat("en-GB", {
  day: "numeric", month: "short", hour: "2-digit", minute: "2-digit", timeZone: "UTC",
});

function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children.flat());
  return made;
}

/** Bars of edges, the usual level as a line, and the incident's span shaded. It stretches to fit its box. */
function closeUpBars({ start, length, edges, usual, unit }, span) {
  const top = Math.max(1, ...edges, ...usual);
  const y = (count) => 100 - (100 * count) / top;
  const [from, to] = span.map((time) => Math.max(0, Math.min(edges.length, (time - start) / length)));
  const bars = edges.map((count, i) => {
    const words = `${hourText.format(start + i * length)} UTC: ${whole(count)}, usually ${whole(usual[i])}`;
    const box = { class: "bar", x: i + 0.08, width: 0.84, y: y(count), height: 100 - y(count) };
    return shape("rect", box, shape("title", {}, words));
  });
  const level = usual.map((count, i) => `${i},${y(count)} ${i + 1},${y(count)}`).join(" ");
  return shape(
    "svg",
    { viewBox: `0 0 ${edges.length} 100`, preserveAspectRatio: "none", role: "img", "aria-label": `Edges per ${unit}` },
    shape("rect", { class: "span", x: from, width: to - from, y: 0, height: 100 }),
    bars,
    shape("polyline", { class: "usual", points: level }),
  );
}

function closeUpFigure(closeUp, span) {
  const { start, length, edges, usual, unit } = closeUp;
  const ends = [start, start + length * edges.length].map((time) => element("span", {}, hourText.format(time)));
  const top = whole(Math.max(...edges, ...usual));
  const key = [legendEntry("span", "line-0", `Edges per ${unit}, up to ${top}`), legendEntry("span", "ink", "usual")];
  return element(
    "figure",
    { className: "close-up" },
    element("figcaption", {}, key),
    closeUpBars(closeUp, span),
    element("div", { className: "ends" }, ends),
  );
}

/** Places in the unit square. Nodes repel, edges attract, and the start is fixed, so the picture is too. */
function spreadOut(count, edges) {
  const points = Array.from({ length: count }, (_, i) => [Math.cos, Math.sin].map((f) => Math.sqrt(i) * f(2.4 * i)));
  const links = [...new Map(edges.map((edge) => [`${[...edge].sort()}`, edge])).values()];
  for (let round = 0; round < LAYOUT_ROUNDS; round++) {
    const moves = points.map((point) => point.map((x) => -0.4 * x));
    const push = (i, j, strength) => {
      const gap = [0, 1].map((axis) => points[i][axis] - points[j][axis]);
      const force = strength(Math.hypot(...gap) + 0.01);
      gap.forEach((part, axis) => ((moves[i][axis] += force * part), (moves[j][axis] -= force * part)));
    };
    for (let i = 0; i < count; i++) for (let j = 0; j < i; j++) push(i, j, (distance) => 1 / distance ** 2);
    for (const [i, j] of links) push(i, j, (distance) => -0.5 * distance);
    const most = 1 - round / LAYOUT_ROUNDS;
    moves.forEach((move, i) => {
      const scale = Math.min(0.2, most / Math.hypot(...move));
      move.forEach((part, axis) => (points[i][axis] += scale * part));
    });
  }
  const ranges = [0, 1].map((axis) => [Math.min, Math.max].map((f) => f(...points.map((point) => point[axis]))));
  return points.map((point) => ranges.map(([low, high], axis) => (high > low ? (point[axis] - low) / (high - low) : 0.5)));
}

/** The nodes below `actors` are the actors, numbered as in their table. */
function edgesFigure(sample, actors) {
  const used = [...new Set(sample.flat())];
  const edges = sample.filter(([from, to]) => from !== to);
  const unit = spreadOut(used.length, edges.map((edge) => edge.map((node) => used.indexOf(node))));
  const places = new Map(used.map((node, i) => [node, [10 + 200 * unit[i][0], 10 + 110 * unit[i][1]]]));
  const arrows = edges.map(([from, to]) => {
    const [[x1, y1], [x2, y2]] = [places.get(from), places.get(to)];
    const turn = `translate(${(x1 + x2) / 2} ${(y1 + y2) / 2}) rotate(${(Math.atan2(y2 - y1, x2 - x1) * 180) / Math.PI})`;
    return shape(
      "g",
      { class: to < actors ? "in" : from < actors ? "out" : "aside" },
      shape("line", { x1, y1, x2, y2 }),
      shape("path", { d: "M2.5 0L-2 -2V2Z", transform: turn }),
    );
  });
  const nodes = used.sort((a, b) => b - a).flatMap((node) => {
    const [x, y] = places.get(node);
    if (node >= actors) return [shape("circle", { cx: x, cy: y, r: 2 })];
    return [shape("circle", { class: "actor", cx: x, cy: y, r: 8 }), shape("text", { x, y: y + 3.5 }, `${node + 1}`)];
  });
  const key = actors ? [legendEntry("span", "line-0", "received"), legendEntry("span", "line-1", "sent")] : [];
  return element(
    "figure",
    { className: "edges" },
    element("figcaption", {}, element("span", {}, `${sample.length} of its edges`), key),
    shape("svg", { viewBox: "0 0 220 130", role: "img", "aria-label": "Some of its edges" }, arrows, nodes),
  );
}
