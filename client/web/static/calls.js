// What needs the operator, above every view: a prompt, a stop or a fault, and warnings.

import { caution, h, moment, row, show, tick, whenChanged } from "./dom.js";
import { block, command, commandButton, now } from "./link.js";

const OUT_OF_CONTROL = "The rack is not in control of every device: use the hardware emergency stop before you go in.";

/** One thing to do on each line, so that none is overlooked. */
function work(text) {
  const sentences = text.split(/(?<=\. )(?=[A-Z])/);
  if (sentences.length === 1) return h("p", { class: "text" }, text);
  const items = sentences.map((sentence) => h("li", null, sentence));
  return h("ol", { class: "text" }, items);
}

/** Built anew for each prompt and after each loss, so that a tick never carries over to what was not read. */
function promptPanel({ prompt, occupied, isOutOfControl }) {
  const about = prompt.job ? `Job ${prompt.job} waits for you` : "The rack waits for you";
  const panel = h("section", { class: "call prompt", "aria-label": "Prompt" });
  const heading = h("h2", null, occupied ? `${about}. The site is occupied` : about);
  if (prompt.peaks) {
    const link = h("a", { class: "button primary large", href: "#peaks" }, "Review the peaks");
    return show(panel, heading, h("p", { class: "text" }, prompt.text), row(link));
  }
  const answer = () => command("prompt.answer", { id: prompt.id });
  const go = block(commandButton("All clear: go on", answer, { class: "primary large" }), true);
  const clear = h("input", { type: "checkbox", disabled: !now.mayOperate, onchange: () => block(go, !clear.checked) });
  const claim = prompt.all_clear ? "Everyone has left the site" : "This is done, and everyone has left the site";
  const after = h("p", null, "The mast and the table may then move, and RF may come on.");
  const text = prompt.all_clear ? h("p", { class: "text" }, prompt.text) : work(prompt.text);
  return show(panel, heading, isOutOfControl && caution(OUT_OF_CONTROL), text, row(tick(clear, claim), go), after);
}

function faultPanel({ fault, state }) {
  const reset = state !== "unavailable" && commandButton("Reset", () => command("reset"), { class: "large" });
  const title =
    { stopped: "The rack is stopped", unavailable: "The rack is not ready" }[state] ?? "The rack has a fault";
  const words = h(
    "div",
    null,
    h("h2", null, title),
    h("p", { class: "text" }, fault.message),
    h("p", null, fault.remedy),
  );
  return h("section", { class: "call fault", "aria-label": "Fault" }, words, reset);
}

function warningNotes({ warnings, lease }) {
  const leased = lease && `${lease.holder} has the rack until ${moment(lease.expires_at)}. ${lease.note}`;
  return [...warnings, leased].filter(Boolean).map(caution);
}

export function callsForAction(element) {
  const [faults, prompts, warnings] = [h("div"), h("div"), h("div")];
  show(element, faults, prompts, warnings);
  const showFault = whenChanged(faults, (data) => data.fault && faultPanel(data));
  const showPrompt = whenChanged(prompts, (data) => data.prompt && promptPanel(data));
  const showWarnings = whenChanged(warnings, warningNotes);
  let lastPrompt = null;
  return (view) => {
    const { fault, state, prompt, occupied, lease } = now.rack;
    const isBeingReviewed = prompt?.peaks && view === "peaks";
    showFault({ fault, state: fault && state });
    const isOutOfControl = ["fault", "unavailable"].includes(state);
    showPrompt({ prompt: isBeingReviewed ? null : prompt, occupied, isOutOfControl, resumed: now.resumed });
    showWarnings({ warnings: now.rack.warnings, lease });
    if (prompt && prompt.id !== lastPrompt) scrollTo(0, 0);
    lastPrompt = prompt?.id;
  };
}
