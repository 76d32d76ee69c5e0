// The one dialog, which shows whichever row was opened last.

import { byId, element, say } from "./dom.js";

const dialog = byId("dialog");

byId("close").addEventListener("click", () => dialog.close());
dialog.addEventListener("click", (event) => event.target === dialog && dialog.close());

/** Returns the dialog's empty body. It is a new one each time, so a late answer cannot land in the next. */
export function openDialog(title, about) {
  say(byId("dialog-title"), title);
  say(byId("dialog-about"), about);
  const body = element("div", "dialog-body");
  dialog.querySelector(".dialog-body").replaceWith(body);
  if (!dialog.open) dialog.showModal();
  return body;
}

/** Adds what `show` makes of an answer to `parent`, with a note in its place until then. */
export async function whenAnswered(parent, answer, show, note = "Looking…") {
  const waiting = element("p", null, note);
  parent.append(waiting);
  const failed = (error) => [element("p", "critical", `It cannot be opened. ${error.message}`)];
  waiting.replaceWith(...(await answer.then(show, failed)));
}

/** Its content is built when it is first opened: a sounding has tens of thousands of values. */
export function folder(title, build, open = false) {
  const inside = element("div", "nested");
  const details = element("details", null, element("summary", null, ...[title].flat()), inside);
  const fillOnce = () => inside.hasChildNodes() || build(inside);
  details.addEventListener("toggle", fillOnce);
  if (open) fillOnce();
  details.open = open;
  return details;
}
