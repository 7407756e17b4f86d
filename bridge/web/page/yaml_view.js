// The YAML editor: a text area with line numbers, which has the draft checked while the user types, and marks the
// lines that have problems. Tab is left to the browser, so that the keyboard can always leave the editor.

import { describeError } from "./api.js";
import { make, rebuildIfChanged, setText } from "./dom.js";
import { draft, flush, isChecked, replaceText, watchDraft } from "./draft.js";
import { pluralize } from "./format.js";
import { isError, problemList, toneOf } from "./problems.js";
import { button, messageBox, viewHeader } from "./widgets.js";

const checkDelayMs = 400;

/**
 * Puts the cursor at a place in the text, and scrolls there.
 * @param {HTMLTextAreaElement} area
 * @param {number} line counted from 1, like the column
 * @param {number} column
 */
function jumpTo(area, line, column) {
  const lines = area.value.split("\n");
  const lineStart = lines.slice(0, line - 1).reduce((length, text) => length + text.length + 1, 0);
  const offset = lineStart + Math.min(column - 1, lines[line - 1]?.length ?? 0);
  area.setSelectionRange(offset, offset);
  area.focus();
  area.scrollTop = (line - 1) * parseFloat(getComputedStyle(area).lineHeight) - area.clientHeight / 2;
}

/**
 * Starts a new line at the indentation of the current one.
 * @param {HTMLTextAreaElement} area
 * @param {KeyboardEvent} event
 */
function indentNewLine(area, event) {
  if (event.key !== "Enter" || event.isComposing) return;
  const before = area.value.slice(0, area.selectionStart);
  const indentation = /^ */.exec(before.slice(before.lastIndexOf("\n") + 1))?.[0];
  // Unlike setting the value, this command can be undone.
  if (indentation && document.execCommand("insertText", false, `\n${indentation}`)) event.preventDefault();
}

/** @type {View} */
export function yamlView({ route, signal, info }) {
  const plain = { wrap: "off", spellcheck: "false", autocapitalize: "off", autocomplete: "off", autocorrect: "off" };
  const area = make("textarea", { ...plain, "aria-label": "The configuration file", "aria-describedby": "yaml-state" });
  const [numbers, marks] = [make("pre"), make("div")];
  const backdrop = make("div", { class: "backdrop", "aria-hidden": "true" }, marks, numbers);
  const state = messageBox();
  state.id = "yaml-state";
  const problems = problemList(({ line, column }) =>
    button(`Line ${line}`, () => jumpTo(area, line ?? 1, column ?? 1), "link"),
  );
  // A text area turns every line ending into "\n".
  const lineEnding = draft.text.includes("\r\n") ? "\r\n" : "\n";
  let timer = 0;

  const check = () => flush().catch((error) => setText(state, `Not checked: ${describeError(error)}`, "bad"));
  area.addEventListener("input", () => {
    replaceText(area.value.replaceAll("\n", lineEnding));
    clearTimeout(timer);
    timer = setTimeout(check, checkDelayMs);
  });
  area.addEventListener("keydown", (event) => indentNewLine(area, event));
  area.addEventListener("scroll", () => (backdrop.style.translate = `0 ${-area.scrollTop}px`));
  signal.addEventListener("abort", () => clearTimeout(timer));

  /** @param {Problem} problem */
  function makeMark(problem) {
    const mark = make("div", { class: "mark", "data-tone": toneOf(problem), "data-line": String(problem.line) });
    mark.style.setProperty("--line-number", String(problem.line));
    return mark;
  }

  watchDraft(signal, () => {
    const text = draft.text.replace(/\r\n?/g, "\n");
    if (area.value !== text) area.value = text;
    const count = text.split("\n").length;
    rebuildIfChanged(numbers, count, () => [
      new Text(Array.from({ length: count }, (_, index) => index + 1).join("\n")),
    ]);
    if (!isChecked()) return;
    const errors = draft.problems.filter(isError).length;
    setText(state, errors ? `${pluralize(errors, "error")} to fix:` : "No errors.", errors ? "bad" : "good");
    area.setAttribute("aria-invalid", String(errors > 0));
    problems.show(draft.problems);
    marks.replaceChildren(...draft.problems.filter(({ line }) => line !== null).map(makeMark));
  });
  // This runs after setup.js has put the view into the document and focused its heading.
  if (Number(route.line) > 0) queueMicrotask(() => jumpTo(area, Number(route.line), 1));

  const secrets = "A saved password reads “(hidden)”. Leave that as it is, or type a new one in its place.";
  const editor = make("div", { class: "editor code" }, backdrop, area);
  return [
    viewHeader("YAML editor", "The whole of ", make("code", {}, info.file), `. ${secrets}`),
    make("div", { class: "yaml" }, editor, make("div", { class: "verdict stack" }, state, problems.element)),
  ];
}
