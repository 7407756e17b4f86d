// Shows the readings of a meter that is being checked: the main figures, the phases, and all others on request.

import { keyedList, make, setText } from "./dom.js";
import { formatValue, rowFormatter } from "./format.js";
import { phaseRows } from "./readings.js";
import { foldout } from "./widgets.js";

const headlineNames = ["active_power", "active_energy_import", "active_energy_export", "frequency"];
const phaseQuantities = /** @type {const} */ (["voltage", "current", "active_power", "power_factor"]);
const phases = ["l1", "l2", "l3"];

/** @type {(reading: Reading | undefined) => Value} */
function valueOf(reading) {
  const text = reading?.value ?? null;
  return text !== null && /^-?\d+(\.\d+)?(e[-+]?\d+)?$/.test(text) ? Number(text) : text;
}

/** @param {Reading} first */
function makeHeadline(first) {
  const [number, format] = [make("span"), rowFormatter(first.name.includes("energy") ? 7 : 4)];
  const value = make("dd", { "data-point": first.name }, number, " ", make("small", {}, first.unit ?? ""));
  const update = (/** @type {Reading} */ reading) => setText(number, format([valueOf(reading)])[0]);
  return { element: make("div", {}, make("dt", { class: "muted" }, first.title), value), update };
}

/** @typedef {{title: string, readings: (Reading | undefined)[]}} PhaseRow */

/** @param {PhaseRow} first */
function makePhaseRow({ title, readings: firstReadings }) {
  const format = rowFormatter(4);
  const unit = firstReadings[0]?.unit ?? "";
  const cells = firstReadings.map((reading) => make("td", { "data-point": reading?.name ?? "" }));
  const header = make("th", { scope: "row" }, title, " ", make("span", { class: "muted" }, unit));
  /** @param {PhaseRow} row */
  const update = ({ readings }) =>
    format(readings.map(valueOf)).forEach((text, index) => {
      const ownUnit = readings[index]?.unit ?? "";
      setText(cells[index], ownUnit === unit ? text : `${text} ${ownUnit}`);
    });
  return { element: make("tr", {}, header, ...cells), update };
}

/** @param {Reading} first */
function makeValue(first) {
  const cell = make("dd");
  const update = (/** @type {Reading} */ { value, unit }) =>
    setText(cell, value === null ? formatValue(null) : `${value} ${unit ?? ""}`);
  return { element: make("div", {}, make("dt", {}, first.title), cell), update };
}

export function liveReadings() {
  const [headlines, body, values] = [
    make("dl", { class: "headlines" }),
    make("tbody"),
    make("dl", { class: "values" }),
  ];
  const headers = phases.map((phase) => make("th", { scope: "col" }, phase.toUpperCase()));
  const table = make("table", {}, make("thead", {}, make("tr", {}, make("td"), ...headers)), body);
  const all = foldout("All readings", values);
  const element = make("div", { class: "stack readings", hidden: "" }, headlines, table, all);
  const keyOf = (/** @type {Reading} */ { name, unit }) => [name, unit];
  const showHeadlines = keyedList(headlines, keyOf, makeHeadline);
  const showValues = keyedList(values, keyOf, makeValue);
  const showPhases = keyedList(
    body,
    (/** @type {PhaseRow} */ { readings }) => readings.map((one) => one && keyOf(one)),
    makePhaseRow,
  );

  /** @param {Reading[]} readings none, while the meter is not being read */
  function show(readings) {
    element.hidden = readings.length === 0;
    const byName = new Map(readings.map((reading) => [reading.name, reading]));
    const hasPhases = phaseQuantities.some((name) => byName.has(`${name}_l2`));
    const names = hasPhases ? headlineNames : [...headlineNames.slice(0, 3), "voltage_l1", "current_l1"];
    const main = names.flatMap((name) => byName.get(name) ?? []);
    showHeadlines(main.length ? main : readings.slice(0, 4));
    table.hidden = !hasPhases;
    const rows = phaseQuantities.map((name) => ({
      title: phaseRows[name],
      readings: phases.map((phase) => byName.get(`${name}_${phase}`)),
    }));
    showPhases(rows.filter((row) => row.readings[0]));
    showValues(readings);
  }

  return { element, show };
}
