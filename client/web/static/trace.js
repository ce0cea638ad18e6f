// The live trace. It is redrawn ten times a second on the thread that also takes a touch on Stop,
// so it is a few SVG paths rather than a Plotly figure.

import { h, show, svg } from "./dom.js";

const MARGIN = { left: 46, right: 18, top: 12, bottom: 42 };

function linearTicks(low, high, count) {
  const rough = (high - low) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((multiple) => multiple * power >= rough);
  const ticks = [];
  for (let index = Math.ceil(low / step); index * step <= high; index++)
    ticks.push(Number((index * step).toPrecision(9)));
  return ticks;
}

export function frequencyTicks(low, high, width) {
  if (high / low < 5) return linearTicks(low, high, Math.max(width / 110, 4));
  const ticks = [];
  for (let decade = 10 ** Math.floor(Math.log10(low)); decade <= high; decade *= 10) {
    ticks.push(
      ...(width / Math.log10(high / low) < 330 ? [1, 3] : [1, 2, 3, 5, 7]).map((multiple) => multiple * decade),
    );
  }
  return ticks.filter((tick) => tick >= low * 0.9999 && tick <= high * 1.0001);
}

/** In steps of 5 dB, so that the axis does not jump with each sweep. */
function levelRange(...series) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of series.flat()) {
    if (value !== null) [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  return low > high ? [-5, 5] : [5 * Math.floor((low - 0.5) / 5), 5 * Math.ceil((high + 0.5) / 5)];
}

/** Each run begins with a line of no length, so that a lone point is a dot. */
function line(xs, values, y) {
  let [path, inRun] = ["", false];
  values.forEach((value, index) => {
    if (value !== null) path += `${inRun ? "L" : "M"}${xs[index]} ${y(value)}${inRun ? "" : "h0"}`;
    inRun = value !== null;
  });
  return path;
}

function draw(trace, width, height) {
  const megahertz = trace.frequency_hz.map((hertz) => hertz / 1e6);
  const spread = megahertz.length > 1 ? 1 : 1.1;
  const [first, last] = [megahertz[0] / spread, megahertz.at(-1) * spread];
  const tolerance = trace.tolerance_db;
  const [low, high] = levelRange(trace.value_db, trace.limit_db ?? [], tolerance ? [tolerance, -tolerance] : []);
  const [left, right, top, bottom] = [MARGIN.left, width - MARGIN.right, MARGIN.top, height - MARGIN.bottom];
  const x = (value) => (left + ((right - left) * Math.log(value / first)) / Math.log(last / first)).toFixed(1);
  const y = (value) => (bottom - ((bottom - top) * (value - low)) / (high - low)).toFixed(1);
  const xs = megahertz.map(x);

  const parts = [];
  if (tolerance) {
    const band = `M${left} ${y(tolerance)}H${right}V${y(-tolerance)}H${left}Z`;
    parts.push(svg("path", { class: "band", d: band }));
  }
  let grid = "";
  for (const tick of frequencyTicks(first, last, width)) {
    grid += `M${x(tick)} ${top}V${bottom}`;
    parts.push(svg("text", { x: x(tick), y: bottom + 17, "text-anchor": "middle" }, tick));
  }
  for (const tick of linearTicks(low, high, 7)) {
    grid += `M${left} ${y(tick)}H${right}`;
    parts.push(svg("text", { x: left - 8, y: y(tick), dy: 4, "text-anchor": "end" }, String(tick).replace("-", "−")));
  }
  parts.push(svg("text", { x: (left + right) / 2, y: height - 4, "text-anchor": "middle" }, "Frequency (MHz)"));

  let bounds = trace.limit_db ? line(xs, trace.limit_db, y) : "";
  if (tolerance) bounds += `M${left} ${y(tolerance)}H${right}M${left} ${y(-tolerance)}H${right}`;
  // Not for a tolerance: on a good site too, the deviation is outside it until the scan has found each maximum.
  let crosses = "";
  trace.value_db.forEach((value, index) => {
    const isPast = value > (trace.limit_db?.[index] ?? Infinity);
    if (value !== null && isPast) crosses += `M${xs[index]} ${y(value)}m-4-4l8 8m0-8l-8 8`;
  });
  const paths = { grid, bounds, values: line(xs, trace.value_db, y), crosses };
  return [parts, Object.entries(paths).map(([name, d]) => svg("path", { class: name, d }))];
}

export function tracePlot() {
  const picture = svg("svg", { role: "img", "aria-label": "The latest sweep" });
  const element = h("div", { class: "trace", "data-sweep": "" }, picture);
  let [trace, size] = [null, null];
  const redraw = () =>
    show(picture, trace?.frequency_hz.length && size?.width ? draw(trace, size.width, size.height) : []);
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
