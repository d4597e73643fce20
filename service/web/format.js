// Figures as people read them.

/** @import {Size} from "./types.js" */

/**
 * @param {number} value
 * @param {string[]} units each a thousand times the one before
 */
function scaled(value, units) {
  let step = 0;
  for (; value >= 999.5 && step < units.length - 1; step++) value /= 1000;
  return `${value.toFixed(step > 0 && value < 99.95 ? 1 : 0)}\u00a0${units[step]}`;
}

/** @param {number} count */
export const bytesText = (count) => scaled(count, ["B", "kB", "MB", "GB", "TB"]);

/** @param {number} bitsPerSecond */
export const bitrateText = (bitsPerSecond) => scaled(bitsPerSecond, ["bit/s", "kbit/s", "Mbit/s", "Gbit/s"]);

/** @param {Size} size */
export const sizeText = (size) => `${size.width}×${size.height}`;

/**
 * @param {number} count
 * @param {string} noun in the singular
 */
export const countText = (count, noun) => `${count.toLocaleString("en")}\u00a0${noun}${count === 1 ? "" : "s"}`;

/** @param {...(string | false | 0 | null | undefined)} facts */
export const factsText = (...facts) => facts.filter(Boolean).join("\u00a0· ");

/**
 * Such as 0:07.20 or 1:02:03.00.
 * @param {number} seconds
 */
export function clockText(seconds) {
  const hundredths = Math.round(seconds * 100);
  const minutes = Math.floor(hundredths / 6000);
  const rest = ((hundredths % 6000) / 100).toFixed(2).padStart(5, "0");
  return minutes < 60
    ? `${minutes}:${rest}`
    : `${Math.floor(minutes / 60)}:${String(minutes % 60).padStart(2, "0")}:${rest}`;
}

/**
 * Such as "1.5 s" or "2 h 5 min".
 * @param {number} seconds
 */
export function spanText(seconds) {
  if (seconds < 9.95) return `${Math.max(Number(seconds.toFixed(1)), 0.1)}\u00a0s`;
  const whole = Math.round(seconds);
  if (whole < 60) return `${whole}\u00a0s`;
  if (whole < 3600) return `${Math.floor(whole / 60)}\u00a0min ${whole % 60}\u00a0s`;
  return `${Math.floor(whole / 3600)}\u00a0h ${Math.floor(whole / 60) % 60}\u00a0min`;
}

/**
 * The time alone if it is today's.
 * @param {string} timestamp
 */
export function momentText(timestamp) {
  const moment = new Date(timestamp);
  const today = moment.toDateString() === new Date().toDateString();
  return moment.toLocaleString([], { dateStyle: today ? undefined : "medium", timeStyle: "short" });
}
