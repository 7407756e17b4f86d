// The chosen meter.

import { devicePath, get } from "./api.js";
import { createChart, drawPower } from "./charts.js";
import { byId, setRemark, setText } from "./dom.js";
import { availability } from "./format.js";
import { buildGroups, buildHeadlines, buildPhases, buildSpectra } from "./readings.js";
import { buildSwitches } from "./switches.js";

/** @typedef {{meta: Meta, device: DeviceState, power: Power}} Meter */

/** A reload may change a meter's points, so its description is asked for again after this long. */
const metaLifetime = 10_000;

/** @type {{meta: Meta, until: number} | undefined} */
let described;
/** @type {{key: string, paint: (device: DeviceState, commands: Commands) => void} | undefined} */
let built;
/** @type {Chart | undefined} */
let powerChart;

/**
 * @param {string} name
 * @returns {Promise<Meter>}
 */
export async function fetchMeter(name) {
  const path = devicePath(name);
  if (described?.meta.name !== name || performance.now() > described.until) {
    described = { meta: await get(`${path}/meta`), until: performance.now() + metaLifetime };
  }
  return { meta: described.meta, device: await get(path), power: await get(`${path}/power`) };
}

/**
 * @param {Meta} meta
 * @param {() => Promise<void>} refresh
 * @returns {(device: DeviceState, commands: Commands) => void}
 */
function build(meta, refresh) {
  setText(byId("meter-title"), meta.title);
  setText(byId("meter-about"), `${meta.model_title} · ${meta.name} · address ${meta.address} on ${meta.bus}`);
  const painters = [buildHeadlines(meta), buildPhases(meta), buildSpectra(meta)];
  const paintSwitches = buildSwitches(meta, refresh);
  const paintGroups = buildGroups(meta);
  return (device, commands) => {
    const values = Object.assign({}, ...Object.values(device.state));
    for (const paint of painters) paint(values);
    paintSwitches(values, commands);
    paintGroups(device.state);
  };
}

/**
 * @param {Meter | undefined} meter
 * @param {Commands} commands
 * @param {() => Promise<void>} refresh
 */
export function showMeter(meter, commands, refresh) {
  byId("meter").hidden = !meter;
  if (!meter) return;
  const { meta, device, power } = meter;
  const key = JSON.stringify(meta);
  if (built?.key !== key) built = { key, paint: build(meta, refresh) };
  built.paint(device, commands);
  setText(byId("meter-state"), ...availability(device.online));
  setRemark(byId("meter-reason"), device.reason ?? "");

  const plot = byId("power-chart");
  plot.hidden = !Object.keys(power).some((name) => name.startsWith("active_power"));
  powerChart ??= createChart(/** @type {HTMLCanvasElement} */ (plot.firstElementChild), "line");
  drawPower(powerChart, power);
}
