// The bridge as a whole: its buses, its broker, and what has happened lately.

import { byId, make, rebuild, setRemark, setText } from "./dom.js";
import { counted, formatNumber, formatTime, formatUptime, formatValue, inWords } from "./format.js";

/** @param {number} share */
const percent = (share) => `${formatNumber(share * 100)}%`;

/** @param {[string, BusHealth]} entry */
function makeBus([name, bus]) {
  const overbooked = bus.demand > 1;
  const fill = make("div");
  fill.style.width = `${bus.load * 100}%`;
  const counts = [counted(bus.requests, "request"), counted(bus.timeouts, "timeout")];
  if (bus.exceptions) counts.push(`${formatNumber(bus.exceptions)} refused`);
  if (bus.noise_bytes) counts.push(counted(bus.noise_bytes, "stray byte"));
  const load = make("span", { class: "number" }, `${percent(bus.load)} load`);
  const row = make(
    "li",
    { "data-tone": overbooked ? "warn" : "good" },
    make("div", { class: "split" }, make("b", {}, name), load),
    make("div", { class: "gauge" }, fill),
    make("p", { class: "muted" }, counts.join(" · ")),
  );
  const overload = overbooked ? `The poll rates ask for ${percent(bus.demand)} of the line; poll less often.` : "";
  const trouble = bus.port_open ? overload : "The port is not open.";
  if (trouble) row.append(make("p", { class: "trouble" }, trouble));
  return row;
}

/**
 * @param {Status} status
 * @returns {[string, Tone]}
 */
function verdict({ alive, health }) {
  const missing = health.devices - health.devices_online;
  if (!alive) return ["The bridge is stuck", "bad"];
  if (!health.broker.connected) return ["No broker", "bad"];
  if (health.store_problem) return ["Storage fails", "bad"];
  return missing ? [`${counted(missing, "meter")} not online`, "warn"] : ["All is well", "good"];
}

/** @param {Status} status */
export function showBridge(status) {
  const { uptime, buses = {}, broker, backlog, dropped_messages, store_problem } = status.health;
  document.title = status.prefix === "meterbridge" ? "meterbridge" : `${status.prefix} · meterbridge`;
  setText(byId("about"), `${status.version} · up ${formatUptime(uptime)}`);
  setRemark(byId("verdict"), ...verdict(status));
  rebuild(byId("buses"), buses, () => Object.entries(buses).map(makeBus));

  setText(byId("broker-state"), broker.connected ? "Connected" : "Not connected", broker.connected ? "good" : "bad");
  setText(byId("broker-detail"), broker.detail);
  const waiting = `${counted(backlog.messages, "message")}, ${formatNumber(Math.ceil(backlog.bytes / 1024))} KiB`;
  setText(byId("backlog"), `Prefix ${status.prefix} · backlog ${backlog.messages ? waiting : "empty"}`);
  const lost = backlog.dropped + dropped_messages;
  const losses = [store_problem, lost && `${counted(lost, "message")} dropped for want of room`];
  setRemark(byId("losses"), losses.filter(Boolean).join(". "));
}

/**
 * @param {JournalEntry} entry
 * @returns {[string, Tone]}
 */
function describe({ kind, detail }) {
  if (kind === "availability") return detail.online ? ["Online", "good"] : [`Offline: ${detail.reason}`, "bad"];
  if (kind === "command") {
    const point = inWords(detail.point ?? "");
    if (!detail.ok) return [`${point} failed: ${detail.message}`, "bad"];
    const value = detail.value === null ? "" : ` to ${formatValue(detail.value)}`;
    return [`${point} set${value}, ${detail.confirmed === false ? "not read back" : "confirmed"}`, "good"];
  }
  const facts = Object.entries(detail)
    .filter(([name]) => !["time", "event_type", "source"].includes(name))
    .map(([name, value]) => `${name.replaceAll("_", " ")} ${formatValue(value)}`);
  return [[inWords(detail.event_type), ...facts].join(", "), "warn"];
}

/**
 * @param {JournalEntry[]} entries
 * @param {Summary[]} devices
 */
export function showJournal(entries, devices) {
  byId("no-events").hidden = entries.length > 0;
  byId("journal").hidden = entries.length === 0;
  rebuild(byId("journal"), [entries[0], new Date().getDate()], () =>
    entries.map((entry) => {
      const [text, tone] = describe(entry);
      const title = devices.find(({ name }) => name === entry.device)?.title ?? entry.device;
      const time = make("time", { class: "muted", datetime: entry.time }, formatTime(entry.time));
      const head = make("div", { class: "split" }, make("b", {}, title), time);
      return make("li", {}, head, make("p", { "data-tone": tone }, text));
    }),
  );
}
