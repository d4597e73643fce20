// Making and changing elements. A string always becomes text, never markup.

/** @typedef {Node | string | false | null | undefined} Child */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string>} attributes
 * @param {...Child} children
 */
export function element(tag, attributes = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children.flatMap((child) => child || []));
  return made;
}

/**
 * @param {Record<string, string>} attributes
 * @param {(event: MouseEvent) => unknown} onClick
 * @param {...Child} children
 */
export function button(attributes, onClick, ...children) {
  const made = element("button", { type: "button", ...attributes }, ...children);
  made.addEventListener("click", onClick);
  return made;
}

/**
 * @template {HTMLElement} [Kind=HTMLElement]
 * @param {string} id
 * @param {new () => Kind} [kind]
 * @returns {Kind}
 */
export function byId(id, kind) {
  const found = document.getElementById(id);
  if (!(found instanceof (kind ?? HTMLElement))) throw new Error(`The page has no fitting #${id}`);
  return /** @type {Kind} */ (found);
}

/**
 * Sets the text only if it differs, which preserves the user's selection.
 * @param {HTMLElement} target
 * @param {string} text
 */
export function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

/** @type {WeakMap<HTMLElement, string>} */
const drawn = new WeakMap();

/**
 * Replaces `target`'s children unless they were made from equal `facts`, so that the keyboard's focus stays and a
 * screen reader does not repeat itself.
 * @param {HTMLElement} target
 * @param {unknown} facts
 * @param {() => Child[]} make
 */
export function redraw(target, facts, make) {
  const key = JSON.stringify([facts]);
  if (drawn.get(target) === key) return;
  drawn.set(target, key);
  target.replaceChildren(...make().flatMap((child) => child || []));
}

/**
 * Tells a screen reader.
 * @param {string} text
 */
export function announce(text) {
  byId("announcer").textContent = text;
}
