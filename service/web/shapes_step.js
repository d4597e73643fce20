// Step 2: choosing shapes, from the daemon's presets or of one's own.

import { byId, element } from "./dom.js";
import { change, draft, watch } from "./draft.js";
import { factsText, sizeText } from "./format.js";
import { stepAtFault } from "./planner.js";
import { showProblem } from "./problem.js";

/** @import {OutputKeys, Preset, Shape} from "./types.js" */

const FIRST_CHOICE = "vertical-1080p";
const GLYPH_PIXELS = 26;
/** Two whole numbers around an x are a size, unless they are this small: people also write 9x16. */
const MAX_RATIO_TERM = 32;

/** @type {Map<Shape, HTMLInputElement>} */
const boxes = new Map();

/** @type {(a: number, b: number) => number} */
const divisor = (a, b) => (b === 0 ? a : divisor(b, a % b));

/** @param {OutputKeys} keys */
function describe({ width, height, aspect }) {
  if (!width || !height)
    return factsText(aspect, width && `${width} wide`, height && `${height} high`) || "As the source";
  const unit = divisor(width, height);
  const simple = Math.max(width, height) / unit <= MAX_RATIO_TERM;
  return factsText(simple && `${width / unit}:${height / unit}`, sizeText({ width, height }));
}

/**
 * A small outline of the shape; dashed if the source decides it.
 * @param {OutputKeys} keys
 */
function glyph({ width, height, aspect }) {
  const [across, down] = width && height ? [width, height] : (aspect ?? "4:3").split(":").map(Number);
  const scale = GLYPH_PIXELS / Math.max(across, down);
  const outline = element("span");
  outline.style.width = `${Math.round(across * scale)}px`;
  outline.style.height = `${Math.round(down * scale)}px`;
  if (!aspect && !(width && height)) outline.style.borderStyle = "dashed";
  return element("span", { class: "glyph" }, outline);
}

/**
 * @param {Shape} shape
 * @param {boolean} chosen
 */
function choose(shape, chosen) {
  const shapes = [...boxes.keys()].filter((each) => (each === shape ? chosen : draft.shapes.includes(each)));
  change({ shapes, current: chosen ? shape : (shapes.find((each) => each === draft.current) ?? shapes[0] ?? null) });
}

/**
 * @param {Shape} shape
 * @param {string} summary
 * @param {string} [description]
 */
function offer(shape, summary, description = "") {
  const box = element("input", { type: "checkbox" });
  box.addEventListener("change", () => choose(shape, box.checked));
  boxes.set(shape, box);
  byId("shapes").append(
    element(
      "label",
      { class: "shape", title: description },
      glyph(shape.implied),
      element(
        "span",
        {},
        element("span", { class: "name" }, shape.name),
        " ",
        element("span", { class: "quiet" }, summary),
      ),
      box,
    ),
  );
  return shape;
}

/**
 * Reads 1280x720, 21:9, 16/9, 2.39:1 or 1.85.
 * @param {string} text
 * @returns {Shape | null}
 */
function parseShape(text) {
  const found = /^(\d*\.?\d+)(?:([x×*:/])(\d*\.?\d+))?$/.exec(
    text.toLowerCase().replace(/\s/g, "").replaceAll(",", "."),
  );
  if (!found) return null;
  const [width, mark, height] = [Number(found[1]), found[2] ?? ":", Number(found[3] ?? 1)];
  if (width === 0 || height === 0 || (!found[2] && width > MAX_RATIO_TERM)) return null;
  const isSize = !":/".includes(mark) && Math.max(width, height) > MAX_RATIO_TERM;
  const keys = isSize ? { width, height } : { aspect: `${width}:${height}` };
  return { name: keys.aspect ?? `${width}x${height}`, keys, implied: keys };
}

/** @param {Event} event */
function addOwnShape(event) {
  event.preventDefault();
  const field = byId("own-shape-text", HTMLInputElement);
  const shape = parseShape(field.value);
  byId("own-shape-problem").textContent = shape ? "" : "Write a shape like 21:9, or a size like 1280x720.";
  if (!shape) return;
  field.value = "";
  choose([...boxes.keys()].find((each) => each.name === shape.name) ?? offer(shape, "Your own"), true);
}

/** @param {Preset[]} presets */
export function startShapesStep(presets) {
  const shapes = presets.map(({ name, description, output }) =>
    offer({ name, keys: { preset: name }, implied: output }, describe(output), description),
  );
  const first = shapes.find((shape) => shape.name === FIRST_CHOICE);
  if (first) choose(first, true);
  byId("own-shape").addEventListener("submit", addOwnShape);
  watch(() => {
    for (const [shape, box] of boxes) box.checked = draft.shapes.includes(shape);
    showProblem(byId("shapes-problem"), stepAtFault() === "shapes" ? draft.problem : null);
  });
}
