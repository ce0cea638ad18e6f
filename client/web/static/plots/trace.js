// The live trace. It is redrawn ten times a second on the thread that also takes a touch on Stop,
// so it is a few SVG paths rather than a Plotly figure, and its axes are built only when they change.

import { capital, h, setAttribute, svg, whenChanged } from "../dom.js";

const MARGIN = { left: 58, right: 18, top: 12, bottom: 42 };
const END_SLACK = 1 + 1e-9; // So that rounding does not take the label from an end of the axis.

function linearTicks(low, high, count) {
  const rough = (high - low) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((multiple) => multiple * power >= rough);
  const ticks = [];
  for (let index = Math.ceil(low / step); index * step <= high; index++)
    ticks.push(Number((index * step).toPrecision(9)));
  return ticks;
}

/** The roundest frequencies first, and then as many others as have room. */
export function frequencyTicks(low, high, width) {
  const [from, to] = [low / END_SLACK, high * END_SLACK];
  if (high / low < 3) return linearTicks(from, to, Math.max(width / 110, 3));
  const pixelsBetween = (one, other) => (width * Math.abs(Math.log(one / other))) / Math.log(high / low);
  const ticks = [];
  for (const multiple of [1, 3, 2, 5, 7, 1.5, 4, 6, 8]) {
    for (let decade = 10 ** Math.floor(Math.log10(from)); decade <= to; decade *= 10) {
      const tick = Number((multiple * decade).toPrecision(9));
      const hasRoom = ticks.every((other) => pixelsBetween(tick, other) >= Math.max(46, width / 14));
      if (tick >= from && tick <= to && hasRoom) ticks.push(tick);
    }
  }
  return ticks.sort((one, other) => one - other);
}

/** In steps of 5 dB, so that the axis does not jump with each sweep. */
function levelRange(...series) {
  let [low, high] = [Infinity, -Infinity];
  for (const values of series) {
    for (const value of values) {
      if (value === null) continue;
      low = Math.min(low, value);
      high = Math.max(high, value);
    }
  }
  if (low > high) return [-5, 5];
  return [low >= 0 && low < 0.5 ? 0 : 5 * Math.floor((low - 0.5) / 5), 5 * Math.ceil((high + 0.5) / 5)];
}

/** All that the axes depend on. */
function frameOf(trace, { width, height }) {
  const hertz = trace.frequency_hz;
  const spread = hertz.length > 1 ? 1 : 1.1;
  const tolerance = trace.tolerance_db;
  const [low, high] = levelRange(trace.value_db, trace.limit_db ?? [], tolerance ? [tolerance, -tolerance] : []);
  const [first, last] = [hertz[0] / 1e6 / spread, (hertz.at(-1) / 1e6) * spread];
  const edges = { left: MARGIN.left, right: width - MARGIN.right, top: MARGIN.top, bottom: height - MARGIN.bottom };
  return { first, last, low, high, tolerance, quantity: trace.quantity, ...edges };
}

/** From megahertz and decibels to pixels. */
function scales({ first, last, low, high, left, right, top, bottom }) {
  const tenths = (pixels) => Math.round(10 * pixels) / 10;
  return {
    x: (megahertz) => tenths(left + ((right - left) * Math.log(megahertz / first)) / Math.log(last / first)),
    y: (level) => tenths(bottom - ((bottom - top) * (level - low)) / (high - low)),
  };
}

