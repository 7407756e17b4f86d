import { get, hasToken, Refusal, setToken } from "./api.js";
import { showBridge, showJournal } from "./bridge.js";
import { byId, setRemark, setText } from "./dom.js";
import { fetchMeter, showMeter } from "./meter.js";
import { onMeterChosen, showMeterList } from "./meter_list.js";

let wanted = "";
let timer = 0;
/** Rounds run one after the other, so that an old answer never paints over a newer one. */
let running = Promise.resolve();
let queued = false;

/** @param {string} purpose empty if no token is needed */
function askForToken(purpose) {
  byId("unlock").hidden = !purpose;
  setText(byId("unlock-reason"), `${hasToken() ? "That token is wrong. " : ""}Enter the bridge's token to ${purpose}.`);
}

async function showSite() {
  /** @type {[Status, Summary[], JournalEntry[]]} */
  const [status, devices, journal] = await Promise.all([get("status"), get("devices"), get("events")]);
  const asked = wanted;
  const chosen = (devices.find(({ name }) => name === asked) ?? devices[0])?.name;
  const meter = chosen === undefined ? undefined : await fetchMeter(chosen);
  if (asked !== wanted) return;
  byId("site").hidden = false;
  setRemark(byId("notice"), status.alive ? "" : "A thread of the bridge is stuck, so these values may be old.");
  askForToken(status.commands === "locked" ? "switch relays" : "");
  showBridge(status);
  showMeterList(devices, chosen);
  showMeter(meter, status.commands, refresh);
  showJournal(journal, devices);
}

/**
 * Values that can no longer be vouched for are taken off the page.
 * @param {unknown} error
 */
function showFailure(error) {
  const locked = error instanceof Refusal && error.status === 401;
  const cause = error instanceof Error ? error.message : String(error);
  byId("site").hidden = true;
  setRemark(byId("verdict"), locked ? "Locked" : "No contact", locked ? "plain" : "bad");
  setRemark(byId("notice"), locked ? "" : `The bridge does not answer (${cause}). Trying again.`);
  askForToken(locked ? "see its meters" : "");
}

/** Resolves when the page shows what the bridge knew at this call or later. */
function refresh() {
  if (queued) return running;
  queued = true;
  running = running.then(async () => {
    queued = false;
    clearTimeout(timer);
    const start = performance.now();
    await showSite().catch(showFailure);
    // A large site or a slow link is asked less often.
    const pause = Math.min(5000, Math.max(1000, 4 * (performance.now() - start)));
    if (!document.hidden) timer = setTimeout(refresh, pause);
  });
  return running;
}

/** @param {string} name */
function choose(name) {
  wanted = name;
  history.replaceState(null, "", name ? `#${new URLSearchParams({ meter: name })}` : location.pathname);
  refresh();
}

/** A fragment is never sent to a server. The token is taken out of it, so that a copied address does not pass it on. */
function followFragment() {
  const fragment = new URLSearchParams(location.hash.slice(1).replaceAll("+", "%2B"));
  const token = fragment.get("token");
  if (token) setToken(token);
  choose(fragment.get("meter") ?? "");
}

byId("unlock").addEventListener("submit", (event) => {
  event.preventDefault();
  const field = /** @type {HTMLInputElement} */ (byId("token"));
  setToken(field.value);
  field.value = "";
  refresh();
});
onMeterChosen(choose);
addEventListener("hashchange", followFragment);
document.addEventListener("visibilitychange", refresh);
followFragment();
