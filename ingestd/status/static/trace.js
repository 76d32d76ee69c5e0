// Where a bulletin came from, and what became of it at each destination.

import { element } from "./dom.js";
import { dateTime, plural } from "./words.js";

const TONES = { delivered: "ok", owed: "warning", quarantined: "critical", dropped: "" };

export function traceSteps(trace) {
  const origin = ({ source, from }) => (from ? `${source}, from ${from}` : source);
  const steps = [
    step("received", "", origin(trace), trace.received),
    ...trace.repeated_by.map((each) =>
      step("repeated", "", `${plural(each.copies, "time")} by ${origin(each)}`, each.received),
    ),
    ...trace.deliveries.map(({ destination, send, state, time, detail }) =>
      step(state, TONES[state], `${destination}, as ${send}${detail ? `: ${detail}` : ""}`, time),
    ),
    ...trace.quarantine.map(({ id, reason, detail }) => step(reason, "warning", `item ${id}: ${detail}`)),
  ];
  if (!trace.deliveries.length) steps.push(step("not sent", "", "No delivery is recorded. No route may want it."));
  return [element("ul", "steps", ...steps)];
}

function step(word, tone, text, time) {
  const when = element("span", "muted", time ? `${dateTime(time)} UTC` : "");
  return element("li", null, element("span", `pill ${tone}`, word), element("span", null, text), when);
}
