// Shows the selected meter's values: the table of phases, the harmonics charts and the list of all values.
// The layout relies on the point names that all models share, such as `active_power` and `voltage_l1`.
// Each build function creates its elements once, and returns a function that fills them with new values.

import { createChart, drawSpectra } from "./charts.js";
import { byId, make, setText } from "./dom.js";
import { conversionFactor, formatTime, formatValue, humanize, rowFormatter } from "./format.js";

/** @type {(meta: Meta, name: string) => boolean} */
export const isPolled = (meta, name) =>
  Object.hasOwn(meta.points, name) && meta.groups[meta.points[name].group] !== "off";

/** @type {(renderers: Renderer[]) => Renderer} */
const combineRenderers = (renderers) => (values) => renderers.forEach((render) => render(values));

export const phaseRows = {
  voltage: "Voltage",
  current: "Current",
  active_power: "Active power",
  reactive_power: "Reactive power",
  apparent_power: "Apparent power",
  power_factor: "Power factor",
  voltage_thd: "Voltage THD",
  current_thd: "Current THD",
};

/** @type {(meta: Meta) => Renderer} */
export function buildPhases(meta) {
  const quantities = Object.entries(phaseRows).filter(([name]) => isPolled(meta, `${name}_l1`));
  const suffixes = ["_l1", "_l2", "_l3", ""].filter((end) => quantities.some(([name]) => isPolled(meta, name + end)));
  /** @type {Renderer[]} */
  const renderers = [];
  const rows = quantities.map(([name, title]) => {
    const format = rowFormatter(5);
    const points = suffixes.map((suffix) => name + suffix);
    const cells = points.map((point) => make("td", { "data-point": point }));
    const unit = meta.points[`${name}_l1`].unit ?? "";
    /**
     * A value that cannot be converted to the row's unit is shown with its own.
     * @type {(point: string, value: Value | undefined) => Value | undefined}
     */
    const inRowUnit = (point, value) => {
      if (typeof value !== "number") return value;
      const ownUnit = meta.points[point].unit ?? "";
      const factor = conversionFactor(ownUnit, unit);
      return factor === undefined ? `${formatValue(value)} ${ownUnit || "(no unit)"}` : value * factor;
    };
    renderers.push((values) => {
      const texts = format(points.map((point) => (isPolled(meta, point) ? inRowUnit(point, values[point]) : "")));
      cells.forEach((cell, index) => setText(cell, texts[index]));
    });
    return make("tr", {}, make("th", { scope: "row" }, title, " ", make("span", { class: "muted" }, unit)), ...cells);
  });
  const headers = suffixes.map((suffix) => make("th", { scope: "col" }, suffix.slice(1).toUpperCase() || "Total"));
  byId("phases").replaceChildren(make("thead", {}, make("tr", {}, make("td"), ...headers)), make("tbody", {}, ...rows));
  byId("phases-card").hidden = rows.length === 0;
  return combineRenderers(renderers);
}

/** @type {Chart[]} */
let spectrumCharts = [];

/**
 * Builds one bar chart for each kind of spectrum, such as voltage harmonics, with all its phases in the same chart.
 * @type {(meta: Meta) => Renderer}
 */
export function buildSpectra(meta) {
  for (const chart of spectrumCharts) chart.destroy();
  spectrumCharts = [];
  /** @type {Map<string, [phase: string, name: string][]>} */
  const spectraByTitle = new Map();
  for (const [name, point] of Object.entries(meta.points)) {
    if (point.type !== "spectrum" || !isPolled(meta, name)) continue;
    const [, quantity, phase = ""] = /^(.*?)(?:_(l[123]{1,2}))?$/.exec(name) ?? [];
    const title = humanize(quantity).replace(/ rms$/, "") + (phase.length > 2 ? ", line to line" : "");
    spectraByTitle.set(title, [...(spectraByTitle.get(title) ?? []), [phase, name]]);
  }
  byId("spectra").replaceChildren();
  return combineRenderers(
    [...spectraByTitle].sort(([a], [b]) => a.localeCompare(b)).map(([title, spectra]) => {
      const canvas = make("canvas", { role: "img", "aria-label": `${title}; the numbers are under All values` });
      const header = make("header", {}, make("h2", {}, title), make("span", { class: "muted" }, "by order"));
      byId("spectra").append(make("section", { class: "card" }, header, make("div", { class: "plot" }, canvas)));
      const chart = createChart(canvas, "bar");
      spectrumCharts.push(chart);
      const unit = meta.points[spectra[0][1]].unit ?? "";
      return (values) =>
        drawSpectra(chart, spectra.map(([phase, name]) => [phase, /** @type {Spectrum} */ (values[name] ?? {})]), unit);
    }),
  );
}

/**
 * @param {string} name
 * @param {Point} point
 * @param {HTMLElement} list
 * @returns {Renderer}
 */
function addValue(name, point, list) {
  const cell = make("dd", { "data-point": name });
  const unit = point.unit ? ` ${point.unit}` : "";
  const row = make("div", {}, make("dt", { title: name }, point.title), cell);
  row.classList.toggle("wide", point.type === "spectrum");
  list.append(row);
  return ({ [name]: value = null }) => setText(cell, formatValue(value) + (value === null ? "" : unit));
}

/**
 * Builds the "All values" card, with a collapsible section for each group of points.
 * @type {(meta: Meta) => (state: DeviceState["state"]) => void}
 */
export function buildGroups(meta) {
  byId("groups").replaceChildren();
  const renderers = Object.entries(meta.groups).flatMap(([group, rate]) => {
    const points = Object.entries(meta.points).filter(
      ([, point]) => point.group === group && point.type !== "action" && !point.write_only,
    );
    if (points.length === 0) return [];
    const [list, pollInfo] = [make("dl", { class: "values" }), make("span", { class: "muted" })];
    const render = combineRenderers(points.map(([name, point]) => addValue(name, point, list)));
    byId("groups").append(make("details", {}, make("summary", {}, humanize(group), pollInfo), list));
    const rateText = rate === "off" ? "not polled" : /^\d/.test(rate) ? `every ${rate}` : rate;
    return (/** @type {DeviceState["state"]} */ { [group]: values = {} }) => {
      setText(pollInfo, typeof values.time === "string" ? `${rateText} · ${formatTime(values.time)}` : rateText);
      render(values);
    };
  });
  return (state) => renderers.forEach((render) => render(state));
}
