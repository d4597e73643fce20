// Step 3: the modes side by side, the time that they show, and the options that change them.

import { byId, element, redraw, setText } from "./dom.js";
import { change, draft, watch } from "./draft.js";
import { startFocusPad } from "./focus_pad.js";
import { clockText } from "./format.js";
import { documentWith, modeOf, MODES, outputOf, sourceOutput } from "./job_document.js";
import { Preview } from "./previews.js";
import { showProblem } from "./problem.js";

/** @import {Output, Plan} from "./types.js" */

/** The scrubber moves by frames; at this rate where the clip has none. */
const USUAL_FPS = 25;
/** Previews of a shape wider than this go three to a row. */
const WIDE = 1.2;

const time = byId("time", HTMLInputElement);
const cropBars = byId("crop-bars", HTMLInputElement);
const neverEnlarge = byId("never-enlarge", HTMLInputElement);
const colour = byId("bar-colour", HTMLInputElement);
const source = new Preview(byId("source", HTMLCanvasElement), drawProblem);

const tiles = MODES.map(({ mode, title, effect }) => {
  const canvas = element("canvas", { "aria-hidden": "true", "data-mode": mode });
  const radio = element("input", { type: "radio", name: "mode" });
  radio.addEventListener("change", () => {
    if (draft.current) change({ modes: new Map(draft.modes).set(draft.current, mode) });
  });
  byId("modes").append(
    element(
      "label",
      { class: "mode" },
      canvas,
      element("span", { class: "mode-title" }, radio, title),
      " ",
      element("span", { class: "quiet" }, effect),
    ),
  );
  return { mode, radio, preview: new Preview(canvas, drawProblem) };
});

const frameRate = () => draft.plan?.input.frame_rate || USUAL_FPS;

function drawProblem() {
  const previews = () => [...tiles.map((tile) => tile.preview), source].filter((preview) => preview.problem);
  showProblem(byId("preview-problem"), previews()[0]?.problem ?? null, () => {
    for (const preview of previews()) preview.refresh();
    drawProblem();
  });
}

function drawTabs() {
  const tabs = byId("shape-tabs");
  tabs.hidden = draft.shapes.length < 2 || !draft.plan;
  redraw(
    tabs,
    draft.shapes.map((shape) => shape.name),
    () =>
      draft.shapes.map((shape) => {
        const radio = element("input", { type: "radio", name: "shape" });
        radio.addEventListener("change", () => change({ current: shape }));
        return element("label", { class: "name" }, radio, shape.name);
      }),
  );
  tabs.querySelectorAll("input").forEach((radio, index) => (radio.checked = draft.shapes[index] === draft.current));
}

/** @param {Plan} plan */
function drawScrubber({ duration }) {
  byId("scrubber").hidden = !duration;
  time.max = String(Math.max(0, Math.round((duration ?? 0) * frameRate()) - 1));
  time.value = String(Math.round(draft.atSeconds * frameRate()));
  time.setAttribute("aria-valuetext", clockText(draft.atSeconds));
  setText(byId("time-text"), `${clockText(draft.atSeconds)} / ${clockText(duration ?? 0)}`);
}

function hint() {
  if (draft.problem) return "Previews appear once the problem on this page is put right.";
  if (!draft.clip) return "Add a clip to see it letterboxed, blurred, cropped and stretched, side by side.";
  return draft.current ? "Reading the clip…" : "Choose a shape to see the clip in it.";
}

/**
 * @param {HTMLInputElement} box
 * @param {boolean} chosen
 * @param {boolean} preset The shape's preset turns it on.
 */
function drawOption(box, chosen, preset) {
  box.checked = chosen || preset;
  box.disabled = preset;
  setText(byId(`${box.id}-note`), preset ? "(set by the preset)" : "");
}

function draw() {
  const { clip, current: shape, plan } = draft;
  const size = shape && draft.sizes.get(shape);
  // A shape that has just been added has no size yet. The step stays, so that the page does not jump.
  const shown = Boolean(plan && shape && (size || !draft.problem));
  byId("framing").hidden = !shown;
  byId("framing-hint").hidden = shown;
  setText(byId("framing-hint"), hint());
  drawTabs();
  drawOption(cropBars, draft.cropBars, shape?.implied.source_rect === "auto");
  drawOption(neverEnlarge, draft.neverEnlarge, shape?.implied.upscale === false);
  if (plan) drawScrubber(plan);
  if (size && plan) {
    const sourceAspect = plan.input.display_width / plan.input.display_height;
    const alike = Math.abs(size.width / size.height / sourceAspect - 1) < 0.005;
    byId("same-shape").hidden = !alike || cropBars.checked || neverEnlarge.checked;
    byId("modes").style.setProperty("--shape", String(size.width / size.height));
    byId("modes").classList.toggle("wide", size.width / size.height > WIDE);
  }

  // The middle of a frame's time is safe from the rounding of its timestamp.
  const atSeconds = Math.min(draft.atSeconds && draft.atSeconds + 0.5 / frameRate(), plan?.duration ?? 0);
  /** @type {(output: Output, ...subject: unknown[]) => import("./previews.js").PreviewRequest} */
  const request = (output, ...subject) => ({ subject, job: documentWith(draft, [output]), atSeconds });
  for (const { mode, radio, preview } of tiles) {
    radio.checked = shape !== null && modeOf(draft, shape) === mode;
    preview.show(shape && size ? request(outputOf(draft, shape, mode), clip, shape) : null);
  }
  source.show(shown ? request(sourceOutput(draft, shape), clip) : null);
  drawProblem();

  const implied = shape?.implied.background;
  colour.value = draft.colour ?? (implied?.startsWith("#") ? implied : "#000000");
}

export function startFramingStep() {
  time.addEventListener("input", () => change({ atSeconds: time.valueAsNumber / frameRate() }));
  cropBars.addEventListener("change", () => change({ cropBars: cropBars.checked }));
  neverEnlarge.addEventListener("change", () => change({ neverEnlarge: neverEnlarge.checked }));
  colour.addEventListener("input", () => change({ colour: colour.value }));
  startFocusPad();
  watch(draw);
}
