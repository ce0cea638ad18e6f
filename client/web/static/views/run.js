// Starting a job, the queue, and moves by hand.

import { card, caution, field, h, loader, notify, problem, quiet, row, select, show, tick } from "../dom.js";
import { control } from "../form.js";
import { ask, button, command, commandButton, now } from "../link.js";
import { queueCard } from "./queue.js";

function dryRun(checked, submission, done) {
  const findings = [checked.problems.map(problem), checked.warnings.map(caution)];
  if (!checked.ok) return findings;
  async function start() {
    const job = await command("job.submit", { spec: checked.spec, ...submission });
    done();
    notify(`Job ${job.id} is submitted.`);
    location.hash = "#live";
  }
  const steps = checked.operator_steps;
  return [
    findings,
    h(
      "h3",
      null,
      `The job can run. It takes about ${checked.duration}${steps.length ? ", and these steps by hand:" : "."}`,
    ),
    steps.length > 0 &&
      h(
        "ol",
        null,
        steps.map((step) => h("li", null, step)),
      ),
    row(commandButton("Start the job", start, { class: "primary large" })),
  ];
}

function jobCard(about) {
  const kinds = Object.keys(about.job_kinds);
  const edits = Object.fromEntries(kinds.map((kind) => [kind, {}]));
  let kind = kinds[0];
  const [fields, outcome] = [h("div", { class: "stack" }), h("div", { class: "stack", "aria-live": "polite" })];
  const loadOutcome = loader(outcome);
  /** Start is offered only for the very values that were checked. */
  const forgetCheck = () => loadOutcome(() => null);
  const notBefore = h("input", { type: "datetime-local", oninput: forgetCheck });
  const unattended = h("input", { type: "checkbox", onchange: forgetCheck });
  const folded = (title, ...content) =>
    h("details", null, h("summary", null, title), h("div", { class: "fields" }, content));
  let described = null;

  function build(inputs) {
    const group = (name) =>
      inputs.filter((one) => one.group === name).map((one) => control(one, edits[kind], forgetCheck));
    return [
      h("div", { class: "fields" }, group("common")),
      folded("Customer, item and conditions", group("details")),
      folded("More settings", group("more")),
    ];
  }

  /** The site's defaults and the library may have changed. If they have not, the form stays as it is. */
  async function reload() {
    const wanted = kind;
    try {
      const inputs = await ask("form", { kind });
      const text = JSON.stringify(inputs);
      if (wanted !== kind || text === described) return;
      described = text;
      forgetCheck();
      show(fields, build(inputs));
    } catch (error) {
      if (!described) show(fields, problem(error.message));
    }
  }

  function choose(event) {
    [kind, described] = [event.target.value, null];
    show(fields);
    forgetCheck();
    reload();
  }

  /** So that nothing in a folded part, such as a reason for an override, passes unseen to the next job. */
  function startAfresh() {
    [edits[kind], described, notBefore.value, unattended.checked] = [{}, null, "", false];
    show(fields);
    forgetCheck();
    reload();
  }

  async function check() {
    if (notBefore.validity.badInput) return loadOutcome(() => problem("Complete the time to start at, or clear it."));
    const submission = {
      unattended: unattended.checked,
      not_before: notBefore.value ? new Date(notBefore.value) : null,
    };
    const values = { kind, values: edits[kind], unattended: unattended.checked };
    await loadOutcome(async () => dryRun(await ask("dry-run", values), submission, startAfresh));
    outcome.scrollIntoView({ block: "nearest" });
  }

  const radio = (value) =>
    h("input", { type: "radio", name: "kind", value, checked: value === kind, onchange: choose });
  const chooser = h("div", { class: "kinds", role: "radiogroup", "aria-label": "Kind of job" });
  show(
    chooser,
    kinds.map((value) => tick(radio(value), about.job_kinds[value])),
  );
  const meaning = h("small", null, "The site is set up. Refuse the job if it needs anyone.");
  const isSetUp = h("div", { class: "field switch" }, tick(unattended, "Unattended"), meaning);
  const later = folded("Start later, or unattended", field("Not before", notBefore), isSetUp);
  const checking = row(button("Check the job", check, { type: "submit", class: "primary" }));
  const form = h("form", { class: "stack", novalidate: true }, chooser, fields, later, checking);
  return { element: card("New job", form, outcome), reload };
}

function manualCard() {
  const number = () => h("input", { type: "text", autocomplete: "off" });
  const [height, angle, positions] = [number(), number(), quiet("")];
  const polarization = select([
    ["", "As it is"],
    ["H", "Horizontal"],
    ["V", "Vertical"],
  ]);
  const moveMast = () => command("mast.move", { height_m: height.value, polarization: polarization.value });
  const turnTable = () => command("turntable.move", { angle_deg: angle.value });
  const element = card(
    "Move by hand",
    positions,
    row(field("Height (m)", height), field("Polarisation", polarization), commandButton("Move the mast", moveMast)),
    row(field("Angle (°)", angle), commandButton("Turn the table", turnTable)),
  );
  const update = () => show(positions, `Mast: ${now.rack.mast_text}`, h("br"), `Turntable: ${now.rack.turntable_text}`);
  return { element, update };
}

function entryCard() {
  const enter = commandButton("Go onto the site", () => command("site.enter"));
  return card("Work on the site", quiet("Nothing then moves or radiates until you give the all-clear."), row(enter));
}

export function runView(about) {
  const [job, manual, queue] = [jobCard(about), manualCard(), queueCard(about)];
  // The queue comes last: as it grows, no button that moves something slides under a finger.
  const side = h("div", { class: "stack" }, manual.element, entryCard(), queue.element);
  let loadedFor = null;
  return {
    element: h("div", { class: "columns unequal" }, job.element, side),
    open: () => (loadedFor = null),
    update() {
      if (!now.lost && loadedFor !== now.resumed) {
        loadedFor = now.resumed;
        job.reload();
      }
      manual.update();
      queue.update();
    },
  };
}
