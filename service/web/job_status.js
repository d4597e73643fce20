// A job's state in words.

import { bitrateText, countText, factsText, momentText, spanText } from "./format.js";
import { baseName, isPath } from "./names.js";

/** @import {Job} from "./types.js" */
/** @typedef {{text: string, tone: "idle" | "busy" | "good" | "warn" | "bad"}} Badge */

/** @type {Record<Job["state"], Badge>} */
const STATES = {
  queued: { text: "Queued", tone: "idle" },
  running: { text: "Converting", tone: "busy" },
  succeeded: { text: "Done", tone: "good" },
  failed: { text: "Failed", tone: "bad" },
  canceled: { text: "Canceled", tone: "idle" },
};

/** @type {Record<string, Badge>} */
const SIGNALS = {
  waiting: { text: "Live: waiting for signal", tone: "warn" },
  present: { text: "Live: signal present", tone: "good" },
  lost: { text: "Live: signal lost", tone: "bad" },
};

/** @param {Job} job */
export const hasEnded = (job) => job.state !== "queued" && job.state !== "running";

/** @param {Job} job */
export const isLive = (job) => job.spec?.input.live === true;

/** @param {Job} job */
export function titleOf({ id, spec }) {
  if (!spec) return `Job ${id}`;
  return isPath(spec.input.url) ? baseName(spec.input.url) : spec.input.url;
}

/** @param {Job} job */
export function waitingText({ waiting_for: writer }) {
  if (!writer) return "";
  return `Waiting for ${writer === "upload" ? "an upload" : `job ${writer}`}, which is writing one of the same files`;
}

/**
 * @param {Job} job
 * @returns {Badge}
 */
export function badgeOf(job) {
  if (isLive(job) && job.state === "running") return SIGNALS[job.progress.signal ?? "waiting"];
  if (isLive(job) && job.state === "canceled") return { text: "Stopped", tone: "idle" };
  return STATES[job.state];
}

/**
 * The figures of a running job.
 * @param {Job} job
 */
export function progressText(job) {
  const { fraction, frames, fps, eta_seconds: eta, resumed_frames: resumed, ...live } = job.progress;
  const rate = fps > 0 && `${Math.round(fps)}\u00a0fps`;
  if (isLive(job)) {
    return factsText(
      rate,
      live.bitrate && bitrateText(live.bitrate),
      live.reconnects && countText(live.reconnects, "reconnect"),
      live.dropped_frames && `${countText(live.dropped_frames, "frame")} dropped`,
    );
  }
  if (frames === 0) return "Starting…";
  return factsText(
    fraction === null ? countText(frames, "frame") : `${Math.floor(fraction * 100)}%`,
    rate,
    eta !== null && `${spanText(Math.ceil(eta))} left`,
    resumed && `resumed after ${countText(resumed, "frame")}`,
  );
}

/**
 * When it was sent, and how long it took.
 * @param {Job} job
 */
export function historyText(job) {
  const { started_at: started, finished_at: finished } = job;
  const span = started && finished && spanText((Date.parse(finished) - Date.parse(started)) / 1000);
  return factsText(
    momentText(job.created_at),
    span && (isLive(job) ? `ran for ${span}` : job.state === "succeeded" && `took ${span}`),
  );
}
