// Playing and saving results. The browser fetches them itself, through a link, so a long video never sits in memory.

import * as api from "./api.js";
import { byId, element } from "./dom.js";
import { baseName, isPath } from "./names.js";
import { problemOf, showProblem } from "./problem.js";
import { hasToken } from "./token.js";

/** @import {ProblemDocument} from "./types.js" */

const dialog = byId("player", HTMLDialogElement);
const video = byId("video", HTMLVideoElement);

/** @type {{path: string, loaded: boolean} | null} */
let playing = null;

/** @param {string} url */
const isPlaylist = (url) => /\.m3u8$/i.test(url);

/** @param {string} url */
export const canDownload = (url) => isPath(url) && !isPlaylist(url);

/**
 * A link does not cover a playlist's segments, so HLS plays only where no token is needed.
 * @param {string} url
 * @param {boolean} finished
 */
export function canPlay(url, finished) {
  if (!isPath(url)) return false;
  if (isPlaylist(url)) return !hasToken() && video.canPlayType("application/vnd.apple.mpegurl") !== "";
  return finished && /\.(mp4|m4v|mov|webm|mkv)$/i.test(url);
}

/** @param {string} path */
export async function download(path) {
  element("a", { href: await api.link(path), download: baseName(path) }).click();
}

/** @param {ProblemDocument | null} problem */
function report(problem) {
  showProblem(byId("player-problem"), problem);
  video.hidden = problem !== null;
  if (problem) video.pause();
}

function reportUnplayable() {
  report({
    code: "",
    title: "This browser cannot play the file",
    detail: "Browsers know only some codecs. Open it in a video player instead.",
  });
}

/** @param {number} fromSeconds */
async function load(fromSeconds) {
  const mine = playing;
  if (!mine) return;
  mine.loaded = false;
  const source = isPlaylist(mine.path) ? api.mediaRoute(mine.path) : await api.link(mine.path).catch(problemOf);
  if (playing !== mine) return;
  if (typeof source !== "string") return report(source);
  video.src = source;
  if (fromSeconds > 0) video.currentTime = fromSeconds;
  video.play().catch(() => {}); // It may need a press of its own button; a fault comes as an event.
}

/** @param {string} path */
export function play(path) {
  playing = { path, loaded: false };
  byId("player-title").textContent = baseName(path);
  byId("player-download").hidden = !canDownload(path);
  report(null);
  dialog.showModal();
  video.focus();
  load(0);
}

video.addEventListener("loadeddata", () => {
  if (!playing) return;
  playing.loaded = true;
  if (video.videoWidth === 0) reportUnplayable(); // The browser can decode only the audio.
});
video.addEventListener("error", () => {
  // A link ends when its time is up or the daemon restarts. A new one goes on from the same place.
  if (playing?.loaded && video.error?.code === MediaError.MEDIA_ERR_NETWORK) load(video.currentTime);
  else if (playing) reportUnplayable();
});
dialog.addEventListener("close", () => {
  if (dialog.open) return;
  playing = null;
  video.removeAttribute("src");
  video.load();
});
byId("close-player").addEventListener("click", () => dialog.close());
byId("player-download").addEventListener("click", () => {
  if (playing) download(playing.path).catch((error) => report(problemOf(error)));
});
