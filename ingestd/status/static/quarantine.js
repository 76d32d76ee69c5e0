// The quarantine by cause, each with its cure. A cause opens to its items, and an item to its bytes.

import { ask } from "./api.js";
import { openBulletin } from "./bulletin.js";
import { folder, openDialog, whenAnswered } from "./dialog.js";
import { byId, element, fill, opener } from "./dom.js";
import { count, dateTime, plural, size } from "./words.js";

export function showCauses(causes) {
  fill(byId("quarantine"), causes.map(causeRow));
}

function causeRow(cause) {
  return opener(
    cause.key,
    () => openCause(cause),
    element("strong", null, plural(cause.items, "item")),
    element("span", "pill warning", cause.reason),
    element("p", null, cause.text),
    element("p", "muted", ...withCode(cause.cure)),
  );
}

/** A full stop after a last command is left out, so that it is not copied with it. */
function withCode(text) {
  const parts = text.replace(/`\.$/, "`").split("`");
  return parts.map((part, index) => (index % 2 ? element("code", null, part) : part));
}

function openCause(cause) {
  const body = openDialog(`${plural(cause.items, "item")}: ${cause.reason}`, cause.text);
  body.append(element("p", "cure", ...withCode(cause.cure)));
  whenAnswered(body, ask(`quarantine/causes/${cause.key}`), (items) => {
    const rest = `These are the newest ${count(items.length)}. \`ingestd quarantine list\` gives them all.`;
    const folders = items.map((item) => itemFolder(item, items.length === 1));
    return cause.items > items.length ? [...folders, element("p", null, ...withCode(rest))] : folders;
  });
}

function itemFolder(item, open) {
  const title = [element("span", "mono", item.heading ?? "no heading"), ` · ${item.place || item.source}`];
  const build = (inside) => whenAnswered(inside, ask(`quarantine/${item.id}`), (more) => itemParts(item, more));
  return folder(title, build, open);
}

function itemParts(item, { start, destination, bulletin }) {
  const facts = [`Item ${item.id}`, size(item.size), item.source && `from ${item.source}`];
  facts.push(destination && `for ${destination}`, `set aside ${dateTime(item.time)} UTC`);
  const parts = [element("p", null, item.detail), element("p", "muted", facts.filter(Boolean).join(" · "))];
  if (start) parts.push(element("pre", "bytes", start));
  if (bulletin) {
    parts.push(element("button", null, "Open its bulletin"));
    parts.at(-1).addEventListener("click", () => openBulletin(bulletin));
  }
  return parts;
}
