// The MQTT broker's address and login, and a test of the connection. In the Home Assistant add-on, a file without them
// uses the broker that the Supervisor provides.

import { make, setText } from "./dom.js";
import { draft, edit, flush, preview, replaceText, watchDraft } from "./draft.js";
import { Form } from "./form.js";
import { sentence } from "./format.js";
import { jobRunner, poll } from "./jobs.js";
import { goTo } from "./route.js";
import { stepButtons, stepList, stepRoute } from "./steps.js";
import { brokerUrls, hasOwnBroker, loginKeys } from "./summaries.js";
import { editFor, hasVariable, textAt, valueAt } from "./tree.js";
import * as ui from "./widgets.js";

const retainedCommands = ["mqtt", "retained_commands"];

/** @param {string} text one or more URLs, in which `mqtt://` may be left out */
function urlEdits(text) {
  const urls = (text.match(/[^\s,]+/g) ?? []).map((url) => (url.includes("://") ? url : `mqtt://${url}`));
  return [editFor(draft.tree, ["mqtt", "url"], urls.length > 1 ? urls : urls[0])];
}

/**
 * The bridge's messages name keys of the file, which this form shows under other labels.
 * @param {string} message
 */
function inFormWords(message) {
  if (/^(mqtt|url) is missing/.test(message)) return "Give the broker's address.";
  return sentence(message)
    .replace(/ mqtt\.url\b/, " the address and port")
    .replace(/ mqtt\.username\b/, " the user name")
    .replace(/ mqtt\.password\b/, " the password");
}

/**
 * The bridge never sends a saved password, so the input starts empty, and changes the password only if it is typed in.
 * @param {Form} form
 */
function passwordField(form) {
  const path = ["mqtt", "password"];
  const file = textAt(draft.tree, ["mqtt", "password_file"]);
  if (file) return ui.hint(`The password is read from the file ${file}.`);
  const control = ui.textControl({ type: "password", autocomplete: "new-password" });
  const isKept = () => textAt(draft.tree, path) === "(hidden)" || hasVariable(valueAt(draft.tree, path));
  const read = () => (isKept() ? "" : textAt(draft.tree, path).replaceAll("$${", () => "${"));
  const field = form.field("Password", path, control, { read });
  const removePassword = () => edit(() => [editFor(draft.tree, path, "")]).then(() => control.input.focus());
  const remove = ui.button("Remove the password", removePassword, "small");
  field.append(ui.actions(remove));
  watchDraft(form.signal, () => {
    control.input.setAttribute("placeholder", isKept() ? "Unchanged" : "");
    remove.hidden = !isKept();
  });
  return field;
}

/**
 * The choice between the Supervisor's broker and another one.
 * @param {AbortSignal} signal
 * @param {HTMLElement} ownFields
 * @param {() => void} onAvailable called when the Supervisor's broker is chosen and exists
 */
function brokerChoice(signal, ownFields, onAvailable) {
  const provided = ui.option({ type: "radio", name: "broker" }, "Home Assistant's broker", "Looking for it…");
  const own = ui.option({ type: "radio", name: "broker" }, "Another broker", "You give its address and login.");
  const missing = ui.messageBox();
  /** @type {string | null | undefined} */
  let url;
  /** @type {{before: string, after: string} | undefined} so that choosing "Another broker" again restores its login */
  let removal;
  const update = () => {
    ownFields.hidden = !own.input.checked;
    const advice =
      "Home Assistant has no broker yet. Install and start “Mosquitto broker” from the store in which you found " +
      "meterbridge. Then accept the MQTT integration under Settings → Devices & services. " +
      "This page notices when the broker is there.";
    setText(missing, url === null && provided.input.checked ? advice : "", "warn");
    if (url && provided.input.checked) onAvailable();
  };
  (hasOwnBroker() ? own : provided).input.checked = true;
  provided.input.addEventListener("change", async () => {
    const before = await flush().then(() => draft.text);
    for (const key of loginKeys) await edit(() => [editFor(draft.tree, ["mqtt", key], "")]);
    removal = { before, after: draft.text };
    update();
  });
  own.input.addEventListener("change", async () => {
    update();
    await flush();
    if (removal?.after === draft.text) replaceText(removal.before);
    await flush();
  });
  poll("setup", signal, (/** @type {SetupInfo} */ { supervisor }) => {
    if (url === supervisor?.broker) return;
    url = supervisor?.broker;
    setText(provided.detail, url ? `Found at ${url}. There is nothing to type.` : "Not installed yet.");
    update();
  });
  update();
  return ui.fieldset("Which broker?", provided.element, missing, own.element);
}

