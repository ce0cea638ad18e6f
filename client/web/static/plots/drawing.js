// The mast from the side, and the turntable from above. What is not known is not drawn.

import { setAttribute, setText, svg } from "../dom.js";

const GROUND = 200;
const MAST_X = 250;
const TABLE = { x: 78, y: 128 };
const ELEMENTS = [
  [-58, 7],
  [-47, 10],
  [-35, 13],
  [-22, 17],
]; // Each one's place on the boom, and half its length.

export function siteDrawing() {
  const vertical = svg("path", { d: ELEMENTS.map(([x, half]) => `M${x} ${-half}v${2 * half}`).join("") });
  const slanted = ELEMENTS.map(([x, half]) => `M${x - half * 0.7} ${half * 0.35}l${half * 1.4} ${-half * 0.7}`);
  const horizontal = svg("path", { d: slanted.join("") });
  const letter = svg("text", { x: -40, y: -21, "text-anchor": "middle", class: "strong" });
  const carriage = svg("rect", { x: -7, y: -9, width: 14, height: 18, rx: 3 });
  const antenna = svg(
    "g",
    { class: "antenna" },
    svg("path", { d: "M0 0H-64" }),
    vertical,
    horizontal,
    carriage,
    letter,
  );
  const scale = svg("g");
  const pointer = svg(
    "g",
    { class: "pointer" },
    svg("rect", { x: -14, y: -11, width: 28, height: 22, rx: 3 }),
    svg("path", { d: "M0-44l8 15h-16z" }),
  );
  const degrees = [
    ["0°", 0, -55],
    ["90°", 64, 4],
    ["180°", 0, 64],
    ["270°", -64, 4],
  ];
  const dial = svg(
    "g",
    { transform: `translate(${TABLE.x} ${TABLE.y})` },
    svg("circle", { r: 48, class: "disc" }),
    svg("path", { class: "thin", d: "M0-48v6M48 0h-6M0 48v-6M-48 0h6" }),
    degrees.map(([text, x, y]) => svg("text", { x, y, "text-anchor": "middle" }, text)),
    pointer,
  );
  const waves = svg(
    "g",
    { class: "waves" },
    svg("path", { d: "M42 22q7 9 0 18M51 16q12 15 0 30M26 22q-7 9 0 18M17 16q-12 15 0 30M34 31h0" }),
    svg("text", { x: 66, y: 36 }, "RF ON"),
  );
  const mast = svg("path", { class: "mast", d: `M${MAST_X} ${GROUND}V12M${MAST_X - 26} ${GROUND - 2}h52` });
  const ground = svg("path", { class: "thin", d: `M160 ${GROUND + 2}H300` });
  const element = svg(
    "svg",
    { viewBox: "-4 0 308 208", class: "drawing", "aria-hidden": "true" },
    ground,
    mast,
    scale,
    antenna,
    dial,
    waves,
  );

  let highestM = 0;
  const y = (heightM) => GROUND - ((GROUND - 34) * heightM) / highestM;
  const reveal = (part, isShown) => setAttribute(part, "visibility", isShown ? "inherit" : "hidden");

  function update({ mast, turntable, rf_on }) {
    const neededM = Math.max(4, Math.ceil((mast.height_m ?? 0) - 0.05));
    if (neededM > highestM) {
      highestM = neededM;
      const metres = Array.from({ length: highestM }, (_, index) => index + 1);
      scale.replaceChildren(...metres.map((metre) => svg("text", { x: MAST_X + 14, y: y(metre) + 4 }, `${metre} m`)));
    }
    reveal(antenna, mast.height_m !== null);
    setAttribute(antenna, "transform", `translate(${MAST_X} ${y(mast.height_m ?? 0)})`);
    reveal(vertical, mast.polarization === "V");
    reveal(horizontal, mast.polarization === "H");
    setText(letter, mast.polarization ?? "?");
    reveal(pointer, turntable.angle_deg !== null);
    setAttribute(pointer, "transform", `rotate(${turntable.angle_deg ?? 0})`);
    reveal(waves, rf_on);
  }
  return { element, update };
}
