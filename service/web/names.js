// Paths in the media folder.

/** A name may have 255 bytes. This leaves room for a number and an extension. */
const MAX_STEM_BYTES = 230;

/** @param {string} text */
const byteLength = (text) => new TextEncoder().encode(text).length;

/** @param {string} url */
export const isPath = (url) => !/^[a-z][a-z0-9+.-]*:\/\//i.test(url);

/** @param {string} path */
export const baseName = (path) => path.slice(path.lastIndexOf("/") + 1);

/**
 * The name without its extension, and the extension with its dot.
 * @param {string} name
 * @returns {[string, string]}
 */
export function splitExtension(name) {
  const dot = name.search(/(?<=.)\.[a-z0-9]{1,8}$/is);
  return dot < 0 ? [name, ""] : [name.slice(0, dot), name.slice(dot)];
}

/**
 * `path` as a job must spell it, so that it is not taken for a protocol or for standard input.
 * @param {string} path
 */
export const asUrl = (path) => (/^[^/]*:|^-$/.test(path) ? `./${path}` : path);

/**
 * The first of `folder/stem+tag+extension`, `…-2+extension` and so on that is not taken. A long stem is truncated.
 * @param {{folder: string, stem: string, tag?: string, extension: string}} wanted
 * @param {(path: string) => Promise<boolean>} taken
 */
export async function freePath({ folder, stem, tag = "", extension }, taken) {
  const characters = [...stem];
  while (characters.length > 0 && byteLength(characters.join("") + tag) > MAX_STEM_BYTES) characters.pop();
  const start = `${folder}/`.replace(/\/+/g, "/").replace(/^\/$/, "") + characters.join("") + tag;
  for (let number = 1; ; number++) {
    const path = number === 1 ? start + extension : `${start}-${number}${extension}`;
    if (!(await taken(path))) return path;
  }
}

/** Unguessable. crypto.randomUUID is missing on a page served over plain HTTP. */
export function randomName() {
  return Array.from(crypto.getRandomValues(new Uint8Array(16)), (byte) => byte.toString(16).padStart(2, "0")).join("");
}