/** @type {View} */
export function brokerView({ route, signal, info }) {
  const form = new Form(signal);
  const outcome = ui.messageBox();
  const settingsKey = () => JSON.stringify([...loginKeys, "prefix"].map((key) => valueAt(draft.tree, ["mqtt", key])));
  let testedKey = "";
  /** @type {Job<BrokerResult> | undefined} the test of the settings that are in the draft now */
  let test;

  /** @param {Job<BrokerResult> | undefined} job */
  function showTest(job) {
    test = job;
    const result = job?.state === "done" ? job.result : null;
    if (result) {
      const text = [`Connected to ${result.url} with MQTT ${result.version}.`, ...result.warnings.map(sentence)];
      setText(outcome, text.join(" "), result.warnings.length ? "warn" : "good");
    } else if (job?.state === "running") setText(outcome, "Testing the connection…", "plain");
    else setText(outcome, job ? inFormWords(job.message || "The test was interrupted.") : "", "bad");
    setText(next, result ? "Continue" : "Test and continue");
    skip.hidden = !job || job.state === "running" || result !== null;
  }
  const runner = jobRunner("broker", signal, showTest);

  async function runTest() {
    await flush();
    testedKey = settingsKey();
    // A new file's `retained_commands: refuse` depends on the test, and would make it fail without MQTT 5.
    const edits = route.flow === "first" ? [editFor(draft.tree, retainedCommands, "")] : [];
    return runner.start({ text: (await preview(draft.text, edits)).text });
  }

  async function goOn() {
    const lacksMqtt5 = test?.result?.version.startsWith("3");
    await edit(() => [editFor(draft.tree, retainedCommands, lacksMqtt5 ? "" : "refuse")]);
    if (!signal.aborted) goTo(stepRoute(route, "bus"));
  }

  async function testAndGoOn() {
    await flush();
    if (test?.state === "done" && test.result) return goOn();
    const job = await runTest();
    if (job?.state === "done" && job.result?.warnings.length === 0) await goOn();
  }

  const next = ui.button("Test and continue", testAndGoOn, "primary");
  const skip = ui.button("Continue anyway", goOn);
  const testButton = ui.button("Test the connection", runTest);
  const ownFields = make(
    "div",
    { class: "stack" },
    form.field("Address", ["mqtt", "url"], ui.textControl({ placeholder: "mqtt://192.168.1.10", inputmode: "url" }), {
      hint:
        "The broker's name or IP address, and its port unless that is 1883. With the Mosquitto add-on, give " +
        "Home Assistant's own address, without http:// and :8123.",
      read: brokerUrls,
      edits: urlEdits,
    }),
    ui.columns(form.field("User name", ["mqtt", "username"], ui.textControl()), passwordField(form)),
  );
  ui.pressOnEnter(ownFields, route.flow ? next : testButton);
  const prefix = form.field("Topic prefix", ["mqtt", "prefix"], ui.textControl({ placeholder: "meterbridge" }), {
    hint: "Each bridge on a broker needs its own. A later change makes new entities, without history.",
  });
  showTest(undefined);
  watchDraft(signal, () => {
    if (!test || testedKey === settingsKey()) return;
    runner.abandon();
    showTest(undefined);
  });
  // If this test cannot even start, the button repeats it and says why.
  const choice = info.supervisor ? [brokerChoice(signal, ownFields, () => runTest().catch(() => {}))] : [];

  return [
    stepList(route),
    ui.viewHeader(
      route.flow ? "Connect to your MQTT broker" : "MQTT broker",
      route.flow ? "Welcome. Five short steps bring your energy meters into Home Assistant. " : "",
      "The broker is the program that passes the readings on.",
    ),
    ui.card(
      "",
      ...choice,
      ownFields,
      ui.foldout("Advanced", prefix),
      outcome,
      ...(route.flow ? [] : [ui.actions(testButton)]),
    ),
    route.flow ? stepButtons(route, [skip, next]) : form.otherProblems(["mqtt"]),
  ];
}
