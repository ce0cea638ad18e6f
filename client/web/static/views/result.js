// One result, and the comparison of two.

import { SIGNS, card, caution, field, h, jobName, moment, notify, quiet, row, table, verdict } from "../dom.js";
import { button, command, commandButton, post } from "../link.js";
import { figure } from "../plots/figure.js";

const FILES = { pdf: "Report (PDF)", html: "Report (HTML)", csv: "Table (CSV)", xlsx: "Table (Excel)", zip: "Archive" };

async function download(result, ending) {
  const reply = await post(`download/${result.id}/${result.revision}/${ending}`);
  const { name, warnings } = JSON.parse(reply.headers.get("siterack-file"));
  const href = URL.createObjectURL(await reply.blob());
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
  warnings.forEach((warning) => notify(warning, "warn"));
}

function approval(result, reload) {
  if (result.approval) return h("p", null, `✓ Approved by ${result.approval.name}, ${moment(result.approval.at)}.`);
  const name = h("input", { type: "text", autocomplete: "name" });
  async function approve() {
    if (!name.value.trim()) throw new Error("Give the name of who approves it, as the report is to say.");
    await command("result.approve", { id: result.id, name: name.value.trim(), revision: result.revision });
    reload();
  }
  const form = row(field("Approved by", name), commandButton(`Approve revision ${result.revision}`, approve));
  return [quiet("This is a draft. Once approved, it never changes."), form];
}

function claim({ shown, claim, evidence }) {
  const heading = h("b", null, `${shown ? "✓ Shown" : "✕ NOT SHOWN"}: ${claim}`);
  return h("li", { class: !shown && "not-shown" }, heading, h("small", null, evidence));
}

const paragraphs = (texts) => texts.map((text) => h("p", null, text));
const simulated = (isSimulated) => isSimulated && h("span", { class: "tag" }, "SIMULATED DATA");
const figures = (charts) =>
  charts.length > 0 &&
  h(
    "section",
    { class: "card" },
    charts.map((chart) => figure(chart)),
  );

/** A row that does not pass has its sign at the front too, since a phone may not show the last column. */
function listing({ caption, headings, rows, note }) {
  const marks = rows.map((one) => (one.verdict === "pass" ? null : one.verdict));
  const cells = rows.map(({ cells: [first, ...others] }, index) => [
    marks[index] ? `${SIGNS[marks[index]]} ${first}` : first,
    ...others,
  ]);
  const listed = card(caption, table(headings, cells, marks), note && quiet(note));
  listed.classList.add("figures");
  return listed;
}

function folded(tables) {
  const summary = h("summary", null, "Every reading, with its angle and height");
  return h("details", { class: "further" }, summary, h("div", { class: "stack" }, tables.map(listing)));
}

export function resultPage(result, kinds, reload) {
  const title = h("h2", null, `Job ${jobName(result, kinds)}`);
  const downloads = Object.entries(FILES).map(([ending, text]) => button(text, () => download(result, ending)));
  const head = h(
    "section",
    { class: `card outcome ${result.verdict}` },
    row(verdict(result.verdict), title, simulated(result.simulated)),
    h("p", { class: "step" }, result.summary),
    result.cautions.map(caution),
    row(downloads, h("a", { class: "button", href: `#run/${result.id}` }, "Run again")),
  );
  const facts = Object.entries(result.facts).map(([name, text]) => [h("dt", null, name), h("dd", null, text)]);
  const main = [
    figures(result.charts),
    result.tables.map(listing),
    result.further_tables.length > 0 && folded(result.further_tables),
    result.shown.length > 0 && card("What a pass rests on", h("ul", { class: "claims" }, result.shown.map(claim))),
  ];
  const side = [
    card("Details", h("dl", null, facts)),
    result.notes.length > 0 && card("Notes", paragraphs(result.notes)),
    card("Approval", approval(result, reload)),
  ];
  return [
    head,
    h(
      "div",
      { class: "columns unequal" },
      [main, side].map((cards) => h("div", { class: "stack" }, cards)),
    ),
  ];
}

export function comparisonPage(comparison) {
  const title = row(h("h2", null, comparison.title), simulated(comparison.simulated));
  const head = h("section", { class: "card" }, title, comparison.cautions.map(caution));
  return [head, figures(comparison.charts), comparison.tables.map(listing)];
}
