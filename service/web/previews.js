// Fills canvases with the daemon's previews.
//
// A canvas has one request under way at most, and asks for whatever is wanted when that is done. So a slow answer cannot
// paint over a newer one, and however fast the user scrubs, nothing piles up.

import * as api from "./api.js";
import { problemOf } from "./problem.js";

/** @import {JobDocument, ProblemDocument} from "./types.js" */

/**
 * @typedef {object} PreviewRequest
 * @property {unknown[]} subject While this stays the same, an older frame is better than none.
 * @property {JobDocument} job
 * @property {number} atSeconds
 */

/** A browser opens six connections to a host; the job list and uploads need theirs. */
const MAX_REQUESTS = 3;
const MAX_SIZE = devicePixelRatio > 1 ? 640 : 400;

/** @type {Preview[]} Those that have waited longest come first, and ask for the same frame, which is decoded once. */
const waiting = [];
let requests = 0;

function serveWaiting() {
  while (requests < MAX_REQUESTS) {
    const next = waiting.shift();
    if (!next) return;
    requests++;
    next.load().finally(() => {
      requests--;
      serveWaiting();
    });
  }
}

/** @param {PreviewRequest | null} request */
const keyOf = (request) => JSON.stringify([request?.job, request?.atSeconds]);

export class Preview {
  /** @type {ProblemDocument | null} */
  problem = null;
  /** @type {PreviewRequest | null} */
  #wanted = null;
  /** @type {AbortController | null} */
  #loading = null;
  #canvas;
  #onSettled;

  /**
   * @param {HTMLCanvasElement} canvas is `aria-busy` while it shows something other than what is wanted
   * @param {() => void} onSettled is called when `problem` may have changed
   */
  constructor(canvas, onSettled) {
    this.#canvas = canvas;
    this.#onSettled = onSettled;
  }

  /** @param {PreviewRequest | null} request */
  show(request) {
    const before = this.#wanted;
    const sameSubject = request?.subject.every((part, index) => part === before?.subject[index]) ?? before === null;
    if (sameSubject && keyOf(request) === keyOf(before)) return;
    this.#wanted = request;
    if (!sameSubject) {
      this.#loading?.abort();
      this.#paint(null);
    }
    this.refresh();
  }

  refresh() {
    this.problem = null;
    this.#canvas.setAttribute("aria-busy", String(this.#wanted !== null));
    if (!this.#wanted || this.#loading || waiting.includes(this)) return;
    waiting.push(this);
    serveWaiting();
  }

  /** Sends the request, once a connection is free. */
  async load() {
    const request = this.#wanted;
    if (!request) return;
    const { signal } = (this.#loading = new AbortController());
    const answer = await api
      .preview(request.job, request.atSeconds, MAX_SIZE, signal)
      .then(createImageBitmap)
      .catch(problemOf);
    const picture = answer instanceof ImageBitmap ? answer : null;
    this.#loading = null;
    if (!signal.aborted) this.#paint(picture);
    picture?.close();
    if (request !== this.#wanted) return this.refresh();
    this.problem = answer instanceof ImageBitmap ? null : answer;
    this.#canvas.setAttribute("aria-busy", "false");
    this.#onSettled();
  }

  /** @param {ImageBitmap | null} picture */
  #paint(picture) {
    this.#canvas.width = picture?.width ?? 1;
    this.#canvas.height = picture?.height ?? 1;
    if (picture) this.#canvas.getContext("2d")?.drawImage(picture, 0, 0);
  }
}
