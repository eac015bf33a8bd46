// The history as typed arrays, and the choice of the few points that a screen can show.

const TOTALS = ["step", "time", "edges", "nodes"];
const ARRAY_TYPES = {
  totals: Float64Array,
  score: Float32Array,
  shares: Float32Array,
  centre: Float32Array,
  margin: Float32Array,
  dispersion: Float32Array,
  status: Uint8Array,
};
const TIME_UNITS = [["second", 1e3], ["minute", 6e4], ["hour", 36e5], ["day", 864e5]];

async function inflate(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

/** The inverse of `_packed` in points.py: a list of runs, each of `count` values. */
async function unpackRuns(base64, Type, count) {
  const planes = await inflate(base64);
  const size = Type.BYTES_PER_ELEMENT;
  const length = planes.length / size;
  const bytes = new Uint8Array(planes.length);
  for (let plane = 0; plane < size; plane++) {
    for (let i = 0; i < length; i++) bytes[i * size + plane] = planes[plane * length + i];
  }
  const values = new Type(bytes.buffer);
  return Array.from({ length: length / count }, (_, run) => values.subarray(run * count, (run + 1) * count));
}

function joined(earlier, later) {
  const both = new later.constructor(earlier.length + later.length);
  both.set(earlier);
  both.set(later, earlier.length);
  return both;
}

/** The packed points, after those of `earlier` if there are any. */
async function unpackPoints(packed, earlier) {
  const points = {};
  for (const [name, Type] of Object.entries(ARRAY_TYPES)) {
    const runs = await unpackRuns(packed[name], Type, packed.count);
    points[name] = earlier ? runs.map((run, index) => joined(earlier[name][index], run)) : runs;
  }
  TOTALS.forEach((name, index) => (points[name] = points.totals[index]));
  return points;
}

/** The first index whose value is at least `value`, or the length. */
function firstFrom(sorted, value) {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (sorted[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

/**
 * The indices to draw in a range of x, with one more on each side. Of the points in one column of
 * the screen, the lowest, the highest and one missing point stay, so no spike or gap is lost.
 */
function visibleIndices(xs, values, [from, to], columns) {
  const first = Math.max(0, firstFrom(xs, from) - 1);
  const last = Math.min(xs.length - 1, firstFrom(xs, to + 1));
  if (last - first < 2 * columns) return Array.from({ length: last - first + 1 }, (_, i) => first + i);
  const columnOf = (i) => Math.floor(((xs[i] - from) / (to - from)) * columns);
  const chosen = new Set([first, last]);
  for (let i = first; i <= last; ) {
    let [lowest, highest, missing] = [-1, -1, -1];
    for (const column = columnOf(i); i <= last && columnOf(i) === column; i++) {
      if (Number.isNaN(values[i])) missing = i;
      else {
        if (lowest < 0 || values[i] < values[lowest]) lowest = i;
        if (highest < 0 || values[i] > values[highest]) highest = i;
      }
    }
    for (const index of [lowest, highest, missing]) if (index >= 0) chosen.add(index);
  }
  return [...chosen].sort((a, b) => a - b);
}

/** The shortest unit of time in which ten edges arrive, on average. */
function rateUnit(points, start) {
  const perMillisecond = points.edges.at(-1) / (points.time.at(-1) - start);
  return TIME_UNITS.find(([, length]) => perMillisecond * length >= 10) ?? TIME_UNITS.at(-1);
}

/** A total's growth in a unit of time. Steps that end at the same time share one rate. */
function rates(totals, times, start, unit) {
  const found = new Float64Array(totals.length).fill(NaN);
  let [since, before, first] = [start, 0, 0];
  for (let i = 0; i < totals.length; i++) {
    if (times[i] === since || times[i] === times[i + 1]) continue;
    found.fill(((totals[i] - before) / (times[i] - since)) * unit, first, i + 1);
    [since, before, first] = [times[i], totals[i], i + 1];
  }
  return found;
}

/** The edges that had arrived by a time, taking them as even within a step. */
function edgesAt({ time: times, edges }, start, time) {
  const i = firstFrom(times, time);
  if (i === times.length) return edges.at(-1);
  const [since, before] = i ? [times[i - 1], edges[i - 1]] : [start, 0];
  return before + ((edges[i] - before) * (time - since)) / (times[i] - since || 1);
}
