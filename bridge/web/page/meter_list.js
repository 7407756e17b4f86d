// The meters are radio buttons: one stop for the Tab key however many there are, and the arrows move among them.

import { byId, make, rebuild, setText } from "./dom.js";
import { availability, roundedPower } from "./format.js";

const list = byId("meters");
const filter = /** @type {HTMLInputElement} */ (byId("filter"));

/** @type {{row: HTMLElement, radio: HTMLInputElement, figure: HTMLElement, words: string}[]} */
let rows = [];

/** @param {Summary} device */
function makeRow(device) {
  const radio = make("input", { type: "radio", name: "meter", value: device.name });
  const figure = make("span", { class: "number" });
  const place = make("span", { class: "muted" }, `${device.model} · ${device.bus} #${device.address}`);
  const name = make("span", { class: "name" }, make("b", {}, device.title), place);
  return { row: make("label", { class: "choice" }, radio, name, figure), radio, figure, words: "" };
}

function applyFilter() {
  const wanted = filter.hidden ? [] : filter.value.toLowerCase().split(" ");
  for (const { row, words } of rows) row.hidden = !wanted.every((word) => words.includes(word));
  byId("no-match").hidden = rows.some(({ row }) => !row.hidden);
}

/** @param {(name: string) => void} choose */
export function onMeterChosen(choose) {
  list.addEventListener("change", (event) => choose(/** @type {HTMLInputElement} */ (event.target).value));
}

/**
 * @param {Summary[]} devices
 * @param {string | undefined} chosen
 */
export function showMeterList(devices, chosen) {
  const identities = devices.map(({ name, title, model, bus, address }) => [name, title, model, bus, address]);
  rebuild(list, identities, () => (rows = devices.map(makeRow)).map(({ row }) => row));
  devices.forEach((device, index) => {
    const entry = rows[index];
    const [state, tone] = availability(device.online);
    const power = device.online ? device.active_power : null;
    setText(entry.figure, power === null ? state : roundedPower(power).join(" "));
    if (entry.row.dataset.tone !== tone) entry.row.dataset.tone = tone;
    entry.radio.checked = device.name === chosen;
    entry.words = [...identities[index], state].join(" ").toLowerCase();
  });
  setText(byId("meters-count"), `${devices.filter((device) => device.online).length} of ${devices.length} online`);
  filter.hidden = devices.length <= 8;
  applyFilter();
}

filter.addEventListener("input", applyFilter);
