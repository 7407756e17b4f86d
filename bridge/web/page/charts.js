// Draws the page's charts with Chart.js: a line chart of recent active power, and bar charts of harmonics.

import { roundedPower } from "./format.js";

/**
 * Looks up a colour variable from page.css. It is not cached, so that charts follow a switch to dark or light mode.
 * @param {string} name
 */
const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

/**
 * @param {object} x
 * @param {object} y
 * @param {object} callbacks for the tooltip
 */
function chartOptions(x, y, callbacks) {
  const color = colour("muted");
  // Hide the axis line in both versions of Chart.js: version 3 uses `grid.drawBorder`, and version 4 uses `border`.
  /** @type {(overrides: {ticks?: object, beginAtZero?: boolean}, display: boolean) => object} */
  const axis = (overrides, display) => ({
    ...overrides,
    ticks: { color, maxRotation: 0, ...overrides.ticks },
    grid: { display, color: colour("line"), drawBorder: false },
    border: { display: false },
  });
  return {
    animation: false,
    maintainAspectRatio: false,
    interaction: { mode: "index", intersect: false },
    scales: { x: axis(x, false), y: axis({ beginAtZero: true, ...y }, true) },
    plugins: {
      legend: { align: "end", onClick: null, labels: { color, boxWidth: 8, boxHeight: 8 } },
      tooltip: { callbacks },
    },
  };
}

/**
 * @param {HTMLCanvasElement} canvas
 * @param {"line" | "bar"} type
 */
export function createChart(canvas, type) {
  Chart.defaults.font.family = getComputedStyle(document.body).fontFamily;
  return new Chart(canvas, { type, data: { datasets: [] }, options: { maintainAspectRatio: false, animation: false } });
}

/** @param {number} seconds relative to now, so zero or negative */
function formatAge(seconds) {
  const age = Math.round(-seconds);
  return age === 0 ? "now" : age % 60 === 0 ? `${age / 60} min ago` : `${age} s ago`;
}

/** @typedef {{dataset: {label: string}, label: string, parsed: {x: number, y: number | null}}} TooltipItem */

/**
 * @param {Chart} chart
 * @param {PowerHistory} power
 */
export function drawPower(chart, power) {
  chart.data.datasets = ["", "l1", "l2", "l3"].flatMap((phase) => {
    const watts = power[`active_power${phase && "_"}${phase}`];
    if (!watts) return [];
    const lineColour = colour(phase || "accent");
    /**
     * Draws a dot for a reading with no value on either side. No line reaches it, so it would otherwise be invisible.
     * @param {{dataIndex: number}} point
     */
    const pointRadius = ({ dataIndex }) => ((watts[dataIndex - 1] ?? watts[dataIndex + 1] ?? null) === null ? 2 : 0);
    return {
      label: phase.toUpperCase() || "Total",
      data: watts.map((y, index) => ({ x: -power.age[index], y })),
      borderColor: lineColour,
      backgroundColor: lineColour,
      borderWidth: phase ? 1.5 : 2.25,
      borderJoinStyle: "round",
      fill: phase ? false : { target: "origin", above: `${lineColour}18`, below: `${lineColour}18` },
      pointRadius,
    };
  });
  // The time axis grows with the history, in steps of 30 s. With the full span, the few readings of a bridge that
  // has just started would be squeezed against the right edge.
  const seconds = Math.min(power.span, Math.max(1, Math.ceil((power.age[0] ?? 0) / 30)) * 30);
  const stepSize = seconds > 120 ? 60 : seconds > 30 ? 30 : 10;
  const wattTick = (/** @type {number} */ watts) =>
    Math.abs(watts) < 1000 ? `${watts.toLocaleString()} W` : `${(watts / 1000).toLocaleString()} kW`;
  chart.options = chartOptions(
    { type: "linear", min: -seconds, max: 0, ticks: { stepSize, includeBounds: false, callback: formatAge } },
    { ticks: { maxTicksLimit: 6, callback: wattTick } },
    {
      title: (/** @type {TooltipItem[]} */ [item]) => (item ? formatAge(item.parsed.x) : ""),
      label: (/** @type {TooltipItem} */ { dataset, parsed }) =>
        `${dataset.label}: ${parsed.y === null ? "not known" : roundedPower(parsed.y).join(" ")}`,
    },
  );
  chart.update();
}

/**
 * @param {Chart} chart
 * @param {[phase: string, spectrum: Spectrum][]} spectra
 * @param {string} unit
 */
export function drawSpectra(chart, spectra, unit) {
  // Leave out order 1, the fundamental. It is so large that the other bars would be too small to read.
  const orders = [...new Set(spectra.flatMap(([, levels]) => Object.keys(levels)))].filter((order) => order !== "1");
  chart.data.labels = orders;
  chart.data.datasets = spectra.map(([phase, levels]) => ({
    label: phase.toUpperCase() || "Level",
    data: orders.map((order) => levels[order]),
    backgroundColor: colour(phase.slice(0, 2) || "accent"),
    barPercentage: 1,
    categoryPercentage: 0.85,
  }));
  // Label only odd orders, because those are the harmonics that loads typically produce.
  const step = orders.length > 32 ? 4 : 2;
  const oddOrder = (/** @type {number} */ order) => (order % step === 1 ? String(order) : "");
  const callback = (/** @type {number} */ level) => `${level.toLocaleString()} ${unit}`;
  chart.options = chartOptions(
    { ticks: { autoSkip: false, callback: (/** @type {number} */ index) => oddOrder(Number(orders[index])) } },
    { ticks: { maxTicksLimit: 5, callback } },
    { title: (/** @type {TooltipItem[]} */ [item]) => (item ? `Order ${item.label}, in ${unit}` : "") },
  );
  chart.update();
}
