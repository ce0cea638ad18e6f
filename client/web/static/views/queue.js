// The unfinished jobs, with what can be done to each.

import { capital, card, h, jobName, moment, quiet, row, show, whenChanged } from "../dom.js";
import { afterEvents, ask, command, commandButton } from "../link.js";

/** It cannot be undone, so it is asked again; in the page, since a dialogue would lock Stop. */
function cancelButton(id) {
  const place = h("span", { class: "row" });
  const keep = h("button", { type: "button", onclick: () => show(place, first()) }, "Keep it");
  function askAgain() {
    show(
      place,
      commandButton(`End job ${id} for good`, () => command("job.cancel", { id }), { class: "danger" }),
      keep,
    );
    keep.focus();
  }
  const first = () => commandButton("Cancel", askAgain, { "aria-label": `Cancel job ${id}` });
  return show(place, first());
}

function actions(job, ahead) {
  const act = (text, method, more) =>
    commandButton(text, () => command(method, { id: job.id, ...more }), { "aria-label": `${text} job ${job.id}` });
  const needsResume = job.held || ["paused", "interrupted"].includes(job.state);
  const mayOvertake = job.state === "queued" && ahead?.state === "queued";
  return row(
    mayOvertake && act("Move up", "job.reorder", { before: ahead.id }),
    needsResume ? act("Resume", "job.resume") : act("Pause", "job.pause"),
    cancelButton(job.id),
  );
}

function listing({ paused, jobs }, kinds) {
  function entry(job, index) {
    const state = [capital(job.held ? "held" : job.state), job.not_before && `not before ${moment(job.not_before)}`];
    const about = h("small", null, [...state, job.label].filter(Boolean).join(" · "));
    const why = job.state === "interrupted" && h("small", null, job.message);
    const name = h("b", null, jobName(job, kinds));
    return h("li", { class: "caption" }, h("div", null, name, about, why), actions(job, jobs[index - 1]));
  }
  const held = jobs.filter((job) => job.held).map((job) => job.id);
  return [
    jobs.length ? h("ul", { class: "queue" }, jobs.map(entry)) : quiet("No job is waiting."),
    held.length > 0 && quiet(`Resuming any job also releases those that are held: ${held.join(", ")}.`),
    paused &&
      row(
        h("b", null, "The queue is paused."),
        commandButton("Resume the queue", () => command("queue.resume")),
      ),
    !paused && row(commandButton("Pause the queue", () => command("queue.pause"))),
  ];
}

/** Nothing else, or each step of a job would build the buttons anew under a finger. */
function whatIsShown({ id, kind, label, state, held, not_before, message }) {
  return { id, kind, label, state, held, not_before, message: state === "interrupted" ? message : "" };
}

export function queueCard(about) {
  const body = h("div", { class: "stack" });
  const showQueue = whenChanged(body, (queue) => listing(queue, about.job_kinds));
  const update = afterEvents(async () => {
    const { paused, jobs } = await ask("queue");
    showQueue({ paused, jobs: jobs.map(whatIsShown) });
  });
  return { element: card("Queue", body), update };
}
