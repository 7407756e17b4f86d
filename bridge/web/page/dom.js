// Helpers for creating and updating DOM elements. The page is built from elements and text nodes, never from HTML
// strings, so that text such as a device's title cannot inject markup.

/** @param {string} id */
export const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/**
 * Creates an element with the given attributes and children.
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
 * Sets an element's text and, optionally, its status colour. Unchanged text is not written again, because that would
 * clear the user's text selection and make a screen reader repeat it.
 * @param {HTMLElement} element
 * @param {string} text
 * @param {Tone} [tone]
 */
export function setText(element, text, tone) {
  if (element.textContent !== text) element.textContent = text;
  if (tone) element.dataset.tone = tone;
}

/**
 * Like setText, but hides the element if the text is empty.
 * @param {HTMLElement} element
 * @param {string} text
 * @param {Tone} [tone]
 */
export function setTextOrHide(element, text, tone) {
  setText(element, text, tone);
  element.hidden = !text;
}

/** @type {WeakMap<HTMLElement, string>} */
const builtFrom = new WeakMap();

/**
 * Replaces the element's children with the result of `build`, but only if `source` has changed since the last call.
 * @param {HTMLElement} element
 * @param {unknown} source
 * @param {() => Node[]} build
 */
export function rebuildIfChanged(element, source, build) {
  const key = JSON.stringify(source);
  if (builtFrom.get(element) === key) return;
  builtFrom.set(element, key);
  element.replaceChildren(...build());
}

/**
 * Returns a function that shows a list of items in `container`. An item keeps its element for as long as its key stays
 * the same, so a refresh neither takes the focus away nor swallows a click.
 * @template Item
 * @param {HTMLElement} container
 * @param {(item: Item) => unknown} keyOf
 * @param {(item: Item) => {element: HTMLElement, update?: (item: Item) => void}} create
 * @returns {(items: Item[]) => void}
 */
export function keyedList(container, keyOf, create) {
  /** @type {Map<string, ReturnType<typeof create>>} */
  let rows = new Map();
  return (items) => {
    const earlier = rows;
    rows = new Map();
    for (const item of items) {
      let key = JSON.stringify(keyOf(item));
      while (rows.has(key)) key += "+";
      const row = earlier.get(key) ?? create(item);
      row.update?.(item);
      rows.set(key, row);
    }
    for (const [key, { element }] of earlier) if (!rows.has(key)) element.remove();
    let next = container.firstElementChild;
    for (const { element } of rows.values()) {
      if (element === next) next = element.nextElementSibling;
      else container.insertBefore(element, next);
    }
  };
}
