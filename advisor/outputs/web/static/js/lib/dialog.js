// The one dialog in which people type, and the receipt that follows. No poll touches either.

import { byId, html } from "./dom.js";
import { sentence } from "./units.js";

const RECEIPT_MS = 8000;
let receiptTimer;

export const field = (label, control) => html("label.field", html("span", label), control);

/**
 * Open a form. `submit(values, confirmed)` throws to show an error, returns {question} to ask
 * for a second press, and otherwise closes the form. Any edit takes a confirmation back.
 */
export function ask({ title, intro, fields = [], button, submit }) {
  const dialog = byId("dialog");
  const problem = html("p.problem", { role: "alert", hidden: true });
  const send = html("button.primary", button);
  const cancel = html("button", { type: "button", onclick: () => dialog.close() }, "Cancel");
  let confirmed = false;
  let busy = false;

  function show(message, isQuestion = false) {
    confirmed = isQuestion;
    send.textContent = isQuestion ? `${button} anyway` : button;
    problem.textContent = sentence(message);
    problem.hidden = !message;
  }

  async function onsubmit(event) {
    event.preventDefault();
    if (busy) return;
    busy = true;
    try {
      const answer = await submit(Object.fromEntries(new FormData(form)), confirmed);
      if (answer?.question) {
        show(answer.question, true);
        cancel.focus(); // so that a second tap on Enter does not confirm it unread
      } else if (form.isConnected) dialog.close();
    } catch (error) {
      show(error.message);
    }
    busy = false;
  }

  const form = html(
    "form",
    { onsubmit, oninput: () => show("") },
    html("h2", { id: "dialog-title" }, title),
    intro && html("p.quiet", intro),
    fields,
    problem,
    html("div.buttons", cancel, send),
  );
  dialog.replaceChildren(form);
  if (!dialog.open) dialog.showModal();
}

/** Say how an action ended. Trouble stays until it is dismissed. */
export function receipt(message, isTrouble = false) {
  const dismiss = () => byId("receipt").replaceChildren();
  byId("receipt").replaceChildren(
    html(
      "div",
      { class: isTrouble && "trouble" },
      html("span", sentence(message)),
      isTrouble && html("button", { onclick: dismiss }, "Dismiss"),
    ),
  );
  clearTimeout(receiptTimer);
  if (!isTrouble) receiptTimer = setTimeout(dismiss, RECEIPT_MS);
}
