// The daemon's public API. Routes are relative to the page, so a proxy may serve it all below a path of its own.

import { ownProblem, Problem } from "./problem.js";
import { admit, askForToken, authorization } from "./token.js";

/** @import {Capabilities, Job, JobDocument, JobPage, Listing, Plan, Preset} from "./types.js" */

const LINK_SECONDS = 6 * 3600;

/** @param {string} path */
const encodePath = (path) => path.split("/").map(encodeURIComponent).join("/");

/** @param {string} path */
export const mediaRoute = (path) => `v1/media/${encodePath(path)}`;

const unreachable = () => ownProblem("The daemon cannot be reached", "Check that it is running, and your connection.");

/**
 * @param {number} status
 * @param {string} body
 */
function refusal(status, body) {
  try {
    const problem = JSON.parse(body);
    if (typeof problem.code === "string" && typeof problem.detail === "string") return new Problem(problem);
  } catch {
    // The body is not JSON, so it is probably a proxy's error page.
  }
  return ownProblem(
    "The request did not get through",
    `The daemon, or a proxy before it, answered with status ${status}.`,
  );
}

/**
 * Sends a request, prompting for the token until the daemon accepts one. Throws a Problem if there is no answer.
 * @param {string} route
 * @param {RequestInit} [options]
 */
async function send(route, options = {}) {
  for (;;) {
    const sent = authorization();
    const headers = new Headers(options.headers);
    if (sent) headers.set("Authorization", sent);
    const response = await fetch(route, { ...options, headers, cache: "no-store" }).catch(() => {
      throw unreachable();
    });
    if (response.ok) admit();
    if (response.status !== 401) return response;
    await askForToken(sent);
  }
}

/**
 * Like `send`, but also throws a Problem for an error status.
 * @param {string} route
 * @param {RequestInit} [options]
 */
async function call(route, options) {
  const response = await send(route, options);
  if (!response.ok) throw refusal(response.status, await response.text());
  return response;
}

/**
 * @param {string} route
 * @param {RequestInit} [options]
 */
const json = async (route, options) => (await call(route, options)).json();

/**
 * @param {JobDocument} job
 * @param {Record<string, string>} [headers]
 */
const post = (job, headers) => ({
  method: "POST",
  body: JSON.stringify(job),
  headers: { "Content-Type": "application/json", ...headers },
});

/** @type {() => Promise<Capabilities>} */
export const capabilities = () => json("v1/capabilities");

/** @type {() => Promise<Preset[]>} */
export const presets = async () => (await json("v1/presets")).presets;

/** @type {(job: JobDocument, signal: AbortSignal) => Promise<Plan>} */
export const plan = (job, signal) => json("v1/plan", { ...post(job), signal });

/** @type {(job: JobDocument, atSeconds: number, maxSize: number, signal: AbortSignal) => Promise<Blob>} */
export const preview = async (job, atSeconds, maxSize, signal) =>
  (await call(`v1/preview?at=${atSeconds.toFixed(4)}&max_size=${maxSize}`, { ...post(job), signal })).blob();

/** @type {(job: JobDocument, key: string) => Promise<Job>} */
export const submit = (job, key) => json("v1/jobs", post(job, { "Idempotency-Key": key }));

/** @type {(query: Record<string, string>) => Promise<JobPage>} */
export const jobs = (query) => json(`v1/jobs?${new URLSearchParams(query)}`);

/** @type {(id: string) => Promise<Job>} */
export const job = (id) => json(`v1/jobs/${encodeURIComponent(id)}`);

/** @type {(id: string) => Promise<Job>} */
export const cancel = (id) => json(`v1/jobs/${encodeURIComponent(id)}/cancel`, { method: "POST" });

/**
 * Deletes an ended job. It is no error if someone else has already deleted it.
 * @param {string} id
 */
export async function deleteJob(id) {
  const response = await send(`v1/jobs/${encodeURIComponent(id)}`, { method: "DELETE" });
  if (!response.ok && response.status !== 404) throw refusal(response.status, await response.text());
}

/** @type {(folder: string, cursor: string) => Promise<Listing>} */
export const listing = (folder, cursor) => json(`${mediaRoute(folder)}?limit=500&cursor=${cursor}`);

/**
 * @param {string} path
 * @param {AbortSignal} signal
 */
export const exists = async (path, signal) => (await send(mediaRoute(path), { method: "HEAD", signal })).ok;

/**
 * A URL that the browser can play or save by itself, piece by piece, without the token.
 * @param {string} path
 */
export async function link(path) {
  const { url } = await json(`v1/links/${encodePath(path)}?seconds=${LINK_SECONDS}`, { method: "POST" });
  return `.${url}`;
}

/**
 * Streams `file` from its disk, and never replaces another. Only XMLHttpRequest reports an upload's progress.
 * @param {string} path
 * @param {File} file
 * @param {(sentBytes: number) => void} onProgress
 * @param {AbortSignal} signal
 * @returns {Promise<void>}
 */
export function upload(path, file, onProgress, signal) {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const request = new XMLHttpRequest();
    request.open("PUT", mediaRoute(path));
    request.setRequestHeader("If-None-Match", "*");
    if (authorization()) request.setRequestHeader("Authorization", authorization());
    request.upload.onprogress = (event) => onProgress(event.loaded);
    request.onload = () => (request.status < 300 ? resolve() : reject(refusal(request.status, request.responseText)));
    request.onabort = () => reject(signal.reason);
    request.onerror = () =>
      reject(
        ownProblem(
          "The upload broke off",
          "The connection was lost, the server had no room, or the file could not be read. Nothing was saved.",
        ),
      );
    signal.addEventListener("abort", () => request.abort());
    request.send(file.slice(0, file.size, "application/octet-stream"));
  });
}
