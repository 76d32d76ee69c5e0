// Keeps each part of the page up to date.

import { ask, repeat } from "./api.js";
import { showComponents } from "./components.js";
import { byId } from "./dom.js";
import { showBulletins } from "./lists.js";
import { showPlaces, showSilentStations } from "./map.js";
import { showMissing } from "./missing.js";
import { showRates } from "./plot.js";
import { showCauses } from "./quarantine.js";
import { showSummary, showUnreachable } from "./summary.js";

const search = byId("search");
const pause = byId("pause");
let summary = null;
let activity = null;

async function updateSummary() {
  summary = await ask("summary", 5);
  showSummary(summary);
  showComponents(summary, activity);
}

async function updateActivity() {
  activity = await ask("activity");
  showRates(activity);
  showPlaces(activity.places);
  if (summary) showComponents(summary, activity);
}

async function updateBulletins() {
  const text = search.value;
  const found = await ask(`search?${new URLSearchParams({ search: text })}`);
  if (text === search.value) showBulletins(found, text.trim());
}

async function updateMissing() {
  const missing = await ask("missing");
  showMissing(missing);
  showSilentStations(missing.stations);
}

let typing;
search.addEventListener("input", () => {
  clearTimeout(typing);
  typing = setTimeout(() => updateBulletins().catch(console.warn), 200);
});
pause.addEventListener("click", () => pause.setAttribute("aria-pressed", !isPaused()));
const isPaused = () => pause.getAttribute("aria-pressed") === "true";

repeat(2, updateSummary, () => showUnreachable(summary));
repeat(5, updateActivity);
repeat(2, async () => isPaused() || updateBulletins());
repeat(5, async () => showCauses(await ask("quarantine/causes")));
repeat(10, updateMissing);
