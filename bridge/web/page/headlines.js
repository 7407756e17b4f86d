// Shows the selected meter's large figures: its power, today's energy and a few more.

import { byId, make, setText } from "./dom.js";
import { formatTime, roundedPower, rowFormatter, unitFactor } from "./format.js";
import { isPolled } from "./readings.js";

/** @typedef {(values: Values, energy: RecentEnergy) => void} HeadlineRenderer */

const maxHeadlines = 6;
const todayTitles = { active_energy_import: "Imported", active_energy_export: "Exported", active_energy: "Used" };

/**
 * Adds a figure to the list, and returns a function that fills it in. Powers and energies are shown in the same units
 * for every meter, whichever its mapping has.
 * @param {string} name
 * @param {string} [unit]
 * @returns {(title: string, value: Value | undefined) => void}
 */
function addFigure(name, unit = "") {
  const [term, valueLabel, unitLabel] = [make("dt", { class: "muted" }), make("span"), make("small")];
  byId("headlines").append(make("div", {}, term, make("dd", { "data-point": name }, valueLabel, " ", unitLabel)));
  const format = rowFormatter(7);
  /** @type {(value: Value | undefined) => string[]} */
  const textAndUnit = (value) => {
    if (typeof value !== "number") return [format([value])[0], unit];
    if (/^[mkM]?W$/.test(unit)) return roundedPower(value * unitFactor(unit));
    if (/^[mM]?Wh$/.test(unit)) return [format([(value * unitFactor(unit)) / 1000])[0], "kWh"];
    return [format([value])[0], unit];
  };
  return (title, value) => {
    const [text, shownUnit] = textAndUnit(value);
    setText(term, title);
    setText(valueLabel, text);
    setText(unitLabel, shownUnit);
  };
}

/** @type {(meta: Meta, name: string) => HeadlineRenderer} */
function addPoint(meta, name) {
  const show = addFigure(name, meta.points[name].unit);
  return (values) => show(meta.points[name].title, values[name]);
}

/**
 * Until the bridge's first midnight, today's energy is not known. The gain since the first reading stands in for it.
 * @type {(meta: Meta, counter: string, title: string) => HeadlineRenderer}
 */
function addToday(meta, counter, title) {
  const name = `${counter}_today`;
  const show = addFigure(name, meta.points[name].unit);
  return (values, { [counter]: recent }) => {
    if (typeof values[name] === "number" || !recent) show(`${title} today`, values[name]);
    else show(`${title} since ${formatTime(recent.since, "short")}`, recent.gain);
  };
}

/** @type {(meta: Meta) => HeadlineRenderer} */
export function buildHeadlines(meta) {
  byId("headlines").replaceChildren();
  const polled = (/** @type {string[]} */ names) => names.filter((name) => isPolled(meta, name));
  const renderers = polled(["active_power"]).map((name) => addPoint(meta, name));

  // On a meter that tells the directions apart, `active_energy` is import plus export.
  const directed = polled(["active_energy_import", "active_energy_export"]);
  const counters = directed.length > 0 ? directed : polled(["active_energy"]);
  for (const [counter, title] of Object.entries(todayTitles)) {
    if (!counters.includes(counter) || !isPolled(meta, `${counter}_today`)) continue;
    renderers.push(addToday(meta, counter, title));
  }

  // A computed device's own formulas are what its user wants to see.
  const isFormula = (/** @type {string} */ name) => !/^(re)?active_(power|energy)(_l\d|_(im|ex)port.*)?$/.test(name);
  const others =
    meta.bus === null ? Object.keys(meta.points).filter(isFormula) : ["power_factor", "frequency", "voltage", "current"];
  const rest = polled([...counters.slice(0, 1), ...others]).slice(0, maxHeadlines - renderers.length);
  renderers.push(...rest.map((name) => addPoint(meta, name)));
  return (values, energy) => renderers.forEach((render) => render(values, energy));
}
