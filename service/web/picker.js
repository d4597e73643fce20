// The dialog that walks the daemon's media folder.

import * as api from "./api.js";
import { button, byId, element } from "./dom.js";
import { bytesText } from "./format.js";
import { problemOf, showProblem } from "./problem.js";

/** @import {Entry} from "./types.js" */

const dialog = byId("picker", HTMLDialogElement);
const list = byId("picker-entries");
const more = byId("picker-more");

/** @type {string[]} */
let folder = [];
/** @type {(path: string) => void} */
let onPick = () => {};
let requests = 0;

/** @param {Entry} entry */
function row({ name, type, bytes }) {
  const path = [...folder, name];
  const pick = () => {
    dialog.close();
    onPick(path.join("/"));
  };
  return element(
    "li",
    {},
    button(
      { class: type },
      type === "folder" ? () => show(path) : pick,
      element("span", { class: "name" }, name),
      element("span", { class: "quiet" }, type === "folder" ? "Folder\u00a0›" : bytesText(bytes ?? 0)),
    ),
  );
}

function drawCrumbs() {
  byId("picker-path").replaceChildren(
    ...["Media", ...folder].flatMap((name, depth) => {
      const path = folder.slice(0, depth);
      const crumb = button({ class: "plain name" }, () => show(path), name);
      if (depth === folder.length) crumb.setAttribute("aria-current", "location");
      return depth === 0 ? [crumb] : ["/", crumb];
    }),
  );
}

/**
 * @param {string[]} path
 * @param {string} cursor adds the page that starts there
 */
async function show(path, cursor = "") {
  const request = ++requests;
  const page = await api.listing(path.join("/"), cursor).catch(problemOf);
  if (request !== requests) return;
  folder = path;
  drawCrumbs();
  const { entries, next_cursor: next } = "entries" in page ? page : { entries: [], next_cursor: null };
  showProblem(byId("picker-problem"), "entries" in page ? null : page);
  const rows = entries.filter((entry) => !entry.name.startsWith(".")).map(row);
  if (!cursor) list.replaceChildren();
  list.append(...rows);
  byId("picker-empty").hidden = list.childElementCount > 0 || !("entries" in page);
  more.hidden = next === null;
  more.onclick = () => show(path, next ?? "");
  (rows[0] ?? byId("picker-path")).querySelector("button")?.focus();
}

/**
 * Opens at the folder that it was last in.
 * @param {(path: string) => void} picked
 */
export function pickClip(picked) {
  onPick = picked;
  dialog.showModal();
  show(folder);
}

byId("close-picker").addEventListener("click", () => dialog.close());
