// Supervision's buttons, and the confirmation that each leads to. The server enforces the role.

import { post, refusal, session } from "./api.js";
import { h, part } from "./dom.js";

const DONE_SHOWN_MS = 8000;

/** @typedef {keyof typeof ACTS} Name */

/** Each act's button, and what it does. */
const ACTS = {
  "end-interruption": ["End interruption", "The auction executes now, at any price (SAF-7)."],
  suspend: ["Suspend", "Trading stops. Quotes and non-persistent orders are deleted (SUP-1)."],
  resume: ["Resume", "The suspension is lifted. Continuous trading resumes through an auction."],
  auction: ["Call auction", "Continuous trading gives way to an auction, which ends by itself."],
  "widen-ranges": ["Widen ranges", "Both ranges are 30% wider for the rest of the day (SAF-10)."],
  "restore-ranges": ["Restore ranges", "Both ranges go back to their configured widths."],
  halt: ["Halt trading", "All trading stops. Quotes and non-persistent orders are deleted (SUP-2)."],
  "lift-halt": ["Lift halt", "Trading resumes through auctions. Suspensions stay."],
  "stop-member": ["Stop", "Its orders and quotes are deleted, and new ones refused (PRO-4)."],
  "release-member": ["Release", "It may enter orders and quotes again."],
  "cancel-orders": ["Cancel orders", "All of its orders and quotes are deleted. It may trade on."],
  "request-cancellation": [
    "Record request",
    "A member has asked to cancel this trade, and the counterparty agrees (SUP-3).",
  ],
  "grant-cancellation": ["Cancel trade", "The request is granted. This is final (SUP-4)."],
  "refuse-cancellation": ["Refuse request", "The trade stands (SUP-4)."],
  "cancel-for-fault": ["Cancel for fault", "A system fault caused the trade. This is final (SUP-5)."],
};

const dialog = part("confirm", HTMLDialogElement);
const reason = part("confirm-reason", HTMLInputElement);
const confirmation = part("confirm-yes", HTMLButtonElement);
const fault = part("confirm-fault", HTMLElement);
const done = part("done", HTMLOutputElement);

/** @type {object | null} */
let pending = null;
let hiding = 0;

export const maySupervise = () => session.login?.role === "supervisor";

/**
 * A button for a supervisor, and nothing for a viewer.
 * @param {Name} name
 * @param {string} subject What it is done to, in words.
 * @param {object} fields The rest of the act.
 * @param {string} [style]
 * @param {string} [label] In place of the act's own.
 */
export function action(name, subject, fields, style, label = ACTS[name][0] ?? "") {
  const effect = ACTS[name][1];
  const act = JSON.stringify({ act: name, ...fields });
  const title = `${label}: ${subject}`;
  // With the act as its key, a button never turns into another under a finger.
  const data = { "data-key": act, "data-act": act, "data-effect": effect };
  return maySupervise() && h("button", { class: style, "aria-label": title, ...data }, label);
}

/**
 * @type {(name: Name, label: Label, style?: string) => Child}
 */
export const instrumentAction = (name, label, style) =>
  action(name, label.symbol, { instrument: label.id }, style);

/** @type {(name: Name, label: Label, trade: number, more?: object, text?: string) => Child} */
export const tradeAction = (name, { id, symbol }, trade, more, text) =>
  action(name, `trade ${trade} in ${symbol}`, { instrument: id, trade, ...more }, undefined, text);

/** @param {HTMLElement} button */
function ask(button) {
  pending = JSON.parse(button.dataset.act ?? "null");
  part("confirm-title", HTMLElement).textContent = button.getAttribute("aria-label");
  part("confirm-effect", HTMLElement).textContent = button.dataset.effect ?? "";
  const who = `The journal records this under the name ${session.login?.name}.`;
  part("confirm-who", HTMLElement).textContent = who;
  reason.value = fault.textContent = "";
  dialog.showModal();
}

async function send() {
  confirmation.disabled = true;
  try {
    /** @type {{ text: string }} */
    const { text } = await post("act", { act: pending, reason: reason.value.trim() });
    dialog.close();
    [done.value, done.hidden] = [text, false];
    clearTimeout(hiding);
    hiding = setTimeout(() => (done.hidden = true), DONE_SHOWN_MS);
  } catch (error) {
    const { status, message } = refusal(error);
    const isUnsure = status === 0 || status >= 500;
    fault.textContent = `${isUnsure ? "It may or may not have been done" : "Refused"}: ${message}`;
    if (!dialog.open) dialog.showModal();
  } finally {
    confirmation.disabled = false;
  }
}

/** @param {() => void} refresh Is called after each act. */
export function handleActions(refresh) {
  document.addEventListener("click", ({ target }) => {
    const button = target instanceof Element && target.closest("[data-act]");
    if (button instanceof HTMLElement) ask(button);
  });
  part("confirm-no", HTMLButtonElement).addEventListener("click", () => dialog.close());
  part("confirm-form", HTMLFormElement).addEventListener("submit", (event) => {
    event.preventDefault();
    void send().then(refresh);
  });
}
