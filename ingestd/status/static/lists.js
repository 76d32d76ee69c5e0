// The recent bulletins, or those that a search has found.

import { openBulletin } from "./bulletin.js";
import { byId, element, fill, opener } from "./dom.js";
import { dayAndTime, when } from "./words.js";

const REPORTS_NAMED = 6;

export function showBulletins({ bulletins, note }, search) {
  const list = byId("bulletins");
  list.dataset.empty = search ? `No heading or station matches “${search}”.` : "There is no recent bulletin.";
  fill(byId("search-note"), note ? [document.createTextNode(note)] : []);
  fill(list, bulletins.map(bulletinRow));
}

function bulletinRow(row) {
  return opener(
    row.id,
    () => openBulletin(row),
    element("span", "muted", when(row.received)),
    element("span", "mono", row.heading ?? "no heading"),
    element("span", "muted source", row.source),
    row.reports.length ? element("p", null, reportWords(row.reports)) : null,
  );
}

function reportWords(reports) {
  const time = (each) => `${each.time ? dayAndTime(each.time) : "no time"}${each.nil ? " (NIL)" : ""}`;
  const more = reports.length > REPORTS_NAMED ? ` and ${reports.length - REPORTS_NAMED} more` : "";
  const { platform, kind } = reports[0];
  return `${platform}, ${kind} report for ${reports.slice(0, REPORTS_NAMED).map(time).join(", ")}${more}`;
}
