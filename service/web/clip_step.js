// Step 1: dropping in or picking a clip.

import * as api from "./api.js";
import { announce, byId, setText } from "./dom.js";
import { chooseClip, draft, watch } from "./draft.js";
import { bytesText, factsText, sizeText, spanText } from "./format.js";
import { freePath, splitExtension } from "./names.js";
import { pickClip } from "./picker.js";
import { replan, stepAtFault } from "./planner.js";
import { ownProblem, problemOf, showProblem } from "./problem.js";

const UPLOAD_FOLDER = "uploads";
const chooser = byId("file", HTMLInputElement);
const chooseButton = byId("choose-file");
const cancelButton = byId("cancel-upload");
const bar = byId("upload-progress", HTMLProgressElement);

/** @type {{file: File, sentBytes: number, controller: AbortController} | null} */
let transfer = null;

function factsLine() {
  if (transfer) {
    const { sentBytes, file } = transfer;
    return sentBytes < file.size ? `Uploading: ${bytesText(sentBytes)} of ${bytesText(file.size)}` : "Saving…";
  }
  if (!draft.clip) return "It is saved on the server, and never replaces a file there.";
  if (!draft.plan) return draft.problem ? "" : "Reading it…";
  const { input, duration } = draft.plan;
  return factsText(
    sizeText({ width: input.display_width, height: input.display_height }),
    duration && spanText(duration),
    input.frame_rate && `${Number(input.frame_rate.toFixed(2))}\u00a0fps`,
    input.codec.toUpperCase().replace(/^H(?=26)/, "H."),
    input.hdr && "HDR",
    input.audio.length === 0 && "no audio",
  );
}

function draw() {
  const empty = !transfer && !draft.clip;
  byId("drop").classList.toggle("empty", empty);
  chooseButton.classList.toggle("primary", empty);
  setText(byId("clip-name"), transfer?.file.name ?? draft.clip?.path ?? "Drop a video here");
  setText(byId("clip-facts"), factsLine());

  const focusWillBeLost = (transfer ? chooseButton : cancelButton) === document.activeElement;
  chooseButton.hidden = byId("browse").hidden = transfer !== null;
  cancelButton.hidden = bar.hidden = transfer === null;
  if (focusWillBeLost) (transfer ? cancelButton : chooseButton).focus();
  if (transfer) bar.value = transfer.sentBytes / Math.max(transfer.file.size, 1);
  showProblem(
    byId("clip-problem"),
    !transfer && stepAtFault() === "clip" ? draft.problem : null,
    draft.problem?.code.startsWith("input_") ? undefined : replan,
  );
}

/**
 * Uploads `file` under a name that is free, and returns its path.
 * @param {File} file
 * @param {(sentBytes: number) => void} onProgress
 * @param {AbortSignal} signal
 */
async function store(file, onProgress, signal) {
  if (file.size === 0) throw ownProblem("This file is empty", `${file.name} has no bytes, so it was not uploaded.`);
  const limit = (await api.capabilities()).limits.max_upload;
  if (file.size > limit) {
    throw ownProblem(
      "This file is too large",
      `${file.name} has ${bytesText(file.size)}, and the daemon takes ${bytesText(limit)} at most (--max-upload).`,
    );
  }
  const [stem, extension] = splitExtension(file.name);
  const refused = new Set();
  for (;;) {
    const path = await freePath(
      { folder: UPLOAD_FOLDER, stem, extension },
      async (path) => refused.has(path) || api.exists(path, signal),
    );
    try {
      await api.upload(path, file, onProgress, signal);
      return path;
    } catch (error) {
      if (problemOf(error).code !== "file_exists") throw error;
      refused.add(path); // Someone else took the name meanwhile.
    }
  }
}

/** @param {File} file */
async function upload(file) {
  const mine = { file, sentBytes: 0, controller: new AbortController() };
  const { signal } = mine.controller;
  transfer = mine;
  showProblem(byId("upload-problem"), null);
  draw();
  try {
    const path = await store(
      file,
      (sentBytes) => {
        mine.sentBytes = sentBytes;
        draw();
      },
      signal,
    );
    chooseClip(path);
    announce(`Uploaded ${file.name}`);
  } catch (error) {
    if (!signal.aborted) showProblem(byId("upload-problem"), problemOf(error));
  }
  transfer = null;
  draw();
}

/** @param {DataTransfer} dropped */
function receive(dropped) {
  /** @type {(title: string, detail: string) => void} */
  const refuse = (title, detail) => showProblem(byId("upload-problem"), { code: "", title, detail });
  if (transfer) refuse("An upload is under way", "Let it finish, or cancel it, and then drop the next file.");
  else if (dropped.files.length > 1) refuse("One clip at a time", "Drop a single file.");
  else if (dropped.items[0]?.webkitGetAsEntry()?.isDirectory)
    refuse("This is a folder", "Drop one of the videos in it.");
  else if (dropped.files.length === 1) upload(dropped.files[0]);
  byId("drop").scrollIntoView({ block: "nearest" });
}

/** The whole page accepts a drop, because the browser would navigate to a file that is dropped anywhere else. */
function acceptDrops() {
  for (const type of /** @type {const} */ (["dragover", "dragleave", "drop"])) {
    document.addEventListener(type, (event) => {
      if (!event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      document.body.classList.toggle("dragging", type === "dragover");
      if (type === "drop" && !byId("workspace").hidden) receive(event.dataTransfer);
    });
  }
}

export function startClipStep() {
  chooseButton.addEventListener("click", () => chooser.click());
  chooser.addEventListener("change", () => {
    if (chooser.files?.length) upload(chooser.files[0]);
    chooser.value = "";
  });
  cancelButton.addEventListener("click", () => transfer?.controller.abort());
  byId("browse").addEventListener("click", () =>
    pickClip((path) => {
      showProblem(byId("upload-problem"), null);
      chooseClip(path);
    }),
  );
  addEventListener("beforeunload", (event) => {
    if (transfer) event.preventDefault();
  });
  acceptDrops();
  watch(draw);
}
