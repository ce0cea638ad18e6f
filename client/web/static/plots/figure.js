// Plots that zoom and read out values, drawn by Plotly.

import { h, show } from "../dom.js";
import { root } from "../link.js";
import { addCursor, onPick } from "./cursor.js";
import { legendButtons } from "./legend.js";
import { frequencyTicks } from "./trace.js";

const COLOURS = ["#1560bd", "#d9730d", "#0e8a7d", "#7b2d9b", "#5c6b1f", "#a8326e"];
const DASHES = ["solid", "8px,5px", "2px,3px", "8px,3px,2px,3px"];
const LIMIT_DASHES = ["9px,4px", "2px,3px", "12px,3px,2px,3px", "20px,4px"];
const SYMBOLS = ["circle", "square", "triangle-up", "triangle-down", "star"];
const RED = "#b9222a";
const MARKERS = {
  points: { symbol: "diamond", size: 11, color: "#12294a", line: { color: "#fff", width: 1 } },
  failed: { symbol: "x", size: 11, color: RED },
  doubtful: { symbol: "circle-open", size: 11, color: "#9a5b00", line: { width: 2 } },
  dropped: { symbol: "diamond-open", size: 11, color: "#566170" },
  added: { symbol: "cross", size: 13, color: "#7b2d9b" },
};
const CONFIG = { displaylogo: false, displayModeBar: false, showTips: false, doubleClick: "reset" };

let plotly;

export function loadPlotly() {
  plotly ??= new Promise((resolve, reject) => {
    const failed = () => {
      plotly = null;
      reject(new Error("The plots could not be loaded."));
    };
    document.head.append(
      h("script", { src: `${root}plotly.js`, onload: () => resolve(window.Plotly), onerror: failed }),
    );
  });
  return plotly;
}

let lastTurn = Promise.resolve();

/** A touch on Stop waits while Plotly draws, so each drawing is a task of its own, and a touch can come between two. */
function inTurn(drawing) {
  const turn = lastTurn.then(() => new Promise((resolve) => setTimeout(resolve))).then(drawing);
  lastTurn = turn.catch(() => null);
  return turn;
}

/** Plotly's own labels of a logarithmic axis run into each other. */
function frequencyLabels([lowMhz, highMhz], width) {
  const tickvals = highMhz > lowMhz ? frequencyTicks(lowMhz, highMhz, width - 72) : [lowMhz];
  return { tickvals, ticktext: tickvals.map(String) };
}

function wholeRangeMhz(chart) {
  const hertz = chart.curves.flatMap((curve) => curve.frequency_hz).filter((one) => one > 0);
  return [Math.min, Math.max].map((end) => (hertz.length ? hertz.reduce((one, other) => end(one, other)) / 1e6 : 1));
}

/** Plotly reads some tags in a name, links among them. */
const asText = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

function traces(chart) {
  let lines = 0;
  const limits = [...new Set(chart.curves.filter((curve) => curve.style === "limit").map((curve) => curve.name))];
  return chart.curves.map((curve) => {
    const trace = {
      name: asText(curve.name),
      x: curve.frequency_hz.map((hertz) => hertz / 1e6),
      y: curve.value,
      mode: "lines",
      hovertemplate: `%{x:.3f} MHz<br>%{y:.2f} ${chart.unit}`,
    };
    if (curve.style in MARKERS) return { ...trace, mode: "markers", marker: MARKERS[curve.style] };
    if (curve.style === "limit") {
      const dash = LIMIT_DASHES[limits.indexOf(curve.name) % LIMIT_DASHES.length];
      return { ...trace, line: { color: RED, width: 2, dash } };
    }
    if (curve.style === "faint") return { ...trace, line: { color: "#8b96a5", width: 1, dash: "2px,2px" } };
    const symbol = SYMBOLS[lines % SYMBOLS.length];
    const line = { color: COLOURS[lines % COLOURS.length], dash: DASHES[lines % DASHES.length], width: 1.6 };
    lines += 1;
    if (curve.style === "readings")
      return { ...trace, mode: "markers", marker: { symbol, size: 9, color: line.color } };
    return { ...trace, line, mode: trace.x.length <= 60 ? "lines+markers" : "lines", marker: { symbol, size: 5 } };
  });
}

