// Starting a job, the queue, and manual moves. At #run/7 the form is filled in like job 7.

import { card, caution, field, h, loader, notify, problem, quiet, row, select, setText, show, tick } from "../dom.js";
import { control } from "../form.js";
import { ask, block, button, command, commandButton, fetchJson, now } from "../link.js";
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
  const steps = checked.operator_steps.map((step) => h("li", null, step));
  const byHand = `, and the time for ${steps.length === 1 ? "this step" : `these ${steps.length} steps`} by hand:`;
  return [
    findings,
    h("h3", null, `The job can run. It takes about ${checked.duration}${steps.length ? byHand : "."}`),
    steps.length > 0 && h("ol", { class: "steps" }, steps),
    checked.followed.map((text) => caution(`Your changes also change this, which the form does not show. ${text}.`)),
    row(commandButton("Start the job", start, { class: "primary large" })),
  ];
}

const differs = (value, input) => JSON.stringify(value) !== JSON.stringify(input.value);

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
  const origin = h("div");
  let described = null;
  let like = null; // An earlier job's values, until the form for them has come.

  /** A folded part says what has been changed in it, so that nothing goes into a job unseen. */
  function foldedGroup(title, inputs) {
    const changed = h("span", { class: "quiet" });
    function showChanged() {
      const labels = inputs.filter((one) => differs(edits[kind][one.key] ?? one.value, one)).map((one) => one.label);
      setText(changed, labels.length ? ` · changed: ${labels.join(", ")}` : "");
    }
    function edited() {
      showChanged();
      forgetCheck();
    }
    showChanged();
    return folded([title, changed], ...inputs.map((one) => control(one, edits[kind], edited)));
  }

  function build(inputs) {
    for (const one of like ? inputs : []) {
      if (one.key in like && differs(like[one.key], one)) edits[kind][one.key] = like[one.key];
    }
    like = null;
    const group = (name) => inputs.filter((one) => one.group === name);
    const common = group("common").map((one) => control(one, edits[kind], forgetCheck));
    return [
      h("div", { class: "fields" }, common),
      foldedGroup("Customer, item and conditions", group("details")),
      foldedGroup("More settings", group("more")),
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

  function choose(next) {
    [kind, described, like] = [next, null, null];
    form.elements.kind.value = kind;
    show(fields);
    show(origin);
    forgetCheck();
    reload();
  }

  /** So that nothing, such as a reason for an override, passes to the next job. */
  function startAfresh(next = kind) {
    [edits[next], notBefore.value, unattended.checked] = [{}, "", false];
    choose(next);
  }

  async function fillInLike(job) {
    show(fields, quiet("Loading …"));
    described = null;
    try {
      const earlier = await fetchJson(`form-like/${job}`);
      startAfresh(earlier.kind);
      like = earlier.values;
      show(origin, quiet(`Filled in like job ${job}, but for its conditions, notes and overrides.`));
    } catch (error) {
      choose(kind);
      show(origin, problem(error.message));
    }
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
    h("input", { type: "radio", name: "kind", value, checked: value === kind, onchange: () => choose(value) });
  const chooser = h("div", { class: "kinds", role: "radiogroup", "aria-label": "Kind of job" });
  show(
    chooser,
    kinds.map((value) => tick(radio(value), about.job_kinds[value])),
  );
  const meaning = h("small", null, "The site is set up. Refuse the job if it needs anyone.");
  const isSetUp = h("div", { class: "field switch" }, tick(unattended, "Unattended"), meaning);
  const later = folded("Start later, or unattended", field("Not before", notBefore), isSetUp);
  const checking = row(
    button("Check the job", check, { type: "submit", class: "primary" }),
    button("Back to the defaults", () => startAfresh()),
  );
  const form = h("form", { class: "stack", novalidate: true }, chooser, origin, fields, later, checking);
  return { element: card("New job", form, outcome), reload, fillInLike };
}

function manualCard() {
  const number = () => h("input", { type: "text", autocomplete: "off" });
  const [height, angle, mast, turntable, busy] = [number(), number(), quiet(""), quiet(""), quiet("")];
  const polarization = select([
    ["", "As it is"],
    ["H", "Horizontal"],
    ["V", "Vertical"],
  ]);
  const moveMast = commandButton("Move the mast", () => {
    if (!height.value.trim() && !polarization.value) throw new Error("Give a height, a polarisation or both.");
    return command("mast.move", { height_m: height.value, polarization: polarization.value });
  });
  const turnTable = commandButton("Turn the table", () => {
    if (!angle.value.trim()) throw new Error("Give an angle.");
    return command("turntable.move", { angle_deg: angle.value });
  });
  const element = card(
    "Move the mast or the table",
    mast,
    row(field("Height (m)", height), field("Polarisation", polarization), moveMast),
    turntable,
    row(field("Angle (°)", angle), turnTable),
    busy,
  );
  function update() {
    const { job, mast_text, turntable_text } = now.rack;
    setText(mast, `Mast: ${mast_text}`);
    setText(turntable, `Turntable: ${turntable_text}`);
    setText(busy, job ? `Job ${job.id} has the rack. Pause it first.` : "\u00a0"); // The buttons below keep their place.
    for (const one of [moveMast, turnTable]) block(one, Boolean(job));
  }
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
    open(like) {
      loadedFor = null;
      if (!(Number(like) > 0)) return;
      loadedFor = now.resumed;
      history.replaceState(null, "", "#run"); // Going back to it must not overwrite what has been typed since.
      job.fillInLike(Number(like));
    },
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
