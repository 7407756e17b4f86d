// The draft: the configuration's text with the changes that are not saved yet. The forms and the YAML editor share it.
// The page never writes YAML itself. A form sends edits, and the bridge makes them in the text, keeping its comments.

import { describeError, HttpError, isLostContact, post, requestOrThrow } from "./api.js";

/** @typedef {{edits: () => Edit[], onError: (message: string) => void}} TypedInput */

/** The file as it was loaded. `tag` is its ETag. */
export const saved = { text: "", tag: "", tree: /** @type {Tree} */ ({}) };

/**
 * The text, and the result of its last check. `conflict` is set once a save has found that somebody else has changed
 * the file. `saved` is then their version.
 * @type {CheckedText & {conflict: boolean}}
 */
export const draft = { text: "", tree: {}, valid: false, problems: [], conflict: false };

/** @type {Map<HTMLElement, TypedInput>} the fields whose input has not reached the text yet */
const typed = new Map();
const changes = new EventTarget();
let checkedText = "";
/** @type {Promise<unknown>} */
let lastTask = Promise.resolve();

// Home Assistant removes the page's frame without warning when the user opens another panel. A copy in sessionStorage
// lets them carry on when they come back in the same tab.
const storageKey = `meterbridge draft ${location.pathname}`;

function storeDraft() {
  try {
    if (draft.text === saved.text) sessionStorage.removeItem(storageKey);
    else sessionStorage.setItem(storageKey, JSON.stringify({ saved, text: draft.text, conflict: draft.conflict }));
  } catch {
    // The browser blocks sessionStorage, or it is full. The draft is then kept only in memory.
  }
}

try {
  const stored = JSON.parse(sessionStorage.getItem(storageKey) ?? "null");
  Object.assign(saved, stored?.saved);
  if (stored) Object.assign(draft, { text: stored.text, conflict: stored.conflict });
} catch {
  // There is no draft to carry on with.
}

function notify() {
  storeDraft();
  changes.dispatchEvent(new Event("change"));
}

/**
 * Calls `listener` now, and after every change of the draft until `signal` is aborted.
 * @param {AbortSignal | undefined} signal
 * @param {() => void} listener
 */
export function watchDraft(signal, listener) {
  changes.addEventListener("change", listener, { signal });
  listener();
}

export const hasChanges = () => draft.text !== saved.text || typed.size > 0;
export const isChecked = () => draft.text === checkedText;
/** @param {HTMLElement} field */
export const isBeingTyped = (field) => typed.has(field);

/**
 * Runs tasks one at a time, because each starts from the text that the one before has left.
 * @template T
 * @param {() => Promise<T>} task
 */
function enqueue(task) {
  const result = lastTask.then(task).finally(notify);
  lastTask = result.catch(() => {});
  return result;
}

/**
 * Checks a text after making the edits in it. The draft stays as it is.
 * @type {(text: string, edits?: Edit[]) => Promise<CheckedText>}
 */
export const preview = (text, edits = []) => post("config/check", { text, edits });

/** @param {Edit[]} edits */
async function apply(edits) {
  if (edits.length === 0 && isChecked()) return;
  const before = draft.text;
  const { text, tree, valid, problems } = await preview(before, edits);
  // The user has typed on in the YAML editor, which will ask for another check.
  if (draft.text !== before) return;
  Object.assign(draft, { text: edits.length ? text : before, tree, valid, problems });
  checkedText = draft.text;
}

async function applyTyped() {
  await apply([]);
  for (const [field, input] of typed) {
    try {
      await apply(input.edits());
    } catch (error) {
      input.onError(describeError(error));
      if (isLostContact(error)) throw error;
    }
    if (typed.get(field) === input) typed.delete(field);
  }
}

/**
 * Notes that a field has new input. It goes into the text at the next flush, edit or save.
 * @param {HTMLElement} field
 * @param {TypedInput} input
 */
export function noteInput(field, input) {
  typed.set(field, input);
  changes.dispatchEvent(new Event("change"));
}

/** Brings all input into the text, and checks it. */
export const flush = () => enqueue(applyTyped);

/** @param {() => Edit[]} makeEdits called once all earlier changes are in the draft's tree */
export const edit = (makeEdits) =>
  enqueue(async () => {
    await applyTyped();
    await apply(makeEdits());
  });

/**
 * Replaces the whole text. Call flush to have it checked.
 * @param {string} text
 */
export function replaceText(text) {
  draft.text = text;
  notify();
}

async function fetchFile() {
  const response = await requestOrThrow("config", 8);
  const text = await response.text();
  return { file: await preview(text), text, tag: response.headers.get("ETag") ?? "" };
}

async function startFromFile() {
  const { file, text, tag } = await fetchFile();
  Object.assign(saved, { text, tag, tree: file.tree });
  Object.assign(draft, file, { text, conflict: false });
  checkedText = text;
  typed.clear();
}

/** Brings the draft up to date. Without unsaved changes, it follows the file, which somebody else may have changed. */
export const refreshDraft = () =>
  enqueue(async () => {
    await applyTyped();
    if (!hasChanges()) await startFromFile();
  });

/** Drops the unsaved changes, and returns a function that brings them back. */
export const discard = () =>
  enqueue(async () => {
    const earlier = { saved: { ...saved }, text: draft.text, conflict: draft.conflict };
    await startFromFile();
    return () => {
      Object.assign(saved, earlier.saved);
      draft.conflict = earlier.conflict;
      replaceText(earlier.text);
    };
  });

/**
 * Saves the draft. Unless the result is "saved", the draft's text stays as it is.
 * @param {boolean} [overwrite] whether the user has agreed to replace somebody else's changes
 * @returns {Promise<"saved" | "invalid" | "conflict">}
 */
export const save = (overwrite = false) =>
  enqueue(async () => {
    await applyTyped();
    if (draft.conflict && !overwrite) return "conflict";
    if (!draft.valid) return "invalid";
    const sent = draft.text;
    try {
      const headers = new Headers(saved.tag ? { "If-Match": saved.tag } : {});
      await requestOrThrow("config", 60, { method: "PUT", headers, body: sent });
    } catch (error) {
      if (!(error instanceof HttpError) || ![412, 422].includes(error.status)) throw error;
      if (error.status === 422) {
        Object.assign(draft, { valid: false, problems: error.problems });
        return "invalid";
      }
      const { file, text, tag } = await fetchFile();
      Object.assign(saved, { text, tag, tree: file.tree });
      draft.conflict = true;
      return "conflict";
    }
    // The file is read back, so that a password that was typed is hidden again.
    const { file, text, tag } = await fetchFile();
    Object.assign(saved, { text, tag, tree: file.tree });
    draft.conflict = false;
    if (draft.text === sent) {
      Object.assign(draft, file, { text });
      checkedText = text;
    }
    return "saved";
  });
