// The bar at the bottom of the page that says whether there are unsaved changes, and saves or discards them.

import { byId, make, setText } from "./dom.js";
import { discard, draft, hasChanges, isChecked, save, watchDraft } from "./draft.js";
import { pluralize } from "./format.js";
import { isError, problemList } from "./problems.js";
import { currentRoute, goTo } from "./route.js";
import { actions, button, linkButton } from "./widgets.js";

/** @typedef {"never" | "with changes" | "always"} Visibility */

/**
 * Returns a function that sets when the bar is shown.
 * @param {() => void} onReplaced called when the draft has been replaced as a whole
 */
export function buildSaveBar(onReplaced) {
  const bar = byId("save-bar");
  const state = make("p", { role: "status" });
  const problems = problemList();
  /** @type {Visibility} */
  let visibility = "never";
  /** @type {{outcome: string, text: string, undo?: () => void} | undefined} what was last done, and the text it left */
  let last;

  const review = linkButton("Review", { view: "changes" });
  const undo = button("Undo", () => {
    last?.undo?.();
    onReplaced();
  });
  const discardButton = button("Discard", async () => {
    const bringBack = await discard();
    last = { outcome: "discarded", text: draft.text, undo: bringBack };
    update();
    onReplaced();
  });
  const saveButton = button(
    "Save",
    async () => {
      if (!hasChanges()) return;
      const outcome = await save();
      last = { outcome, text: draft.text };
      update();
      if (outcome === "conflict") goTo({ view: "changes" });
      else if (outcome === "saved" && currentRoute().view !== "yaml") onReplaced();
    },
    "primary",
  );

  function update() {
    if (last?.text !== draft.text) last = undefined;
    const errors = isChecked() ? draft.problems.filter(isError) : [];
    const isRefused = last?.outcome === "invalid" && errors.length > 0;
    const count = pluralize(errors.length, "error");
    if (isRefused) setText(state, `Not saved: ${count}`, "bad");
    else if (hasChanges()) setText(state, errors.length ? `Unsaved changes, with ${count}` : "Unsaved changes", "warn");
    else if (last?.outcome === "saved") setText(state, "Saved and in use.", "good");
    else setText(state, last?.undo ? "Changes discarded." : "No unsaved changes", "plain");
    const { view } = currentRoute();
    const refusals = isRefused && !["yaml", "changes", "settings"].includes(view ?? "") ? errors.slice(0, 3) : [];
    // A warning without a line has no field to stand beside, and may be about a relay that would stay switched on.
    const warnings = draft.problems.filter((problem) => !isError(problem) && problem.line === null);
    problems.show([...refusals, ...warnings.slice(0, 3)]);
    review.hidden = !hasChanges() || view === "changes";
    discardButton.hidden = !hasChanges();
    undo.hidden = hasChanges() || !last?.undo;
    saveButton.hidden = draft.conflict && view === "changes";
    saveButton.classList.toggle("primary", hasChanges());
    bar.hidden = visibility === "never" || (visibility === "with changes" && !hasChanges() && view !== "changes");
  }

  bar.append(problems.element, actions(state, review, undo, discardButton, saveButton));
  watchDraft(undefined, update);
  return (/** @type {Visibility} */ when) => {
    visibility = when;
    update();
  };
}
