// Picking a place in a plot, and reading its values out by touch and by keyboard. Plotly does both only for a mouse.

import { megahertz, setText } from "../dom.js";

const STEPS = { ArrowLeft: -1, ArrowRight: 1, PageUp: -20, PageDown: 20, Home: -Infinity, End: Infinity };
const TURNS = { ArrowUp: -1, ArrowDown: 1 };
const HINT = "The arrow keys read out values: left and right along a curve, up and down to another.";
const STILL_PX = 7; // A pointer that moves further is dragging.

/**
 * Calls `picked` for a click or a tap between the axes. It is given `isTouch`, and the pixels from that place to a
 * frequency as `across` and to a level as `down`.
 */
export function onPick(area, picked) {
  function released(pressed, event) {
    const hasMoved = Math.hypot(event.clientX - pressed.clientX, event.clientY - pressed.clientY) > STILL_PX;
    if (event.type === "pointercancel" || hasMoved) return;
    const box = pressed.target.getBoundingClientRect();
    const [[left, right], [bottom, top]] = [area.layout.xaxis.range, area.layout.yaxis.range];
    picked({
      isTouch: pressed.pointerType === "touch",
      across: (hertz) => box.left + (box.width * (Math.log10(hertz / 1e6) - left)) / (right - left) - pressed.clientX,
      down: (level) => box.top + (box.height * (top - level)) / (top - bottom) - pressed.clientY,
    });
  }

  area.addEventListener("pointerdown", (pressed) => {
    if (pressed.button !== 0 || !pressed.target.matches(".nsewdrag")) return;
    const listening = new AbortController();
    function ended(event) {
      listening.abort();
      released(pressed, event);
    }
    for (const type of ["pointerup", "pointercancel"]) addEventListener(type, ended, { signal: listening.signal });
  });
}

/** Each curve that is shown, with its `number` and the indices of its `points` that are in view. */
function curvesInView(area, chart) {
  const [low, high] = area.layout.xaxis.range.map((power) => 1e6 * 10 ** power);
  const curves = chart.curves.map((curve, number) => {
    const hertz = curve.frequency_hz;
    const isInView = (index) => curve.value[index] !== null && hertz[index] > low - 1 && hertz[index] < high + 1;
    return { ...curve, number, points: area.data[number].visible ? [...hertz.keys()].filter(isInView) : [] };
  });
  return curves.filter((curve) => curve.points.length);
}

function nearest(curves, { across, down }) {
  let best = { pixels: Infinity };
  for (const curve of curves) {
    for (const index of curve.points) {
      const pixels = Math.hypot(across(curve.frequency_hz[index]), down(curve.value[index]));
      if (pixels < best.pixels) best = { pixels, curve, index };
    }
  }
  return best;
}

/** `chartNow` gives the chart that is drawn in `area`. The reading goes into `readout`. Returns what reads a picked place out. */
export function addCursor(area, readout, chartNow) {
  let at = { curveNumber: null, index: 0, hertz: 0 };

  function read(curve, index) {
    at = { curveNumber: curve.number, index, hertz: curve.frequency_hz[index] };
    const level = `${curve.value[index].toFixed(2)} ${chartNow().unit}`;
    setText(readout, `${curve.name}: ${level} at ${megahertz(at.hertz)} MHz`);
    window.Plotly.Fx.hover(area, [{ curveNumber: curve.number, pointNumber: index }]);
  }

  function move(key, curves) {
    const place = curves.findIndex((curve) => curve.number === at.curveNumber);
    const curve = place < 0 ? curves[0] : curves.at((place + (TURNS[key] ?? 0)) % curves.length);
    const { points, frequency_hz } = curve;
    if (curve.number !== at.curveNumber || !points.includes(at.index)) {
      return read(curve, points.find((index) => frequency_hz[index] >= at.hertz) ?? points.at(-1));
    }
    const next = points.indexOf(at.index) + (STEPS[key] ?? 0);
    read(curve, points[Math.max(0, Math.min(next, points.length - 1))]);
  }

  area.addEventListener("focus", () => area.matches(":focus-visible") && setText(readout, HINT));
  area.addEventListener("keydown", (event) => {
    const curves = area.layout && (event.key in STEPS || event.key in TURNS) ? curvesInView(area, chartNow()) : [];
    if (!curves.length) return;
    event.preventDefault();
    move(event.key, curves);
  });
  return (place) => {
    const { curve, index } = nearest(curvesInView(area, chartNow()), place);
    if (curve) read(curve, index);
  };
}
