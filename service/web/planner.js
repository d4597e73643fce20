// Keeps the part of the draft that only the daemon knows up to date: free names, sizes, warnings and faults.

import * as api from "./api.js";
import { change, draft, watch } from "./draft.js";
import { documentWith, extensionOf, jobOf, modeOf, sourceOutput } from "./job_document.js";
import { reservedPaths } from "./job_list.js";
import { asUrl, baseName, freePath, splitExtension } from "./names.js";
import { problemOf } from "./problem.js";

/** @import {Clip, Draft, Shape} from "./types.js" */

let controller = new AbortController();
let latest = Promise.resolve();
/** @type {unknown[]} */
let planned = [];

/**
 * A name for each shape that neither a file nor an unfinished job has.
 * @param {Draft} asked
 * @param {Clip} clip
 * @param {AbortSignal} signal
 */
async function nameOutputs(asked, clip, signal) {
  const reserved = reservedPaths();
  const [stem] = splitExtension(baseName(clip.path));
  /** @type {Map<Shape, string>} */
  const paths = new Map();
  for (const shape of asked.shapes) {
    const tag = `-${shape.name.replaceAll(":", "x").replace(/[^\p{L}\p{N}._-]+/gu, "-")}`;
    const path = await freePath(
      { folder: asked.folder, stem, tag, extension: extensionOf(shape) },
      async (path) => reserved.has(asUrl(path)) || api.exists(path, signal),
    );
    reserved.add(asUrl(path));
    paths.set(shape, path);
  }
  return paths;
}

/**
 * @param {Draft} asked
 * @param {AbortSignal} signal
 */
async function plan(asked, signal) {
  if (!asked.clip) return;
  let paths = new Map();
  try {
    paths = await nameOutputs(asked, asked.clip, signal);
    const job = jobOf({ ...asked, paths }) ?? documentWith(asked, [sourceOutput(asked, null)]);
    const answer = await api.plan(job, signal);
    const sizes = new Map(asked.shapes.map((shape, index) => [shape, answer.outputs[index]]));
    if (!signal.aborted) change({ paths, sizes, plan: answer, problem: null });
  } catch (error) {
    if (!signal.aborted) change({ paths, problem: problemOf(error) });
  }
}

/** Asks again, as when a name may have been taken. */
export function replan() {
  controller.abort();
  controller = new AbortController();
  latest = plan({ ...draft }, controller.signal);
}

/** Resolves when the draft holds the daemon's answer to its latest change. */
export async function settled() {
  for (let awaited; awaited !== latest;) await (awaited = latest);
}

export function startPlanner() {
  watch(() => {
    const modes = draft.shapes.map((shape) => modeOf(draft, shape)).join();
    const inputs = [draft.clip, draft.shapes, modes, draft.folder, draft.cropBars, draft.neverEnlarge];
    if (inputs.every((input, index) => input === planned[index])) return;
    planned = inputs;
    replan();
  });
}

/** The step at which the draft's problem can be put right, if it has one. */
export function stepAtFault() {
  if (!draft.problem) return null;
  const { pointer = "", code } = draft.problem;
  if (/^\/outputs\/\d+\/url/.test(pointer)) return "submit";
  if (pointer.startsWith("/outputs") || code === "unsupported_size") return "shapes";
  return draft.plan && !pointer.startsWith("/input") && !code.startsWith("input_") ? "submit" : "clip";
}
