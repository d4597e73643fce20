// Shows the whole frame, with a ring on the focus point and a box around what `fill` keeps.

import * as api from "./api.js";
import { byId, setText } from "./dom.js";
import { change, draft, watch } from "./draft.js";
import { documentWith, outputOf, sourceOutput } from "./job_document.js";

/** @import {Point, Size} from "./types.js" */

const CENTRE = { x: 0.5, y: 0.5 };
const ARROWS = new Map([
  ["ArrowLeft", [-1, 0]],
  ["ArrowRight", [1, 0]],
  ["ArrowUp", [0, -1]],
  ["ArrowDown", [0, 1]],
]);

const pad = byId("focus-pad");
const ring = byId("focus");
const frame = byId("focus-window");

/** @type {Size | null} The part of the picture that `fill` keeps, from 0 to 1. */
let kept = null;
/** @type {{key: string, clip: unknown, controller: AbortController} | null} */
let measured = null;

/** @type {(value: number, most: number) => number} */
const clamp = (value, most) => Math.min(Math.max(value, 0), most);
/** @param {number} fraction */
const percent = (fraction) => `${fraction * 100}%`;
const focus = () => draft.focus ?? draft.current?.implied.focus ?? CENTRE;

/**
 * Only `fill` has a focus, so moving it chooses that mode.
 * @param {Point} point
 */
function moveTo({ x, y }) {
  if (!draft.current) return;
  change({
    focus: { x: Math.round(clamp(x, 1) * 100) / 100, y: Math.round(clamp(y, 1) * 100) / 100 },
    modes: new Map(draft.modes).set(draft.current, "fill"),
  });
}

/** The window's size comes from the daemon, which accounts for cropped black bars and limits on enlarging. */
async function measure() {
  const { clip, current: shape } = draft;
  if (!shape || !draft.sizes.has(shape)) return;
  const job = documentWith(draft, [
    sourceOutput(draft, shape),
    outputOf({ ...draft, focus: null, colour: null }, shape, "fill"),
  ]);
  const key = JSON.stringify(job);
  if (measured?.key === key && measured.clip === clip) return;
  measured?.controller.abort();
  const mine = (measured = { key, clip, controller: new AbortController() });
  kept = null;
  const plan = await api.plan(job, mine.controller.signal).catch(() => null); // The previews report a fault.
  if (measured !== mine) return;
  if (!plan) {
    measured = null;
    return;
  }
  const [whole, part] = plan.outputs.map(({ source_rect: rect }) => [rect.right - rect.left, rect.bottom - rect.top]);
  kept = { width: part[0] / whole[0], height: part[1] / whole[1] };
  pad.style.setProperty("--shape", String(plan.outputs[0].width / plan.outputs[0].height));
  draw();
}

function draw() {
  const { x, y } = focus();
  const text = `${Math.round(x * 100)}% across, ${Math.round(y * 100)}% down`;
  Object.assign(ring.style, { left: percent(x), top: percent(y) });
  ring.setAttribute("aria-valuenow", String(Math.round(x * 100)));
  ring.setAttribute("aria-valuetext", text);
  setText(byId("focus-text"), text);
  frame.hidden = kept === null;
  if (!kept) return;
  const { width, height } = kept;
  Object.assign(frame.style, {
    left: percent(clamp(x - width / 2, 1 - width)),
    top: percent(clamp(y - height / 2, 1 - height)),
    width: percent(width),
    height: percent(height),
  });
}

/** @param {PointerEvent} event */
function follow(event) {
  const box = pad.getBoundingClientRect();
  moveTo({ x: (event.clientX - box.left) / box.width, y: (event.clientY - box.top) / box.height });
}

export function startFocusPad() {
  pad.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    event.preventDefault();
    pad.setPointerCapture(event.pointerId);
    ring.focus({ preventScroll: true });
    follow(event);
  });
  pad.addEventListener("pointermove", (event) => {
    if (pad.hasPointerCapture(event.pointerId)) follow(event);
  });
  ring.addEventListener("keydown", (event) => {
    const arrow = ARROWS.get(event.key);
    if (!arrow || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    const step = event.shiftKey ? 0.1 : 0.01;
    moveTo({ x: focus().x + arrow[0] * step, y: focus().y + arrow[1] * step });
  });
  byId("centre-focus").addEventListener("click", () => change({ focus: CENTRE }));
  watch(() => {
    measure();
    draw();
  });
}
