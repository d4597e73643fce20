// Step 4: the files that the job will make, its JSON and curl line, and sending it.

import * as api from "./api.js";
import { announce, byId, element, redraw, setText } from "./dom.js";
import { change, draft, watch } from "./draft.js";
import { countText, factsText, sizeText } from "./format.js";
import { jobOf, modeOf, MODES } from "./job_document.js";
import { addJob } from "./job_list.js";
import { randomName } from "./names.js";
import { replan, settled, stepAtFault } from "./planner.js";
import { problemOf, showProblem, showWarnings } from "./problem.js";
import { curlLine, jsonText } from "./request_text.js";
import { hasToken } from "./token.js";

/** @import {ProblemDocument} from "./types.js" */

const COPIED_MS = 1500;
const submitButton = byId("submit");
const folder = byId("folder", HTMLInputElement);

let sending = false;
/** @type {ProblemDocument | null} */
let refusal = null;
/** A job whose answer was lost is sent again with the same key, and so cannot run twice. */
let attempt = { text: "", key: "" };

function hint() {
  if (draft.problem) return "There is a problem to put right first.";
  if (!draft.clip) return "The files to make appear here, with the job's JSON and curl line.";
  return draft.shapes.length > 0 ? "Reading the clip…" : "Choose at least one shape.";
}

function drawFiles() {
  const rows = draft.shapes.map((shape) => {
    const size = draft.sizes.get(shape);
    const title = MODES.find(({ mode }) => mode === modeOf(draft, shape))?.title;
    return [draft.paths.get(shape) ?? "…", factsText(size && sizeText(size), title)];
  });
  redraw(byId("planned"), rows, () =>
    rows.map(([path, facts]) =>
      element("li", {}, element("span", { class: "name" }, path), " ", element("span", { class: "quiet" }, facts)),
    ),
  );
}

function draw() {
  const fault = stepAtFault();
  const shown = draft.shapes.length > 0 && (fault ? fault === "submit" : draft.plan !== null);
  byId("submit-form").hidden = !shown;
  byId("submit-hint").hidden = shown;
  setText(byId("submit-hint"), hint());
  drawFiles();
  showWarnings(byId("plan-warnings"), fault ? [] : (draft.plan?.warnings ?? []));
  if (fault === "submit") showProblem(byId("submit-problem"), draft.problem, replan);
  else showProblem(byId("submit-problem"), refusal);
  setText(submitButton, draft.shapes.length > 1 ? `Convert to ${countText(draft.shapes.length, "shape")}` : "Convert");
  submitButton.setAttribute("aria-disabled", String(sending));

  const job = jobOf(draft);
  if (!job) return;
  setText(byId("json"), jsonText(job, 2));
  setText(byId("curl"), curlLine(job, document.baseURI, hasToken()));
}

/** A draft with a problem is still sent, because the problem may have gone away. */
async function submit() {
  if (draft.problem) replan();
  await settled();
  const job = jobOf(draft);
  if (!job) return;
  const text = JSON.stringify(job);
  if (attempt.text !== text) attempt = { text, key: randomName() };
  try {
    addJob(await api.submit(job, attempt.key));
    attempt = { text: "", key: "" };
    announce("The job has been sent.");
    replan();
  } catch (error) {
    refusal = problemOf(error);
    if (refusal.code !== "output_exists") return;
    refusal = { ...refusal, detail: "It appeared just now. A free name has been chosen instead, so convert again." };
    replan();
  }
}

/**
 * @param {HTMLElement} trigger
 * @param {HTMLElement} source
 */
function offerCopy(trigger, source) {
  const label = trigger.textContent;
  trigger.addEventListener("click", async () => {
    let copied = true;
    try {
      await navigator.clipboard.writeText(source.textContent ?? "");
    } catch {
      // A page served over plain HTTP has only the older way.
      getSelection()?.selectAllChildren(source);
      copied = document.execCommand("copy");
    }
    trigger.textContent = copied ? "Copied" : "Selected";
    announce(trigger.textContent);
    setTimeout(() => (trigger.textContent = label), COPIED_MS);
  });
}

export function startSubmitStep() {
  folder.value = draft.folder;
  folder.addEventListener("input", () => change({ folder: folder.value.trim() }));
  submitButton.addEventListener("click", (event) => {
    if (event.detail > 1) event.preventDefault(); // A double click means one job.
  });
  byId("submit-form").addEventListener("submit", async (event) => {
    event.preventDefault();
    if (sending) return;
    sending = true;
    refusal = null;
    draw();
    await submit();
    sending = false;
    draw();
  });
  offerCopy(byId("copy-json"), byId("json"));
  offerCopy(byId("copy-curl"), byId("curl"));

  let chosen = [draft.clip, draft.shapes, draft.folder];
  watch(() => {
    const now = [draft.clip, draft.shapes, draft.folder];
    if (now.some((part, index) => part !== chosen[index])) refusal = null;
    chosen = now;
    draw();
  });
}
