// Each source and destination, the worst first, with a strip that shows when its data last flowed.

import { byId, element, fill, shape } from "./dom.js";
import { count, plural, rate, span } from "./words.js";

export function showComponents({ sources, destinations, time }, activity) {
  const sourceRow = (each) => row(each, time, sourceWords(each, time), activity?.sources[each.name]);
  const destinationRow = (each) => row(each, time, destinationWords(each), activity?.destinations[each.name]);
  fill(byId("sources"), worstFirst(sources).map(sourceRow));
  fill(byId("destinations"), worstFirst(destinations).map(destinationRow));
}

function worstFirst(components) {
  const rank = (component) => ["critical", "warning", "ok"].indexOf(component.health);
  return [...components].sort((a, b) => rank(a) - rank(b));
}

function sourceWords({ type, connections, last_bulletin: last }, now) {
  return {
    about: type === "socket" ? `${type} · ${plural(connections, "connection")}` : type,
    note: last ? `last ${span(now - last)} ago` : "nothing yet",
  };
}

function destinationWords({ type, pending, oldest_age: age }) {
  return {
    about: type ?? "not configured",
    note: pending ? `${count(pending)} owed, ${span(age)}` : "nothing owed",
  };
}

function row(component, now, { about, note }, minutes) {
  const { name, state, health, detail, since } = component;
  return element(
    "li",
    `component ${health}`,
    element("span", "pill", state),
    element("div", null, element("strong", null, name), element("p", "muted", about)),
    element("div", "numbers", `${rate(component.rate)} /s`, element("p", "muted", note)),
    detail && element("p", "detail", state === "down" ? `for ${span(now - since)}: ${detail}` : detail),
    Array.isArray(minutes) ? strip(minutes) : null,
  );
}

/** A bar for each minute. Even one bulletin gets a visible one, so that only silence is flat. */
function strip(minutes) {
  const peak = Math.max(...minutes);
  const bars = minutes.map((n, index) => (n ? `M${index + 0.5} 10v${-(2 + (8 * n) / peak).toFixed(1)}` : ""));
  const title = shape("title", {}, `The last hour, with up to ${plural(peak, "bulletin")} a minute`);
  const frame = { class: "strip", viewBox: "0 0 60 10", preserveAspectRatio: "none", role: "img" };
  return shape("svg", frame, title, shape("path", { d: bars.join("") }));
}
