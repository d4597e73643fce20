// A job as text to copy.

/** @import {JobDocument} from "./types.js" */

/**
 * JSON in which characters that cannot be seen, or that a clipboard or terminal might change, are escapes.
 * @param {JobDocument} job
 * @param {number} [indent]
 */
export function jsonText(job, indent) {
  /** @param {string} unit */
  const escape = (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return JSON.stringify(job, null, indent).replace(/(?![ \n])[\p{C}\p{Z}]/gu, (found) =>
    found.split("").map(escape).join(""),
  );
}

/**
 * One word to a POSIX shell, whatever it holds.
 * @param {string} text
 */
const shellWord = (text) => (/^[\w./:-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`);

/**
 * It names the token's variable, and is never given the token.
 * @param {JobDocument} job
 * @param {string} page the console's address
 * @param {boolean} needsToken
 */
export function curlLine(job, page, needsToken) {
  const url = new URL("v1/jobs", page);
  const header = needsToken ? ' -H "Authorization: Bearer $STRETCHD_TOKEN"' : "";
  return `curl ${shellWord(url.origin + url.pathname)}${header} -d ${shellWord(jsonText(job))}`;
}
