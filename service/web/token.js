// Asking for the daemon's token, and keeping it for as long as the tab lives.

import { byId } from "./dom.js";

const KEY = "stretchd-token";
const gate = byId("gate");
const field = byId("token", HTMLInputElement);
const forget = byId("forget-token");

/**
 * A browser may forbid storage; the token then lasts until the page is left.
 * @template Result
 * @param {(storage: Storage) => Result} use
 */
function withStorage(use) {
  try {
    return use(sessionStorage);
  } catch {
    return null;
  }
}

let token = withStorage((storage) => storage.getItem(KEY)) ?? "";
/** @type {Promise<void> | null} */
let asking = null;

export const hasToken = () => token !== "";

/** The Authorization header, or "". It is sent as UTF-8, since fetch throws on a mistyped wide character. */
export function authorization() {
  return token && `Bearer ${String.fromCharCode(...new TextEncoder().encode(token))}`;
}

/** @param {boolean} open */
function showGate(open) {
  gate.hidden = !open;
  byId("workspace").hidden = byId("shortcuts").hidden = open;
  forget.hidden = !hasToken();
}

/** Shows the workspace, once the daemon has accepted a request. */
export function admit() {
  if (!asking && byId("workspace").hidden) showGate(false);
}

/**
 * Resolves when there is another token to try.
 * @param {string} refused the header that the daemon turned down
 */
export function askForToken(refused) {
  if (!asking && refused !== authorization()) return Promise.resolve();
  asking ??= new Promise((resolve) => {
    byId("gate-problem").textContent = token && "The daemon did not accept that token.";
    token = "";
    withStorage((storage) => storage.removeItem(KEY));
    for (const dialog of document.querySelectorAll("dialog")) dialog.close();
    showGate(true);
    field.focus();
    gate.addEventListener(
      "submit",
      () => {
        token = field.value.trim();
        field.value = "";
        byId("gate-problem").textContent = "";
        withStorage((storage) => storage.setItem(KEY, token));
        asking = null;
        resolve();
      },
      { once: true },
    );
  });
  return asking;
}

gate.addEventListener("submit", (event) => event.preventDefault());
forget.addEventListener("click", () => {
  withStorage((storage) => storage.removeItem(KEY));
  location.reload();
});
