// The job that is being made: every step changes it here, and draws itself from it.

/** @import {Draft} from "./types.js" */

/** @type {Readonly<Draft>} */
export const draft = {
  clip: null,
  shapes: [],
  current: null,
  modes: new Map(),
  focus: null,
  colour: null,
  cropBars: false,
  neverEnlarge: false,
  folder: "out",
  atSeconds: 0,
  paths: new Map(),
  sizes: new Map(),
  plan: null,
  problem: null,
};

/** @type {(() => void)[]} */
const watchers = [];

/** @param {Partial<Draft>} changes */
export function change(changes) {
  Object.assign(draft, changes);
  for (const watcher of watchers) watcher();
}

/**
 * Calls `watcher` now and after every change. It must not make a change itself before it returns.
 * @param {() => void} watcher
 */
export function watch(watcher) {
  watchers.push(watcher);
  watcher();
}

/** @param {string} path */
export function chooseClip(path) {
  change({ clip: { path }, focus: null, atSeconds: 0, paths: new Map(), sizes: new Map(), plan: null, problem: null });
}
