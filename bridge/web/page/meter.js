// Fetches and shows the selected meter. The cards inside its view are built by readings.js and switches.js.

import { devicePath, get } from "./api.js";
import { createChart, drawPower } from "./charts.js";
import { byId, setTextOrHide, setText } from "./dom.js";
import { availability } from "./format.js";
import { buildGroups, buildHeadlines, buildPhases, buildSpectra } from "./readings.js";
import { buildSwitches } from "./switches.js";

/** @typedef {{meta: Meta, device: DeviceState, power: PowerHistory}} Meter */

/** How long a meter's metadata is cached. It expires because a configuration reload can change the points. */
const metaCacheMs = 10_000;

/** @type {{meta: Meta, expiresAt: number} | undefined} */
let cachedMeta;
/** @type {{key: string, render: (device: DeviceState, commands: CommandAccess) => void} | undefined} */
let currentView;
/** @type {Chart | undefined} */
let powerChart;

/**
 * @param {string} name
 * @returns {Promise<Meter>}
 */
export async function fetchMeter(name) {
  const path = devicePath(name);
  if (cachedMeta?.meta.name !== name || performance.now() > cachedMeta.expiresAt) {
    cachedMeta = { meta: await get(`${path}/meta`), expiresAt: performance.now() + metaCacheMs };
  }
  return { meta: cachedMeta.meta, device: await get(path), power: await get(`${path}/power`) };
}

/**
 * Creates the elements for a meter's points, and returns a function that fills them with the meter's current values.
 * @param {Meta} meta
 * @param {() => Promise<void>} refresh
 * @returns {(device: DeviceState, commands: CommandAccess) => void}
 */
function buildView(meta, refresh) {
  setText(byId("meter-title"), meta.title);
  setText(byId("meter-about"), `${meta.model_title} · ${meta.name} · address ${meta.address} on ${meta.bus}`);
  const renderers = [buildHeadlines(meta), buildPhases(meta), buildSpectra(meta)];
  const renderSwitches = buildSwitches(meta, refresh);
  const renderGroups = buildGroups(meta);
  return (device, commands) => {
    const values = Object.assign({}, ...Object.values(device.state));
    for (const render of renderers) render(values);
    renderSwitches(values, commands);
    renderGroups(device.state);
  };
}

/**
 * @param {Meter | undefined} meter
 * @param {CommandAccess} commands
 * @param {() => Promise<void>} refresh
 */
export function showMeter(meter, commands, refresh) {
  byId("meter").hidden = !meter;
  if (!meter) return;
  const { meta, device, power } = meter;
  const key = JSON.stringify(meta);
  if (currentView?.key !== key) currentView = { key, render: buildView(meta, refresh) };
  currentView.render(device, commands);
  setText(byId("meter-state"), ...availability(device.online));
  setTextOrHide(byId("meter-reason"), device.reason ?? "");

  const plot = byId("power-chart");
  plot.hidden = !Object.keys(power).some((name) => name.startsWith("active_power"));
  powerChart ??= createChart(/** @type {HTMLCanvasElement} */ (plot.firstElementChild), "line");
  drawPower(powerChart, power);
}
