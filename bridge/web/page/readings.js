// A meter's values, laid out by the common point names. Each builder returns what fills it with a reading.

import { createChart, drawSpectra } from "./charts.js";
import { byId, make, setText } from "./dom.js";
import { formatTime, formatValue, inWords, roundedPower, rowFormatter } from "./format.js";

/** @type {(meta: Meta, name: string) => boolean} */
const isPolled = (meta, name) => Object.hasOwn(meta.points, name) && meta.groups[meta.points[name].group] !== "off";

/** @type {(painters: Painter[]) => Painter} */
const together = (painters) => (values) => painters.forEach((paint) => paint(values));

/** @type {(meta: Meta) => Painter} */
export function buildHeadlines(meta) {
  const energy = isPolled(meta, "active_energy_import") ? "active_energy_import" : "active_energy";
  const names = ["active_power", energy, "power_factor", "frequency", "voltage", "current"];
  const list = byId("headlines");
  list.replaceChildren();
  const shown = names.filter((name) => isPolled(meta, name));
  return together(
    shown.map((name) => {
      const { title, unit = "" } = meta.points[name];
      const [figure, suffix, format] = [make("span"), make("small"), rowFormatter(7)];
      const term = make("dt", { class: "muted" }, title);
      list.append(make("div", {}, term, make("dd", { "data-point": name }, figure, " ", suffix)));
      return (values) => {
        const value = values[name];
        const isPower = unit === "W" && typeof value === "number";
        const [text, after] = isPower ? roundedPower(value) : [format([value])[0], unit];
        setText(figure, text);
        setText(suffix, after);
      };
    }),
  );
}

const phaseRows = {
  voltage: "Voltage",
  current: "Current",
  active_power: "Active power",
  reactive_power: "Reactive power",
  apparent_power: "Apparent power",
  power_factor: "Power factor",
  voltage_thd: "Voltage THD",
  current_thd: "Current THD",
};

/** @type {(meta: Meta) => Painter} */
export function buildPhases(meta) {
  const quantities = Object.entries(phaseRows).filter(([name]) => isPolled(meta, `${name}_l1`));
  const suffixes = ["_l1", "_l2", "_l3", ""].filter((end) => quantities.some(([name]) => isPolled(meta, name + end)));
  /** @type {Painter[]} */
  const painters = [];
  const rows = quantities.map(([name, title]) => {
    const format = rowFormatter(5);
    const points = suffixes.map((suffix) => name + suffix);
    const cells = points.map((point) => make("td", { "data-point": point }));
    painters.push((values) => {
      const texts = format(points.map((point) => (isPolled(meta, point) ? values[point] : "")));
      cells.forEach((cell, index) => setText(cell, texts[index]));
    });
    const unit = make("span", { class: "muted" }, meta.points[`${name}_l1`].unit ?? "");
    return make("tr", {}, make("th", { scope: "row" }, title, " ", unit), ...cells);
  });
  const heads = suffixes.map((suffix) => make("th", { scope: "col" }, suffix.slice(1).toUpperCase() || "Total"));
  byId("phases").replaceChildren(make("thead", {}, make("tr", {}, make("td"), ...heads)), make("tbody", {}, ...rows));
  byId("phases-card").hidden = rows.length === 0;
  return together(painters);
}

/** @type {Chart[]} */
let spectrumCharts = [];

/**
 * One chart for the phases of each quantity.
 * @type {(meta: Meta) => Painter}
 */
export function buildSpectra(meta) {
  for (const chart of spectrumCharts) chart.destroy();
  spectrumCharts = [];
  /** @type {Map<string, [phase: string, name: string][]>} */
  const families = new Map();
  for (const [name, point] of Object.entries(meta.points)) {
    if (point.type !== "spectrum" || !isPolled(meta, name)) continue;
    const [, quantity, phase = ""] = /^(.*?)(?:_(l[123]{1,2}))?$/.exec(name) ?? [];
    const title = inWords(quantity).replace(/ rms$/, "") + (phase.length > 2 ? ", line to line" : "");
    families.set(title, [...(families.get(title) ?? []), [phase, name]]);
  }
  byId("spectra").replaceChildren();
  return together(
    [...families].sort(([a], [b]) => a.localeCompare(b)).map(([title, members]) => {
      const canvas = make("canvas", { role: "img", "aria-label": `${title}; the numbers are under All values` });
      const header = make("header", {}, make("h2", {}, title), make("span", { class: "muted" }, "by order"));
      byId("spectra").append(make("section", { class: "card" }, header, make("div", { class: "plot" }, canvas)));
      const chart = createChart(canvas, "bar");
      spectrumCharts.push(chart);
      const unit = meta.points[members[0][1]].unit ?? "";
      return (values) =>
        drawSpectra(chart, members.map(([phase, name]) => [phase, /** @type {Spectrum} */ (values[name] ?? {})]), unit);
    }),
  );
}

/**
 * @param {string} name
 * @param {Point} point
 * @param {HTMLElement} list
 * @returns {Painter}
 */
function addValue(name, point, list) {
  const cell = make("dd", { "data-point": name });
  const unit = point.unit ? ` ${point.unit}` : "";
  const row = make("div", {}, make("dt", { title: name }, point.title), cell);
  row.classList.toggle("wide", point.type === "spectrum");
  list.append(row);
  return ({ [name]: value = null }) => setText(cell, formatValue(value) + (value === null ? "" : unit));
}

/** @type {(meta: Meta) => (state: DeviceState["state"]) => void} */
export function buildGroups(meta) {
  byId("groups").replaceChildren();
  const painters = Object.entries(meta.groups).flatMap(([group, rate]) => {
    const points = Object.entries(meta.points).filter(
      ([, point]) => point.group === group && point.type !== "action" && !point.write_only,
    );
    if (points.length === 0) return [];
    const [list, when] = [make("dl", { class: "values" }), make("span", { class: "muted" })];
    const paint = together(points.map(([name, point]) => addValue(name, point, list)));
    byId("groups").append(make("details", {}, make("summary", {}, inWords(group), when), list));
    const pace = rate === "off" ? "not polled" : /^\d/.test(rate) ? `every ${rate}` : rate;
    return (/** @type {DeviceState["state"]} */ { [group]: values = {} }) => {
      setText(when, typeof values.time === "string" ? `${pace} · ${formatTime(values.time)}` : pace);
      paint(values);
    };
  });
  return (state) => painters.forEach((paint) => paint(state));
}
