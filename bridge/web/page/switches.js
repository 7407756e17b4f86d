import { command } from "./api.js";
import { byId, make, setRemark, setText } from "./dom.js";
import { formatTime, formatValue, inWords } from "./format.js";

const hints = {
  off: "To switch from here, set http.token in the configuration.",
  locked: "Enter the token above to switch from here.",
  on: "",
};

/** @param {Value | undefined} value */
const describeState = (value) => (typeof value === "boolean" ? inWords(formatValue(value)) : "Not known");

/**
 * For an input, or a relay that only the meter switches.
 * @param {string} name
 * @param {Point} point
 */
function makeLamp(name, point) {
  const state = make("span", { class: "pill" });
  /** @type {Painter} */
  const paint = (values) => setText(state, describeState(values[name]), values[name] ? "good" : "plain");
  return { row: make("div", { class: "relay" }, make("div", {}, point.title), state), paint };
}

/**
 * A switch shows only what the meter reports: a click does not move it, the reading after the command does.
 * @param {string} device
 * @param {string} name
 * @param {Point} point
 * @param {() => Promise<void>} refresh
 */
function makeSwitch(device, name, point, refresh) {
  const button = make("button", { class: "switch", role: "switch", "aria-label": point.title, "data-point": name });
  const state = make("span", { class: "muted" });
  const outcome = make("p", { role: "status" });
  let usable = false;
  let busy = false;
  /** @type {Value | undefined} the state that the outcome confirms, for as long as that holds */
  let confirmed;
  let catchUpUntil = 0; // on a slow bus, the reading comes a while after the result
  const showUsable = () => button.setAttribute("aria-disabled", String(busy || !usable));

  button.addEventListener("click", async () => {
    if (busy || !usable) return;
    const wanted = button.getAttribute("aria-checked") !== "true";
    const word = formatValue(wanted);
    busy = true;
    confirmed = undefined;
    showUsable();
    setText(outcome, `Switching ${word}…`, "plain");
    const result = await command(device, name, wanted);
    await refresh();
    busy = false;
    showUsable();
    if (!result.ok) return setText(outcome, `Failed: ${result.message}`, "bad");
    if (result.confirmed === false) return setText(outcome, "Sent; this meter cannot confirm it", "warn");
    confirmed = wanted;
    catchUpUntil = button.getAttribute("aria-checked") === String(wanted) ? 0 : performance.now() + 30_000;
    setText(outcome, `Confirmed ${word} at ${formatTime(new Date().toISOString())}`, "good");
  });

  /** @type {(values: Values, commands: Commands) => void} */
  const paint = (values, commands) => {
    const value = values[name];
    const known = typeof value === "boolean";
    usable = known && commands === "on" && point.allowed === true;
    showUsable();
    button.setAttribute("aria-checked", String(value === true));
    setText(state, describeState(value));
    if (confirmed === value) catchUpUntil = 0;
    if (confirmed !== undefined && confirmed !== value && (performance.now() > catchUpUntil || !known)) {
      confirmed = undefined;
      setText(outcome, "");
    }
  };
  const row = make("div", { class: "relay" }, make("div", {}, make("b", {}, point.title), outcome), state, button);
  return { row, paint };
}

/**
 * @param {Meta} meta
 * @param {() => Promise<void>} refresh
 * @returns {(values: Values, commands: Commands) => void}
 */
export function buildSwitches(meta, refresh) {
  const relays = Object.entries(meta.points).filter(
    ([, point]) => point.type === "boolean" && point.access === "control" && !point.write_only,
  );
  const switches = relays.map(([name, point]) => makeSwitch(meta.name, name, point, refresh));
  const lamps = Object.entries(meta.points)
    .filter(([name, point]) => /^(relay|input)_\d+$/.test(name) && point.access === "read")
    .map(([name, point]) => makeLamp(name, point));
  const parts = [...switches, ...lamps];
  byId("switches").replaceChildren(...parts.map(({ row }) => row));
  byId("switches-card").hidden = parts.length === 0;
  const allowed = relays.some(([, point]) => point.allowed);
  return (values, commands) => {
    const hint = allowed ? hints[commands] : "To switch, add control to this device's allow.";
    setRemark(byId("switches-hint"), relays.length ? hint : "");
    for (const { paint } of parts) paint(values, commands);
  };
}
