// Where the last hour's observations came from, and which stations are silent. The map's units are degrees.

import { byId } from "./dom.js";

const FRESH = 300;
const dots = (some) => some.map(([latitude, longitude]) => `M${longitude} ${-latitude}h0`).join("");

export function showPlaces(places) {
  byId("fresh-places").setAttribute("d", dots(places.filter(([, , age]) => age < FRESH)));
  byId("older-places").setAttribute("d", dots(places.filter(([, , age]) => age >= FRESH)));
  // A lone station must be seen, and thousands must not hide the land.
  byId("map").style.setProperty("--dot", places.length < 30 ? 5 : places.length < 400 ? 2.8 : 1.7);
}

export function showSilentStations(stations) {
  const silent = stations.filter((each) => !each.received && each.latitude != null && each.longitude != null);
  const eastOrWest = (longitude) => (longitude > 180 ? longitude - 360 : longitude);
  byId("silent-places").setAttribute("d", dots(silent.map((each) => [each.latitude, eastOrWest(each.longitude)])));
  byId("silent-key").hidden = !silent.length;
}