function layout(chart, width, rangeMhz) {
  const axis = { gridcolor: "#e4e9f0", linecolor: "#c9d0d9", zerolinecolor: "#c9d0d9", automargin: true };
  return {
    width,
    height: width < 500 ? 300 : 360,
    margin: { l: 52, r: 20, t: 8, b: 44 },
    font: { family: getComputedStyle(document.body).fontFamily, size: 13, color: "#1c2430" },
    xaxis: { ...axis, type: "log", title: { text: "Frequency (MHz)" }, ...frequencyLabels(rangeMhz, width) },
    yaxis: { ...axis, title: { text: chart.unit }, autorangeoptions: { include: chart.reaches ?? [] } },
    showlegend: false,
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom", // A finger must be able to scroll past a plot.
    hovermode: "closest",
    hoverdistance: -1,
    hoverlabel: { namelength: -1 },
    uirevision: "keep the zoom",
  };
}

const groupOf = (curve) => curve.group || curve.name;

/** Each name of the legend with its first trace. Limits and faint curves come last. */
function groupsOf(chart, plotted) {
  const isLast = (number) => ["limit", "faint"].includes(chart.curves[number].style);
  const groups = new Map();
  for (const number of [...plotted.keys()].sort((one, other) => isLast(one) - isLast(other))) {
    const curve = chart.curves[number];
    if (curve.value.length && !groups.has(groupOf(curve))) groups.set(groupOf(curve), plotted[number]);
  }
  return groups;
}

/** A figure that draws itself once it is on the page. Its `draw` shows another chart; `picked` is as for `onPick`. */
export function figure(chart, picked) {
  const area = h("div", { class: "plot", role: "img", "aria-label": chart.title, tabindex: 0 });
  const [legend, readout] = [h("div", { class: "legend" }), h("p", { class: "readout", role: "status" })];
  const hidden = new Set();
  let [isDrawn, listed] = [false, null];
  const readOut = addCursor(area, readout, () => chart);
  onPick(area, picked ?? readOut);

  async function draw(next = chart) {
    chart = next;
    const plotted = traces(chart);
    chart.curves.forEach((curve, number) => (plotted[number].visible = !hidden.has(groupOf(curve))));
    if (listed !== chart && chart.curves.length > 1) show(legend, legendButtons(groupsOf(chart, plotted), hidden, draw));
    listed = chart;
    const Plotly = await loadPlotly();
    await inTurn(async () => {
      if (!area.clientWidth) return;
      const isFirst = !isDrawn;
      isDrawn = true;
      await Plotly.react(area, plotted, layout(chart, area.clientWidth, rangeMhz()), CONFIG);
      if (isFirst) area.on("plotly_relayout", (changes) => "xaxis.tickvals" in changes || inTurn(labelAgain));
    });
  }

  function rangeMhz() {
    const axis = area.layout?.xaxis;
    return axis && !axis.autorange ? axis.range.map((power) => 10 ** power) : wholeRangeMhz(chart);
  }

  function labelAgain() {
    if (!area.layout) return;
    const { tickvals, ticktext } = frequencyLabels(rangeMhz(), area.clientWidth);
    return window.Plotly.relayout(area, { "xaxis.tickvals": tickvals, "xaxis.ticktext": ticktext });
  }

  async function zoom(factor, shift) {
    const [low, high] = area.layout.xaxis.range;
    const middle = (low + high) / 2 + shift * (high - low);
    const half = (factor * (high - low)) / 2;
    (await loadPlotly()).relayout(area, { "xaxis.range": [middle - half, middle + half] });
  }

  const showAll = async () => (await loadPlotly()).relayout(area, { "xaxis.autorange": true, "yaxis.autorange": true });
  const tool = (text, name, onclick) => h("button", { type: "button", "aria-label": name, title: name, onclick }, text);
  const tools = h(
    "span",
    { class: "tools" },
    tool("+", "Zoom in", () => zoom(0.5, 0)),
    tool("−", "Zoom out", () => zoom(2, 0)),
    tool("‹", "Lower frequencies", () => zoom(1, -0.3)),
    tool("›", "Higher frequencies", () => zoom(1, 0.3)),
    tool("All", "Show all", showAll),
  );
  const element = h(
    "plot-figure",
    { role: "figure" },
    h("div", { class: "caption" }, h("h3", null, chart.title), tools),
    area,
    readout,
    legend,
  );
  const resizing = new ResizeObserver(() => area.clientWidth !== area.layout?.width && draw());
  resizing.observe(area);
  element.release = () => {
    resizing.disconnect();
    if (isDrawn) window.Plotly.purge(area);
  };
  return Object.assign(element, { draw });
}

// An element of its own is told when it leaves the page, which is when Plotly must let go of it.
customElements.define(
  "plot-figure",
  class extends HTMLElement {
    disconnectedCallback() {
      this.release();
    }
  },
);
