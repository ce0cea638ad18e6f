// A plot's legend, as buttons. Plotly's own takes no keys, and a long one leaves no room for the plot.

import { h, svg } from "../dom.js";

const SYMBOLS = {
  circle: "M-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
  square: "M-4-4h8v8h-8z",
  "triangle-up": "M0-5l5 9h-10z",
  "triangle-down": "M0 5l5-9h-10z",
  star: "M0-6l1.5 4h4.5l-3.6 2.8l1.4 4.4l-3.8-2.7l-3.8 2.7l1.4-4.4l-3.6-2.8h4.5z",
  diamond: "M0-6l6 6l-6 6l-6-6z",
  cross: "M-2-6h4v4h4v4h-4v4h-4v-4h-4v-4h4z",
  x: "M0-2l3-3l2 2l-3 3l3 3l-2 2l-3-3l-3 3l-2-2l3-3l-3-3l2-2z",
};

/** A sample of one of Plotly's traces. */
function sample({ mode, line, marker }) {
  const parts = [];
  if (mode.includes("lines")) {
    const dashes = line.dash === "solid" ? null : line.dash;
    parts.push(svg("path", { d: "M-15 0h30", stroke: line.color, "stroke-width": 2, "stroke-dasharray": dashes }));
  }
  if (mode.includes("markers")) {
    const colour = marker.color ?? line.color;
    const fill = marker.symbol.endsWith("-open") ? "none" : colour;
    parts.push(svg("path", { d: SYMBOLS[marker.symbol.replace("-open", "")], fill, stroke: colour }));
  }
  return svg("svg", { viewBox: "-15 -7 30 14", "aria-hidden": "true" }, parts);
}

/** `groups` maps each name to its first trace. A button takes its name into `hidden` or out of it. */
export function legendButtons(groups, hidden, onChange) {
  return [...groups].map(([name, trace]) => {
    function toggle() {
      if (!hidden.delete(name)) hidden.add(name);
      button.ariaPressed = String(!hidden.has(name));
      onChange();
    }
    const button = h("button", { type: "button", "aria-pressed": String(!hidden.has(name)), onclick: toggle });
    button.append(sample(trace), name);
    return button;
  });
}
