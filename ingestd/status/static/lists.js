// The recent bulletins and the quarantine.

import { openBulletin } from "./bulletin.js";
import { byId, element, fill } from "./dom.js";
import { when } from "./words.js";

export function showBulletins(rows, search) {
  const list = byId("bulletins");
  list.dataset.empty = search ? `No recent heading contains “${search}”.` : "There is no recent bulletin.";
  fill(list, rows.map(bulletinRow));
}

function bulletinRow(row) {
  const button = element(
    "button",
    null,
    element("span", "muted", when(row.received)),
    element("span", "mono", row.heading ?? "no heading"),
    element("span", "muted", row.form),
    element("span", "muted", row.source),
  );
  button.dataset.id = row.id;
  button.addEventListener("click", () => openBulletin(row));
  return element("li", null, button);
}

export function showQuarantine(rows) {
  fill(byId("quarantine"), rows.map(quarantineRow));
}

function quarantineRow(row) {
  const about = [`item ${row.id}`, when(row.time), row.source].filter(Boolean).join(" · ");
  return element(
    "li",
    "item",
    element("span", "mono", row.heading ?? "no heading"),
    element("span", "pill warning", row.reason),
    element("p", null, row.detail),
    element("p", "muted", about),
  );
}
