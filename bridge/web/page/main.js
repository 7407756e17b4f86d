// The status page's entry point. It polls the bridge's API, passes the data to the modules that display it, and
// handles the token form and the choice of meter.

import { get, hasToken, HttpError, setToken } from "./api.js";
import { showBridge, showEventLog } from "./bridge.js";
import { byId, setTextOrHide, setText } from "./dom.js";
import { fetchMeter, showMeter } from "./meter.js";
import { onMeterSelected, showMeterList } from "./meter_list.js";

let selectedName = "";
let refreshTimer = 0;
/** Refreshes are chained to run one at a time. Otherwise a slow, older response could overwrite a newer one. */
let lastRefresh = Promise.resolve();
let refreshQueued = false;

/** @param {string} purpose what the token is needed for, such as "switch relays"; empty hides the form */
function askForToken(purpose) {
  byId("unlock").hidden = !purpose;
  setText(byId("unlock-reason"), `${hasToken() ? "That token is wrong. " : ""}Enter the bridge's token to ${purpose}.`);
}

async function fetchAndRender() {
  /** @type {[Status, DeviceSummary[], EventLogEntry[]]} */
  const [status, devices, events] = await Promise.all([get("status"), get("devices"), get("events")]);
  const selectedAtStart = selectedName;
  const shownName = (devices.find(({ name }) => name === selectedAtStart) ?? devices[0])?.name;
  const meter = shownName === undefined ? undefined : await fetchMeter(shownName);
  // If the user selected another meter in the meantime, a refresh for that meter is already queued.
  if (selectedAtStart !== selectedName) return;
  byId("site").hidden = false;
  setTextOrHide(byId("notice"), status.alive ? "" : "A thread of the bridge is stuck, so these values may be old.");
  askForToken(status.commands === "locked" ? "switch relays" : "");
  showBridge(status);
  showMeterList(devices, shownName);
  showMeter(meter, status.commands, refresh);
  showEventLog(events, devices);
}

/**
 * Shows why a refresh failed, and hides all values so that nobody mistakes old readings for current ones.
 * @param {unknown} error
 */
function showFailure(error) {
  const locked = error instanceof HttpError && error.status === 401;
  const cause = error instanceof Error ? error.message : String(error);
  byId("site").hidden = true;
  setTextOrHide(byId("verdict"), locked ? "Locked" : "No contact", locked ? "plain" : "bad");
  setTextOrHide(byId("notice"), locked ? "" : `The bridge does not answer (${cause}). Trying again.`);
  askForToken(locked ? "see its meters" : "");
}

/** Refreshes the page and schedules the next refresh. Resolves once the page shows data fetched after this call. */
function refresh() {
  if (refreshQueued) return lastRefresh;
  refreshQueued = true;
  lastRefresh = lastRefresh.then(async () => {
    refreshQueued = false;
    clearTimeout(refreshTimer);
    const start = performance.now();
    await fetchAndRender().catch(showFailure);
    // Wait four times as long as this refresh took, within 1 to 5 s, so a large site or slow link is polled less often.
    const delay = Math.min(5000, Math.max(1000, 4 * (performance.now() - start)));
    if (!document.hidden) refreshTimer = setTimeout(refresh, delay);
  });
  return lastRefresh;
}

/** @param {string} name */
function selectMeter(name) {
  selectedName = name;
  history.replaceState(null, "", name ? `#${new URLSearchParams({ meter: name })}` : location.pathname);
  refresh();
}

/**
 * Reads the token and the selected meter from the URL fragment, as in `#token=...&meter=main`. Browsers never send
 * the fragment to a server. selectMeter then rewrites the URL without the token, so that copying it does not leak it.
 */
function applyUrlFragment() {
  const fragment = new URLSearchParams(location.hash.slice(1).replaceAll("+", "%2B"));
  const token = fragment.get("token");
  if (token) setToken(token);
  selectMeter(fragment.get("meter") ?? "");
}

byId("unlock").addEventListener("submit", (event) => {
  event.preventDefault();
  const field = /** @type {HTMLInputElement} */ (byId("token"));
  setToken(field.value);
  field.value = "";
  refresh();
});
onMeterSelected(selectMeter);
addEventListener("hashchange", applyUrlFragment);
document.addEventListener("visibilitychange", refresh);
applyUrlFragment();
