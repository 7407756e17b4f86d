// Shows what saving would change in the file. After a conflict, it lets the user decide whose version stays.

import { diffLines } from "./diff.js";
import { make, rebuildIfChanged, setText } from "./dom.js";
import { draft, save, saved, watchDraft } from "./draft.js";
import { problemList } from "./problems.js";
import { goTo } from "./route.js";
import { stepList } from "./steps.js";
import { actions, button, card, hint, linkButton, messageBox, viewHeader } from "./widgets.js";

const contextLines = 3;

/** The lines in which the draft differs from the file, with a few lines around them. */
export function changedLines() {
  const lines = diffLines(saved.text, draft.text);
  /** @param {number} index */
  const isNearChange = (index) =>
    lines.slice(Math.max(0, index - contextLines), index + contextLines + 1).some(({ kind }) => kind !== "same");
  const rows = lines.flatMap(({ kind, text }, index) => {
    if (isNearChange(index)) return make(kind === "added" ? "ins" : kind === "removed" ? "del" : "div", {}, text);
    return index > 0 && isNearChange(index - 1) ? make("div", { class: "muted" }, "…") : [];
  });
  return rows.length ? make("div", { class: "diff code" }, ...rows) : hint("The draft is the same as the file.");
}

/** @type {View} */
export function changesView({ route, signal, info }) {
  const [conflict, lines, problems] = [messageBox(), make("div"), problemList()];
  const overwrite = async () => {
    const outcome = await save(true);
    if (outcome === "saved") return goTo({ view: "settings" });
    throw new Error(outcome === "conflict" ? "The file has changed once more. Look again." : "Fix the errors first.");
  };
  const choices = actions(
    linkButton("Edit my version", { view: "yaml" }),
    button("Replace the file with my version", overwrite, "danger"),
  );
  const explanation =
    "Not saved: somebody else has changed the file since you began. Your changes are all still here. The lines below " +
    "compare your version with the file as it is now, so saving would also undo theirs. Copy what you want to keep " +
    "into your version, or press Discard to take the file as it is.";
  watchDraft(signal, () => {
    setText(conflict, draft.conflict ? explanation : "", "warn");
    choices.hidden = !draft.conflict;
    problems.show(draft.problems);
    rebuildIfChanged(lines, [saved.text, draft.text], () => [changedLines()]);
  });
  return [
    stepList(route),
    viewHeader("Unsaved changes", `Saving adds the lines marked + to ${info.file}, and removes those marked −.`),
    card("", conflict, lines, problems.element, choices),
  ];
}
