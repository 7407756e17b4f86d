// Reads values from the configuration's tree, in every form in which the file may give them.

/**
 * @param {Tree} node
 * @returns {node is Record<string, Tree>}
 */
export const isMap = (node) => typeof node === "object" && node !== null && !Array.isArray(node);

/** @type {(tree: Tree, path: Path) => Tree} */
export function valueAt(tree, path) {
  let node = tree;
  for (const step of path) {
    if (typeof step === "number") node = Array.isArray(node) ? node[step] : undefined;
    else node = isMap(node) && Object.hasOwn(node, step) ? node[step] : undefined;
  }
  return node;
}

/**
 * The scalar at a path, or "" if there is none.
 * @type {(tree: Tree, path: Path) => string}
 */
export function textAt(tree, path) {
  const node = valueAt(tree, path);
  return typeof node === "string" ? node : "";
}

/**
 * The paths of a list's items. A list of one may be written without brackets, and that item's path has no index.
 * @type {(tree: Tree, path: Path) => Path[]}
 */
export function itemPaths(tree, path) {
  const node = valueAt(tree, path);
  if (Array.isArray(node)) return node.map((_, index) => [...path, index]);
  return node === undefined || node === null ? [] : [path];
}

/**
 * A list of keywords, which are not case-sensitive.
 * @type {(tree: Tree, path: Path) => string[]}
 */
export const wordsAt = (tree, path) => itemPaths(tree, path).map((item) => textAt(tree, item).trim().toLowerCase());

/** @type {(tree: Tree, path: Path) => string[]} */
export function keysAt(tree, path) {
  const node = valueAt(tree, path);
  return isMap(node) ? Object.keys(node) : [];
}

/** @type {(path: Path | null, start: Path) => boolean} */
export const isWithin = (path, start) => path !== null && start.every((step, index) => path[index] === step);

/**
 * Whether a value uses an environment variable. `$${` stands for a literal `${`.
 * @param {Tree} node
 */
export const hasVariable = (node) =>
  JSON.stringify(node ?? "")
    .replaceAll("$${", "")
    .includes("${");

/** @param {string} text */
export const withoutEscapes = (text) => (hasVariable(text) ? text : text.replaceAll("$${", () => "${"));

/** @param {string} text */
export const isOn = (text) => /^(true|on|yes)$/i.test(text.trim());

/** @param {string} text */
export const isOff = (text) => /^(false|off|no|0)$/i.test(text.trim());

/**
 * The edit that gives a key a value, or removes the key if the value is "", null or undefined. A map or list that would
 * be left empty is removed as a whole, because `multiply:` without a value is an error.
 * @type {(tree: Tree, path: Path, value: unknown) => Edit}
 */
export function editFor(tree, path, value) {
  if (value !== "" && value !== null && value !== undefined) return { op: "set", path, value };
  const parentPath = path.slice(0, -1);
  const parent = valueAt(tree, parentPath);
  const size = Array.isArray(parent) ? parent.length : keysAt(tree, parentPath).length;
  const emptiesParent = size === 1 && valueAt(tree, path) !== undefined && typeof parentPath.at(-1) === "string";
  return { op: "remove", path: emptiesParent ? parentPath : path };
}
