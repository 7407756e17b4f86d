// Shows what the doctor has found out about a meter. A cure that is a setting gets a button that makes it.

import { keyedList, make, setText } from "./dom.js";
import { draft, edit, watchDraft } from "./draft.js";
import { pluralize, sentence } from "./format.js";
import { isLostByReverse } from "./problems.js";
import { editFor } from "./tree.js";
import { actions, button, card, foldout, hint, messageBox } from "./widgets.js";

/** @type {Record<Finding["verdict"], [string, Tone]>} */
const verdicts = { fault: ["Problem", "bad"], unsure: ["Cannot tell yet", "plain"], ok: ["Fine", "good"] };

/** @param {Finding["settings"]} settings */
const describeSettings = (settings) =>
  settings
    .map(({ path, value }) =>
      value === null
        ? `no ${path.join(".")}`
        : `${path.join(".")}: ${Array.isArray(value) ? `[${value.join(", ")}]` : value}`,
    )
    .join("; ");

/** @type {(findings: Finding[], watching: boolean) => [string, Tone]} */
function summarize(findings, watching) {
  const faults = findings.filter(({ verdict }) => verdict === "fault").length;
  if (faults) return [`${pluralize(faults, "problem")} found.`, "bad"];
  const more = watching ? " The energy counter is still being watched, but you need not wait for that." : "";
  return [`No problem found.${more}`, "good"];
}

const noEnergyWarning =
  "With only some phases reversed, this meter gives power but no energy (kWh), so the Energy dashboard cannot use " +
  "it. To get the energy, have the backward current transformer turned round, and untick its phase under Corrections.";

/**
 * @param {Path} device
 * @param {AbortSignal} signal
 */
export function findingsCard(device, signal) {
  const [summary, cured, noEnergy] = [messageBox(), messageBox(), messageBox()];
  const [open, passed] = [make("ul", { class: "rows findings" }), make("ul", { class: "rows findings" })];
  const passedFoldout = foldout("", passed);
  const element = card("Wiring and settings", cured, noEnergy, summary, open, passedFoldout);
  watchDraft(signal, () => {
    setText(noEnergy, isLostByReverse(draft.problems, device, "active_energy_import") ? noEnergyWarning : "", "warn");
  });

  /** @param {Finding} first */
  function makeRow({ title, verdict, settings }) {
    const [label, tone] = verdicts[verdict];
    const [detail, cure] = [make("p"), make("p", { class: "cure" })];
    const head = make("div", { class: "split" }, make("b", {}, sentence(title).slice(0, -1)));
    head.append(make("span", { class: "pill", "data-tone": tone }, label));
    const row = make("li", { "data-verdict": verdict }, head, detail, cure);
    const applyCure = async () => {
      await edit(() => settings.map(({ path, value }) => editFor(draft.tree, [...device, ...path], value)));
      setText(cured, `Corrected with “${describeSettings(settings)}”. To undo that, open Corrections below.`, "plain");
      element.querySelector("h3")?.focus();
    };
    if (settings.length) {
      const fix = button("Correct it for me", applyCure, verdict === "fault" ? "primary" : "");
      const setsClock = settings.some(({ path }) => path[0] === "clock_sync");
      const effect = setsClock ? "Once saved, it keeps the meter's clock right." : "The meter is not changed.";
      row.append(actions(fix, hint(`Sets “${describeSettings(settings)}” in meterbridge. ${effect}`)));
    }
    /** @param {Finding} finding */
    const update = (finding) => {
      setText(detail, sentence(finding.detail));
      setText(cure, sentence(finding.cure ?? ""));
    };
    return { element: row, update };
  }

  const keyOf = (/** @type {Finding} */ { check, verdict, settings }) => [check, verdict, settings];
  const [showOpen, showPassed] = [keyedList(open, keyOf, makeRow), keyedList(passed, keyOf, makeRow)];

  /** @param {ExamineResult | null} result null while the meter is not being read */
  function show(result) {
    const findings = result?.findings ?? [];
    const having = (/** @type {string} */ wanted) => findings.filter(({ verdict }) => verdict === wanted);
    if (result?.findings) setText(summary, ...summarize(findings, result.watching));
    else setText(summary, result ? "Checking…" : "The check starts once the meter answers.", "plain");
    showOpen([...having("fault"), ...having("unsure")]);
    showPassed(having("ok"));
    passedFoldout.hidden = having("ok").length === 0;
    setText(/** @type {HTMLElement} */ (passedFoldout.firstChild), `${pluralize(having("ok").length, "check")} passed`);
  }

  return { element, show };
}
