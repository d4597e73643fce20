// Errors, and how they are shown to the user.

import { button, element, redraw } from "./dom.js";

/** @import {ProblemDocument} from "./types.js" */

/** A problem document of the daemon's, or one of the console's own, whose `code` is empty. */
export class Problem extends Error {
  /** @param {ProblemDocument} problem */
  constructor(problem) {
    super(problem.detail);
    this.problem = problem;
  }
}

/**
 * @param {string} title
 * @param {string} detail
 */
export const ownProblem = (title, detail) => new Problem({ code: "", title, detail });

/**
 * @param {unknown} error
 * @returns {ProblemDocument}
 */
export function problemOf(error) {
  return error instanceof Problem ? error.problem : { code: "", title: "Something went wrong", detail: String(error) };
}

/** Replacements for the error titles that describe the API rather than what the user did. */
const HEADLINES = new Map([
  ["input_not_found", "The clip is not there any more"],
  ["input_empty", "This file is empty"],
  ["input_not_media", "This file is not a video, or it is damaged"],
  ["input_has_no_video", "This file has no video"],
  ["input_undecodable", "No frame of this file can be decoded"],
  ["file_not_found", "The file is not there any more"],
  ["output_exists", "A file of that name is there already, and was left as it is"],
  ["path_not_allowed", "That place is outside the daemon's media folder"],
  ["disk_full", "The server's disk is full"],
  ["queue_full", "Too many jobs are waiting"],
  ["worker_crashed", "The conversion crashed each time it was tried"],
  ["worker_stalled", "The conversion got stuck each time it was tried"],
  ["out_of_memory", "The conversion needs more memory than it may use"],
]);

/** @param {ProblemDocument} problem */
export const headline = (problem) => HEADLINES.get(problem.code) ?? problem.title;

/**
 * @param {HTMLElement} target
 * @param {ProblemDocument | null} problem null clears it
 * @param {() => unknown} [retry]
 */
export function showProblem(target, problem, retry) {
  redraw(target, problem, () => [
    problem &&
      element(
        "div",
        { class: "problem" },
        element("strong", {}, headline(problem)),
        element("p", { class: "name" }, problem.detail),
        problem.code && element("code", {}, problem.code),
        retry && button({ class: "small" }, retry, "Try again"),
      ),
  ]);
}

/**
 * @param {HTMLElement} target
 * @param {string[]} warnings
 */
export function showWarnings(target, warnings) {
  redraw(target, warnings, () => [
    warnings.length > 0 &&
      element(
        "ul",
        { class: "warnings", "aria-label": "Warnings" },
        ...warnings.map((warning) => element("li", { class: "name" }, warning)),
      ),
  ]);
}
