// Figures as people say them. Times are UTC, as on the GTS.

export const count = (number) => number.toLocaleString("en");

export const plural = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;

export function rate(perSecond) {
  const maximumFractionDigits = perSecond < 1 ? 2 : perSecond < 100 ? 1 : 0;
  return perSecond.toLocaleString("en", { maximumFractionDigits });
}

export function span(seconds) {
  for (const [unit, length] of [["d", 86400], ["h", 3600], ["min", 60]]) {
    if (seconds >= 2 * length) return `${Math.floor(seconds / length)} ${unit}`;
  }
  return `${Math.max(Math.floor(seconds), 0)} s`;
}

export function size(bytes) {
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), 4);
  return `${rate(bytes / 1024 ** power)} ${["B", "KiB", "MiB", "GiB", "TiB"][power]}`;
}

export const dateTime = (seconds) => new Date(seconds * 1000).toISOString().slice(0, 19).replace("T", " ");

export const clock = (seconds) => dateTime(seconds).slice(11);

export const minute = (seconds) => clock(seconds).slice(0, 5);

export const dayAndTime = (seconds) => `${dayAndMinute(seconds)} UTC`;

/** Such as "5 May 12:00". */
export function dayAndMinute(seconds) {
  const [, day, month] = new Date(seconds * 1000).toUTCString().split(" ");
  return `${Number(day)} ${month} ${minute(seconds)}`;
}

/** The time of day for today, else the date. */
export function when(seconds) {
  const date = dateTime(seconds).slice(0, 10);
  return date === dateTime(Date.now() / 1000).slice(0, 10) ? clock(seconds) : date;
}
