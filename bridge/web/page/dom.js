// Everything is built from elements and text nodes, never from markup, so that users' text stays text.

/** @param {string} id */
export const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string>} [attributes]
 * @param {(Node | string)[]} children
 */
export function make(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

/**
 * Leaves unchanged text alone, which keeps a selection, and keeps a screen reader from repeating it.
 * @param {HTMLElement} element
 * @param {string} text
 * @param {Tone} [tone]
 */
export function setText(element, text, tone) {
  if (element.textContent !== text) element.textContent = text;
  if (tone) element.dataset.tone = tone;
}

/**
 * Hides the element while there is nothing to say.
 * @param {HTMLElement} element
 * @param {string} text
 * @param {Tone} [tone]
 */
export function setRemark(element, text, tone) {
  setText(element, text, tone);
  element.hidden = !text;
}

/** @type {WeakMap<HTMLElement, string>} */
const builtFrom = new WeakMap();

/**
 * Replaces the children only if `source` differs from last time.
 * @param {HTMLElement} element
 * @param {unknown} source
 * @param {() => Node[]} build
 */
export function rebuild(element, source, build) {
  const key = JSON.stringify(source);
  if (builtFrom.get(element) === key) return;
  builtFrom.set(element, key);
  element.replaceChildren(...build());
}
