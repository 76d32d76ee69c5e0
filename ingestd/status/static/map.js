// Where the last hour's observations came from. The map's units are degrees.

import { byId } from "./dom.js";

const FRESH = 300;

export function showPlaces(places) {
  const dots = (some) => some.map(([latitude, longitude]) => `M${longitude} ${-latitude}h0`).join("");
  byId("fresh-places").setAttribute("d", dots(places.filter(([, , age]) => age < FRESH)));
  byId("older-places").setAttribute("d", dots(places.filter(([, , age]) => age >= FRESH)));
  // A lone station must be seen, and thousands must not hide the land.
  byId("map").style.setProperty("--dot", places.length < 30 ? 5 : places.length < 400 ? 2.8 : 1.7);
}
