// Lists the errors and warnings of the draft, each with a way to its line in the YAML editor.

import { keyedList, make, setText } from "./dom.js";
import { pluralize, sentence } from "./format.js";
import { linkTo } from "./route.js";
import { isWithin } from "./tree.js";
import { foldout } from "./widgets.js";

/** @type {(problem: Problem) => Tone} */
export const toneOf = (problem) => (problem.severity === "error" ? "bad" : "warn");

/** @param {Problem} problem */
export const isError = (problem) => problem.severity === "error";

/**
 * Whether the device's `reverse` makes a point null. The warning about that key lists such points by name.
 * @type {(problems: Problem[], device: Path, point: string) => boolean}
 */
export const isLostByReverse = (problems, device, point) =>
  problems.some(({ path, message }) => isWithin(path, [...device, "reverse"]) && message.split(/\W+/).includes(point));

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

/** Like problemList, but the warnings are folded away, because they do not keep the user from going on. */
export function foldedProblemList() {
  const [errors, warnings] = [problemList(), problemList()];
  const folded = foldout("", warnings.element);
  /** @param {Problem[]} problems */
  function show(problems) {
    const mild = problems.filter((problem) => !isError(problem));
    errors.show(problems.filter(isError));
    warnings.show(mild);
    folded.hidden = mild.length === 0;
    setText(/** @type {HTMLElement} */ (folded.firstChild), pluralize(mild.length, "warning"), "warn");
  }
  return { element: make("div", { class: "folded-problems" }, errors.element, folded), show };
}
