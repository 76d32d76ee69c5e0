// One bulletin, opened to its trace and its decoded values. Records are in the named layout.

import { ask } from "./api.js";
import { folder, openDialog, whenAnswered } from "./dialog.js";
import { element } from "./dom.js";
import { traceSteps } from "./trace.js";
import { count, plural, size } from "./words.js";

const PASSES_AT_ONCE = 100;
const UNSPOKEN_UNITS = /^(code table|flag table|numeric|ccitt|character|common code)/i;

export function openBulletin(row) {
  const body = openDialog(row.heading ?? "No heading", `${row.form}, ${size(row.size)}`);
  whenAnswered(body, ask(`bulletins/${row.id}/trace`), traceSteps);
  load({ id: row.id, body }, 0);
}

function load(bulletin, skip) {
  const answer = ask(`bulletins/${bulletin.id}?skip=${skip}`);
  whenAnswered(bulletin.body, answer, (page) => pageParts(bulletin, page, skip), "Decoding…");
}

function pageParts(bulletin, { records, subsets, errors, text }, skip) {
  const parts = skip ? [] : errors.map((error) => element("p", "critical", error));
  if (text) parts.push(element("pre", null, text.replaceAll("\r", "")));
  parts.push(...records.map((record, index) => subset(record, skip + index)));
  const left = subsets - skip - records.length;
  if (left > 0 && records.length) {
    parts.push(more(`More subsets (${count(left)} left)`, () => load(bulletin, skip + records.length)));
  } else if (left > 0) {
    parts.push(element("p", null, "The next subset is too large for this page. Use ingestd show."));
  }
  return parts.length ? parts : [element("p", null, "There are no values to show in this bulletin.")];
}

function subset(record, index) {
  const { station, wigos_id: wigos, time, latitude, longitude, warnings } = record;
  const degrees = (value, signs) => `${Math.abs(value)}° ${signs[Number(value < 0)]}`;
  const place = latitude != null && longitude != null && `${degrees(latitude, "NS")} ${degrees(longitude, "EW")}`;
  const title = [`Subset ${index}`, station ?? wigos, time, place].filter(Boolean).join(" · ");
  const content = () => [...warnings.map((text) => element("p", "muted", text)), ...items(record.data)];
  return folder(title, filled(content), index === 0);
}

const filled = (nodes) => (inside) => nodes().forEach((node) => inside.append(node));

function items(data) {
  return data.flatMap((item) => {
    const { replication, attributes } = item;
    if (replication?.length === 0) return [];
    if (replication) {
      const title = `Repeated ${plural(replication.length, "time")}`;
      return [folder(title, filled(() => passes(replication, 0)), replication.length <= 4)];
    }
    return attributes?.length ? [value(item), element("div", "nested", ...items(attributes))] : [value(item)];
  });
}

function passes(all, first) {
  const next = first + PASSES_AT_ONCE;
  const nodes = all.slice(first, next).flatMap((pass, index) => [
    element("p", "pass", `${count(first + index + 1)} of ${count(all.length)}`),
    ...items(pass),
  ]);
  if (next < all.length) {
    nodes.push(more(`More (${count(all.length - next)} left)`, (button) => button.after(...passes(all, next))));
  }
  return nodes;
}

function value(item) {
  const unit = UNSPOKEN_UNITS.test(item.unit) ? null : item.unit;
  const meaning = [item.meaning].flat().filter(Boolean).join(", ");
  const note = meaning ? `– ${meaning}` : unit;
  const shown =
    item.value === null
      ? element("span", "muted", "missing")
      : element("span", null, element("b", null, String(item.value)), " ", element("span", "muted", note));
  const name = element("span", null, (item.name ?? "").replaceAll("_", " "));
  return element("div", "value", element("span", "mono muted", item.descriptor), name, shown);
}

function more(label, action) {
  const button = element("button", null, label);
  button.addEventListener("click", () => {
    action(button);
    button.remove();
  });
  return button;
}
