// Shows the list of meters and its search box. The rows are radio buttons, so that the whole list is a single stop
// for the Tab key and the arrow keys move between meters.

import { byId, make, rebuildIfChanged, setText } from "./dom.js";
import { availability, roundedPower } from "./format.js";

const list = byId("meters");
const filter = /** @type {HTMLInputElement} */ (byId("filter"));

/** @type {{row: HTMLElement, radio: HTMLInputElement, powerLabel: HTMLElement, searchText: string}[]} */
let rows = [];

/** @param {DeviceSummary} device */
function makeRow(device) {
  const radio = make("input", { type: "radio", name: "meter", value: device.name });
  const powerLabel = make("span", { class: "number" });
  const place = device.bus === null ? "" : ` · ${device.bus} #${device.address}`;
  const details = make("span", { class: "muted" }, device.model + place);
  const name = make("span", { class: "name" }, make("b", {}, device.title), details);
  return { row: make("label", { class: "choice" }, radio, name, powerLabel), radio, powerLabel, searchText: "" };
}

function applyFilter() {
  const searchTerms = filter.hidden ? [] : filter.value.toLowerCase().split(" ");
  for (const { row, searchText } of rows) row.hidden = !searchTerms.every((word) => searchText.includes(word));
  byId("no-match").hidden = rows.some(({ row }) => !row.hidden);
}

/** @param {(name: string) => void} onSelect */
export function onMeterSelected(onSelect) {
  list.addEventListener("change", (event) => onSelect(/** @type {HTMLInputElement} */ (event.target).value));
}

/**
 * @param {DeviceSummary[]} devices
 * @param {string | undefined} selectedName
 */
export function showMeterList(devices, selectedName) {
  const identities = devices.map(({ name, title, model, bus, address }) => [name, title, model, bus, address]);
  rebuildIfChanged(list, identities, () => (rows = devices.map(makeRow)).map(({ row }) => row));
  devices.forEach((device, index) => {
    const entry = rows[index];
    const [state, tone] = availability(device.online);
    const power = device.online ? device.active_power : null;
    setText(entry.powerLabel, power === null ? state : roundedPower(power).join(" "));
    if (entry.row.dataset.tone !== tone) entry.row.dataset.tone = tone;
    entry.radio.checked = device.name === selectedName;
    entry.searchText = [...identities[index], state].join(" ").toLowerCase();
  });
  setText(byId("meters-count"), `${devices.filter((device) => device.online).length} of ${devices.length} online`);
  filter.hidden = devices.length <= 8;
  applyFilter();
}

filter.addEventListener("input", applyFilter);
