// The page's entry point. It polls the bridge's API, passes the data to the modules that display it, and
// handles the token form and the choice of meter. For an editor, setup.js adds the other views.

import { get, hasToken, HttpError, setToken } from "./api.js";
import { showBridge, showEventLog } from "./bridge.js";
import { byId, setTextOrHide, setText } from "./dom.js";
import { fetchMeter, showMeter } from "./meter.js";
import { onMeterSelected, showMeterList } from "./meter_list.js";
import { currentRoute, replaceRoute } from "./route.js";
import { showServers } from "./servers.js";

let refreshTimer = 0;
/** Refreshes are chained to run one at a time. Otherwise a slow, older response could overwrite a newer one. */
let lastRefresh = Promise.resolve();
let refreshQueued = false;
/** @type {typeof import("./setup.js") | undefined} the views for editing, which are loaded only for an editor */
let setup;
/** Whether the user has pressed "Edit settings", and whether they have entered a token since. */
let adminToken = { wanted: false, tried: false };

/**
 * @param {string} purpose what the token is needed for, such as "switch relays"; empty hides the form
 * @param {string} [kind]
 * @param {boolean} [wasWrong]
 * @param {string} [hint]
 */
function askForToken(purpose, kind = "token", wasWrong = hasToken(), hint = "") {
  byId("unlock").hidden = !purpose;
  const request = `Enter the bridge's ${kind} to ${purpose}. ${hint}`.trim();
  setText(byId("unlock-reason"), wasWrong ? `That token is wrong. ${request}` : request);
}

/** @param {Status} status */
function showLocks({ editing, commands, running }) {
  if (editing !== "locked") adminToken = { wanted: false, tried: false };
  const asksToEdit = editing === "locked" && (adminToken.wanted || !running);
  byId("ask-to-edit").hidden = editing !== "locked" || asksToEdit;
  const hint = "If you ran “meterbridge setup”, open the link that it printed instead.";
  if (asksToEdit) askForToken("change its settings", "admin token", adminToken.tried, hint);
  else askForToken(commands === "locked" ? "switch relays" : "");
}

/** @param {Status} status */
function describeTrouble({ alive, configuration, running, editing }) {
  if (configuration === "broken") {
    const effect = running ? "the bridge still uses its earlier settings" : "no meter is being read";
    return `The configuration file has errors, so ${effect}.${editing === "on" ? "" : " The bridge's log names them."}`;
  }
  if (!running) return editing === "on" ? "" : "The bridge has not been set up yet.";
  return alive ? "" : "A thread of the bridge is stuck, so these values may be old.";
}

/** @param {Status} status */
async function fetchAndRenderSite(status) {
  /** @type {[DeviceSummary[], EventLogEntry[]]} */
  const [devices, events] = await Promise.all([get("devices"), get("events")]);
  const routeAtStart = location.hash;
  const shownName = (devices.find(({ name }) => name === currentRoute().meter) ?? devices[0])?.name;
  const meter = shownName === undefined ? undefined : await fetchMeter(shownName);
  // If the user selected another meter or view in the meantime, a refresh for that is already queued.
  if (routeAtStart !== location.hash) return;
  byId("site").hidden = false;
  showMeterList(devices, shownName);
  showMeter(meter, status, refresh);
  showServers(status.health, devices);
  showEventLog(events, devices);
}

async function fetchAndRender() {
  /** @type {Status} */
  const status = await get("status");
  if (status.editing === "on") setup ??= await import("./setup.js");
  const isEditing = await setup?.showSetup(status);
  if (isEditing || !status.running) byId("site").hidden = true;
  else await fetchAndRenderSite(status);
  setTextOrHide(byId("notice"), describeTrouble(status));
  showLocks(status);
  if (status.running) return showBridge(status);
  setText(byId("about"), status.version);
  setTextOrHide(byId("verdict"), status.configuration === "broken" ? "Not running" : "", "bad");
}

/**
 * Shows why a refresh failed, and hides all values so that nobody mistakes old readings for current ones.
 * @param {unknown} error
 */
function showFailure(error) {
  const locked = error instanceof HttpError && error.status === 401;
  const cause = error instanceof Error ? error.message : String(error);
  byId("site").hidden = true;
  byId("ask-to-edit").hidden = true;
  if (locked) setup?.hideSetup();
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

/** Takes the token from a link that ends in `#token=...`, and removes it so that copying the URL does not leak it. */
function applyUrlFragment() {
  const { token, ...route } = currentRoute();
  if (token !== undefined) replaceRoute(route);
  if (token) setToken(token);
  refresh();
}

byId("unlock").addEventListener("submit", (event) => {
  event.preventDefault();
  const field = /** @type {HTMLInputElement} */ (byId("token"));
  setToken(field.value);
  field.value = "";
  adminToken.tried = true;
  if (adminToken.wanted) replaceRoute({ view: "settings" });
  refresh();
});
byId("ask-to-edit").addEventListener("click", async () => {
  adminToken = { wanted: true, tried: false };
  await refresh();
  byId("token").focus();
});
onMeterSelected((meter) => {
  replaceRoute({ meter });
  refresh();
});
addEventListener("hashchange", applyUrlFragment);
document.addEventListener("visibilitychange", refresh);
applyUrlFragment();