function axes(frame) {
  if (!frame) return [];
  const { left, right, top, bottom, tolerance } = frame;
  const { x, y } = scales(frame);
  const centred = (attributes, text) => svg("text", { "text-anchor": "middle", ...attributes }, text);
  const labels = [
    centred({ x: (left + right) / 2, y: bottom + 38 }, "Frequency (MHz)"),
    centred({ transform: `translate(14 ${(top + bottom) / 2}) rotate(-90)` }, capital(frame.quantity)),
  ];
  let grid = "";
  for (const tick of frequencyTicks(frame.first, frame.last, right - left)) {
    grid += `M${x(tick)} ${top}V${bottom}`;
    labels.push(centred({ x: x(tick), y: bottom + 17 }, String(tick)));
  }
  for (const tick of linearTicks(frame.low, frame.high, 8)) {
    grid += `M${left} ${y(tick)}H${right}`;
    labels.push(svg("text", { x: left - 8, y: y(tick), dy: 4, "text-anchor": "end" }, String(tick).replace("-", "−")));
  }
  const path = (name, d) => svg("path", { class: name, d });
  if (!tolerance) return [path("grid", grid), labels];
  const [upper, lower] = [y(tolerance), y(-tolerance)];
  return [
    path("band", `M${left} ${upper}H${right}V${lower}H${left}Z`),
    path("grid", grid),
    path("bounds", `M${left} ${upper}H${right}M${left} ${lower}H${right}`),
    labels,
  ];
}

/** The indices worth drawing: in each column of pixels the lowest value, the highest, and a gap. No peak is lost. */
function thinned(xs, values) {
  const kept = [];
  for (let index = 0; index < xs.length; ) {
    const column = Math.floor(xs[index]);
    let [lowest, highest, gap] = [-1, -1, -1];
    for (; index < xs.length && Math.floor(xs[index]) === column; index++) {
      if (values[index] === null) gap = index;
      else if (lowest < 0) lowest = highest = index;
      else if (values[index] < values[lowest]) lowest = index;
      else if (values[index] > values[highest]) highest = index;
    }
    const found = lowest === highest ? [lowest, gap] : [lowest, highest, gap];
    kept.push(...found.filter((one) => one >= 0).sort((one, other) => one - other));
  }
  return kept;
}

/** Each run begins with a line of no length, so that a lone point is a dot. */
function line(xs, values, y) {
  let [path, inRun] = ["", false];
  for (const index of thinned(xs, values)) {
    if (values[index] !== null) path += `${inRun ? "L" : "M"}${xs[index]} ${y(values[index])}${inRun ? "" : "h0"}`;
    inRun = values[index] !== null;
  }
  return path;
}

function curves(trace, frame) {
  const { x, y } = scales(frame);
  const xs = trace.frequency_hz.map((hertz) => x(hertz / 1e6));
  const values = line(xs, trace.value_db, y);
  if (!trace.limit_db) return { values };
  // Not for a tolerance: on a good site too, the deviation is outside it until the scan has found each maximum.
  const over = trace.value_db.map((value, index) => (value > (trace.limit_db[index] ?? Infinity) ? value : null));
  const crosses = thinned(xs, over)
    .filter((index) => over[index] !== null)
    .map((index) => `M${xs[index]} ${y(over[index])}m-4-4l8 8m0-8l-8 8`);
  return { values, bounds: line(xs, trace.limit_db, y), crosses: crosses.join("") };
}

export function tracePlot() {
  const behind = svg("svg", { "aria-hidden": "true" });
  const showAxes = whenChanged(behind, axes);
  const paths = ["bounds", "values", "crosses"].map((name) => svg("path", { class: name }));
  const picture = svg("svg", { role: "img", "aria-label": "The latest sweep" }, paths);
  const element = h("div", { class: "trace", "data-sweep": "" }, behind, picture);
  let [trace, size] = [null, null];

  function redraw() {
    const frame = trace?.frequency_hz.length && size?.width ? frameOf(trace, size) : null;
    showAxes(frame);
    const drawn = frame ? curves(trace, frame) : {};
    for (const path of paths) setAttribute(path, "d", drawn[path.classList[0]] ?? "");
  }

  new ResizeObserver(([entry]) => {
    size = entry.contentRect;
    redraw();
  }).observe(element);
  return {
    element,
    update(next) {
      if (next === trace) return;
      trace = next;
      element.dataset.sweep = trace?.sweep ?? "";
      redraw();
    },
  };
}
