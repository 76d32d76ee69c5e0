// Health in words, and the main figures.

import { byId, element, fill, say } from "./dom.js";
import { clock, count, dateTime, rate, size, span } from "./words.js";

export function showSummary(summary) {
  const { time, started, version } = summary;
  showHealth(summary.health, summary.headline, belowHeadline(summary.problems));
  say(byId("about"), `${location.host} · version ${version} · up ${span(time - started)}`);
  say(byId("clock"), `${clock(time)} UTC`);
  fill(byId("tiles"), tiles(summary));
}

/** The headline has the first problem's words up to the colon. */
function belowHeadline(problems) {
  return problems.map(({ text }, index) => (index ? text : text.split(": ").slice(1).join(": "))).filter(Boolean);
}

export function showUnreachable(last) {
  const since = last ? `What is shown here is from ${dateTime(last.time)} UTC. ` : "";
  showHealth("unreachable", "The daemon is unreachable", [`${since}This page keeps trying.`]);
}

function showHealth(health, headline, lines) {
  byId("health").className = health;
  say(byId("headline"), headline);
  fill(byId("problems"), lines.map((line) => element("li", null, line)));
  document.title = `${headline} · ingestd`;
}

function tiles({ rates, totals, destinations, quarantine, spool }) {
  const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);
  const owed = sum(destinations.map((each) => each.pending));
  const oldest = Math.max(0, ...destinations.map((each) => each.oldest_age ?? 0));
  const held = destinations.some((each) => each.pending && each.health !== "ok");
  const setAside = sum(Object.values(quarantine));
  const used = spool.limit ? spool.size / spool.limit : 0;
  return [
    tile("Received", rate(rates.received), " /s", `${count(totals.received)} since start`),
    tile("Delivered", rate(rates.delivered), " /s", `${rate(rates.subsets)} subsets/s`),
    tile("Backlog", count(owed), "", owed ? `oldest ${span(oldest)}` : "nothing is owed", held),
    tile("Quarantine", count(setAside), "", `${count(totals.quarantined)} since start`),
    tile("Spool", count(Math.round(used * 100)), " %", `${size(spool.size)} of ${size(spool.limit)}`, used >= 0.8),
  ];
}

function tile(title, figure, unit, note, worrying = false) {
  return element(
    "div",
    worrying ? "card tile warning" : "card tile",
    element("dt", null, title),
    element("dd", "figure", figure, element("small", null, unit)),
    element("dd", "note", note),
  );
}
