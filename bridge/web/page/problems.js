// Lists the errors and warnings of the draft, each with a way to its line in the YAML editor.

import { keyedList, make } from "./dom.js";
import { sentence } from "./format.js";
import { linkTo } from "./route.js";

/** @type {(problem: Problem) => Tone} */
export const toneOf = (problem) => (problem.severity === "error" ? "bad" : "warn");

/** @param {Problem} problem */
export const isError = (problem) => problem.severity === "error";

/** @param {Problem} problem */
const linkToLine = ({ line }) => make("a", { href: linkTo({ view: "yaml", line: String(line) }) }, `Line ${line}`);

/** @param {(problem: Problem) => HTMLElement} [makeJump] the link or button for a problem that has a line */
export function problemList(makeJump = linkToLine) {
  const element = make("ul", { class: "problems", "aria-label": "Problems", "aria-live": "polite" });
  const show = keyedList(
    element,
    (/** @type {Problem} */ problem) => problem,
    (problem) => {
      const text = make("span", {}, isError(problem) ? "" : "Warning: ", sentence(problem.message));
      const parts = problem.line === null ? [text] : [makeJump(problem), text];
      return { element: make("li", { class: "message", "data-tone": toneOf(problem) }, ...parts) };
    },
  );
  return { element, show };
}
