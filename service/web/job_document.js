// From a draft to job documents. Previews and the job get their outputs from the same function.

import { asUrl, randomName } from "./names.js";

/** @import {Draft, JobDocument, Mode, Output, Shape} from "./types.js" */

/** @type {{mode: Mode, title: string, effect: string}[]} */
export const MODES = [
  { mode: "letterbox", title: "Letterbox", effect: "Plain bars" },
  { mode: "blur", title: "Blur", effect: "Blurred bars" },
  { mode: "fill", title: "Fill", effect: "Cropped" },
  { mode: "stretch", title: "Stretch", effect: "Distorted" },
  { mode: "none", title: "None", effect: "Unscaled" },
];

const FORMAT_EXTENSIONS = new Map([
  ["matroska", "mkv"],
  ["mpegts", "ts"],
  ["hls", "m3u8"],
  ["rawvideo", "yuv"],
]);
const CODEC_EXTENSIONS = new Map([
  ["vp9", "webm"],
  ["prores", "mov"],
  ["ffv1", "mkv"],
  ["raw", "y4m"],
]);

/** Previews and plans write nothing, but an output must have a name, and not the input's. */
const UNWRITTEN = `preview-${randomName()}`;

/**
 * The extension of a container that holds what the shape's preset asks for.
 * @param {Shape} shape
 */
export function extensionOf({ implied: { format, video } }) {
  if (format) return `.${FORMAT_EXTENSIONS.get(format) ?? format}`;
  // An encoder's name does not tell its codec, and Matroska holds nearly all.
  const unknownCodec = video?.encoder && !video.codec && !/26[45]|hevc/.test(video.encoder);
  return unknownCodec ? ".mkv" : `.${CODEC_EXTENSIONS.get(video?.codec ?? "") ?? "mp4"}`;
}

/**
 * @param {Draft} draft
 * @param {Shape} shape
 * @returns {Mode}
 */
export function modeOf(draft, shape) {
  const { scaling = "letterbox", background } = shape.implied;
  const implied = scaling === "letterbox" && background === "blur" ? "blur" : /** @type {Mode} */ (scaling);
  return draft.modes.get(shape) ?? implied;
}

/**
 * @param {Draft} draft
 * @param {Shape} shape
 * @param {Mode} mode
 * @returns {Output}
 */
export function outputOf(draft, shape, mode, url = UNWRITTEN + extensionOf(shape)) {
  /** @type {Output} */
  const output = { url: asUrl(url), ...shape.keys, scaling: mode === "blur" ? "letterbox" : mode };
  const mayHaveBars = draft.neverEnlarge || (mode !== "fill" && mode !== "stretch");
  if (mode === "blur") output.background = "blur";
  else if (draft.colour && mayHaveBars) output.background = draft.colour;
  else if (mode === "letterbox" && shape.implied.background === "blur") output.background = "#000000";
  if (mode === "fill" && draft.focus) output.focus = draft.focus;
  if (draft.cropBars) output.source_rect = "auto";
  if (draft.neverEnlarge) output.upscale = false;
  if (shape.implied.overwrite) output.overwrite = false;
  return output;
}

/**
 * An output that shows all of the source that `shape` can draw on: the picture in which the focus lies.
 * @param {Draft} draft
 * @param {Shape | null} shape
 * @returns {Output}
 */
export function sourceOutput(draft, shape) {
  return { url: `${UNWRITTEN}-source.mp4`, source_rect: draft.cropBars ? "auto" : shape?.implied.source_rect };
}

/**
 * @param {Draft} draft
 * @param {Output[]} outputs
 * @returns {JobDocument}
 */
export const documentWith = (draft, outputs) => ({ input: { url: asUrl(draft.clip?.path ?? "") }, outputs });

/**
 * The job on screen. Null until each output has a name.
 * @param {Draft} draft
 */
export function jobOf(draft) {
  if (draft.shapes.length === 0 || !draft.shapes.every((shape) => draft.paths.has(shape))) return null;
  return documentWith(
    draft,
    draft.shapes.map((shape) => outputOf(draft, shape, modeOf(draft, shape), draft.paths.get(shape))),
  );
}
