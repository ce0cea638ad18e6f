// Reviewing an emission job's list of peaks on its spectrum.

import { card, field, h, megahertz, quiet, row, show, table, tick } from "../dom.js";
import { ask, button, command, commandButton, now } from "../link.js";
import { figure } from "../plots/figure.js";

const REACH_PX = { mouse: 9, finger: 16 };
const ONE_EMISSION_HZ = 120e3; // The answer names frequencies, so one that shows in both polarisations goes as one.

function review(prompt) {
  const peaks = prompt.peaks.map((peak) => ({ ...peak, kept: true }));
  let added = [];
  let trace = null;
  const [list, count] = [h("div"), h("b")];

  function levelAt(hertz) {
    const index = trace?.frequency_hz.findIndex((other) => other >= hertz - 1) ?? -1;
    return index < 0 ? null : trace.value_db[index];
  }

  function chart() {
    const points = (name, style, some) => ({
      name,
      style,
      frequency_hz: some.map((one) => one.frequency_hz),
      value: some.map((one) => one.peak_dbuv_m),
    });
    const curves = [
      trace && { name: "Prescan", frequency_hz: trace.frequency_hz, value: trace.value_db },
      trace?.limit_db && { name: "Limit", style: "limit", frequency_hz: trace.frequency_hz, value: trace.limit_db },
      points(
        "To be measured",
        "points",
        peaks.filter((peak) => peak.kept),
      ),
      points(
        "Dropped",
        "dropped",
        peaks.filter((peak) => !peak.kept),
      ),
      points(
        "Added",
        "added",
        added.map((hertz) => ({ frequency_hz: hertz, peak_dbuv_m: levelAt(hertz) })),
      ),
    ];
    return { title: "Peak field", unit: "dBµV/m", curves: curves.filter(Boolean) };
  }

  function toggle(hertz) {
    const same = peaks.filter((peak) => Math.abs(peak.frequency_hz - hertz) <= ONE_EMISSION_HZ);
    const kept = !same[0]?.kept;
    if (added.includes(hertz)) added = added.filter((other) => other !== hertz);
    else if (same.length) same.forEach((peak) => (peak.kept = kept));
    else added.push(hertz);
    refresh();
  }

  /** Near a listed frequency a click means that one, and elsewhere the highest point of the spectrum within reach. */
  function clicked({ across, isTouch }) {
    const distance = (hertz) => Math.abs(across(hertz));
    const isNear = (hertz) => distance(hertz) <= (isTouch ? REACH_PX.finger : REACH_PX.mouse);
    const listed = [...peaks.map((peak) => peak.frequency_hz), ...added].filter(isNear);
    if (listed.length) return toggle(listed.sort((one, other) => distance(one) - distance(other))[0]);
    const near = trace?.frequency_hz.filter((hertz, index) => isNear(hertz) && trace.value_db[index] !== null) ?? [];
    if (near.length) toggle(Math.round(near.sort((one, other) => levelAt(other) - levelAt(one))[0]));
  }

  function refresh() {
    const focused = list.contains(document.activeElement) && document.activeElement.name;
    const box = (hertz, checked, name) =>
      tick(h("input", { type: "checkbox", name, checked, onchange: () => toggle(hertz) }), megahertz(hertz));
    const rows = peaks.map((peak, index) => [
      box(peak.frequency_hz, peak.kept, `peak-${index}`),
      peak.polarization,
      peak.peak_dbuv_m.toFixed(1),
      peak.margin_db < 0 ? h("b", { class: "over" }, `✕ −${(-peak.margin_db).toFixed(1)}`) : peak.margin_db.toFixed(1),
    ]);
    rows.push(...added.map((hertz) => [box(hertz, true, `added-${hertz}`), "added", levelAt(hertz)?.toFixed(1), ""]));
    show(
      list,
      rows.length ? table(["MHz", "Pol.", ">dBµV/m", ">Margin (dB)"], rows) : quiet("No peak is near the limit."),
    );
    if (focused) list.querySelector(`[name="${focused}"]`)?.focus();
    const kept = peaks.filter((peak) => peak.kept).length;
    show(count, `${kept} kept, ${peaks.length - kept} dropped, ${added.length} added`);
    plot.draw(chart());
  }

  async function addTyped() {
    const wanted = await ask("frequencies", { text: typed.value });
    added = [...new Set([...added, ...wanted])];
    typed.value = "";
    refresh();
  }

  async function answer() {
    const isEdited = added.length > 0 || peaks.some((peak) => !peak.kept);
    const kept = peaks.filter((peak) => peak.kept).map((peak) => peak.frequency_hz);
    await command("prompt.answer", {
      id: prompt.id,
      frequency_hz: isEdited ? [...new Set([...kept, ...added])] : null,
    });
    location.hash = "#live";
  }

  const plot = figure(chart(), clicked);
  const typed = h("input", { type: "text", autocomplete: "off" });
  const add = button("Add", addTyped, { type: "submit" });
  const adding = h("form", { class: "row" }, field("Another frequency (MHz)", typed), add);
  const how = quiet(`${prompt.text} Click a marker to drop it, or the spectrum to add a frequency.`);
  const finish = row(commandButton("Measure these", answer, { class: "primary large" }), count);
  refresh();
  return {
    cards: [
      card(`Job ${prompt.job} waits for its list of peaks`, how, plot, finish),
      card("To be measured", list, adding),
    ],
    showTrace(next) {
      if (next === trace) return;
      trace = next;
      plot.draw(chart());
    },
  };
}

export function peaksView() {
  const element = h("div", { class: "columns unequal" });
  let [shown, current] = [undefined, null];
  function update() {
    const prompt = now.rack.prompt?.peaks ? now.rack.prompt : null;
    if (JSON.stringify(prompt) !== shown) {
      shown = JSON.stringify(prompt);
      current = prompt && review(prompt);
      const none = quiet("No list is waiting. An emission job with “Review peaks” stops here after its prescan.");
      show(element, current ? current.cards : card("Peaks", none));
    }
    current?.showTrace(now.trace?.job === prompt.job ? now.trace : null);
  }
  return { element, update };
}
