// Received and delivered bulletins over the last hour.

import { byId, shape } from "./dom.js";
import { minute, rate } from "./words.js";

// Seconds across, and between labels. Soon after a start, an hour's width would hide what little there is.
const SCALES = [[300, 60], [1200, 300], [3600, 600]];
const plot = byId("plot");
let shown = null;

export function showRates(activity) {
  shown = activity;
  draw();
}

new ResizeObserver(() => shown && draw()).observe(plot.parentElement);

function draw() {
  const { width, height } = plot.getBoundingClientRect();
  const em = parseFloat(getComputedStyle(plot).fontSize);
  const [left, right, top, bottom] = [3.8 * em, width - 1.4 * em, 0.6 * em, height - 2 * em];
  const peak = Math.max(0.2, ...shown.received, ...shown.delivered);
  const tick = roundUp(peak / 4);
  const ticks = Math.ceil(peak / tick);
  const [across, labelEvery] = SCALES.find(([seconds]) => seconds >= shown.received.length * shown.step);
  const x = (ago) => right - ((right - left) * ago) / across;
  const y = (value) => bottom - ((bottom - top) * value) / (tick * ticks);

  const parts = [];
  for (let n = 0; n <= ticks; n++) {
    const level = y(n * tick);
    parts.push(shape("path", { class: "grid", d: `M${left} ${level}H${right}` }));
    parts.push(shape("text", { x: left - em / 2, y: level + em / 4, "text-anchor": "end" }, rate(n * tick)));
  }
  const every = width < 24 * em ? 2 * labelEvery : labelEvery;
  for (let ago = shown.time % every; ago < across; ago += every) {
    const label = minute(Math.round(shown.time - ago));
    parts.push(shape("text", { x: x(ago), y: bottom + 1.3 * em, "text-anchor": "middle" }, label));
  }
  for (const name of ["received", "delivered"]) {
    // The line rises from zero at the start, or the first step would be a mere dot.
    const values = shown[name].length * shown.step < across ? [0, ...shown[name]] : shown[name];
    const ago = (index) => (values.length - 1 - index) * shown.step;
    const points = values.map((value, index) => `${x(ago(index))} ${y(value)}`).join("L");
    if (name === "received") {
      parts.push(shape("path", { class: "area received", d: `M${points}V${bottom}H${x(ago(0))}z` }));
    }
    parts.push(shape("path", { class: `line ${name}`, d: `M${points}h0` }));
  }
  plot.replaceChildren(...parts);
}

/** The next 1, 2 or 5 times a power of ten. */
function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * ([1, 2, 5].find((factor) => factor * power >= value) ?? 10);
}
