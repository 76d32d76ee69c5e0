// What usually comes and has not: bulletins by centre, and stations by cycle.

import { openDialog } from "./dialog.js";
import { byId, element, fill, opener } from "./dom.js";
import { count, dayAndMinute, dayAndTime, minute, plural } from "./words.js";

let latest = null;

export function showMissing(missing) {
  latest = missing;
  const list = byId("overdue");
  list.dataset.empty = missing.note ? `${missing.note}.` : "Nothing is overdue, and no station is short of reports.";
  if (!missing.note && missing.stations_note) list.dataset.empty = "Nothing is overdue.";
  const rows = missing.centres.map(centreRow);
  const afterTheSilent = missing.centres.filter((each) => each.silent || each.quiet).length;
  if (missing.stations_short) rows.splice(afterTheSilent, 0, stationsRow(missing));
  fill(list, rows);
}

function centreRow({ cccc, count: overdue, silent, quiet, last, overdue: [newest] }) {
  const stopped = silent || quiet;
  const about = stopped ? `The last came ${dayAndTime(last)}` : `${newest[0]} for ${dayAndTime(newest[1])}`;
  return opener(
    cccc,
    () => openCentre(latest.centres.find((each) => each.cccc === cccc)),
    element("span", null, element("strong", "mono", cccc), ` ${plural(overdue, "bulletin")} overdue`),
    silent ? element("span", "pill warning", "silent") : null,
    quiet ? element("span", "pill", "quiet") : null,
    element("p", "muted", stopped || overdue === 1 ? about : `${about}, and ${count(overdue - 1)} more`),
  );
}

function openCentre({ cccc, count: total, source, last, overdue }) {
  const about = `It comes by ${source}. Its last regular bulletin came ${dayAndTime(last)}.`;
  const body = openDialog(`${cccc}: ${plural(total, "bulletin")} overdue`, about);
  const rows = overdue.map(([heading, time, usual]) => [heading, dayAndMinute(time), minute(usual)]);
  body.append(table(["Heading", "For (UTC)", "Usually at"], rows));
  if (total > rows.length) body.append(rest(rows.length, `ingestd missing --heading '* ${cccc}'`));
}

function stationsRow({ cycle, stations_short: short, stations_silent: silent, stations_expected: expected }) {
  return opener(
    "stations",
    () => openStations(latest),
    element("span", null, element("strong", null, plural(short, "station")), " short of reports"),
    silent ? element("span", "pill", `${count(silent)} silent`) : null,
    element("p", "muted", `Of ${count(expected)}, in the cycle of ${dayAndTime(cycle)}`),
  );
}

function openStations({ cycle, stations, stations_short: short }) {
  const about = `In the six hours around ${dayAndTime(cycle)}`;
  const body = openDialog(`${plural(short, "station")} short of reports`, about);
  const rows = stations.map((each) => [each.platform, each.kind, `${each.received} of ${each.expected}`]);
  body.append(table(["Station", "Kind", "Reports"], rows));
  if (short > rows.length) body.append(rest(rows.length, "ingestd missing --stations"));
}

function table(titles, rows) {
  const line = (tag, cells) => element("tr", null, ...cells.map((cell) => element(tag, null, cell)));
  return element("table", null, line("th", titles), ...rows.map((row) => line("td", row)));
}

function rest(shown, command) {
  return element("p", null, `These are ${count(shown)} of them. `, element("code", null, command), " lists all.");
}
