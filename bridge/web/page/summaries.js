// One-line descriptions of the parts of the draft.

import { draft } from "./draft.js";
import { describeSettings, findModel, isGateway, portOf, serialSettingsOf } from "./site.js";
import { itemPaths, keysAt, textAt, valueAt } from "./tree.js";

export const loginKeys = ["url", "username", "password", "password_file"];

/** In the add-on, a file without any of these keys uses the Supervisor's broker. */
export const hasOwnBroker = () => loginKeys.some((key) => valueAt(draft.tree, ["mqtt", key]));

/** The broker's URL, or several with commas between them. */
export const brokerUrls = () =>
  itemPaths(draft.tree, ["mqtt", "url"])
    .map((path) => textAt(draft.tree, path))
    .join(", ");

/** @param {SetupInfo} info */
export const describeBroker = (info) =>
  info.supervisor && !hasOwnBroker() ? "Home Assistant's broker" : brokerUrls() || "No address yet";

/** @param {Path} bus */
export const describeBus = (bus) =>
  isGateway(portOf(bus)) ? portOf(bus) : `${portOf(bus)} · ${describeSettings(serialSettingsOf(bus))}`;

/** @type {(meter: Path, models: Model[]) => string} */
export function describeMeter(meter, models) {
  const model = textAt(draft.tree, [...meter, "model"]);
  const allow = valueAt(draft.tree, [...meter, "allow"]);
  const isReadOnly = allow === null || (Array.isArray(allow) && allow.length === 0);
  const address = textAt(draft.tree, [...meter, "address"]);
  return `${findModel(models, model)?.title ?? model} at address ${address}${isReadOnly ? ", read-only" : ""}`;
}

/**
 * The members of a computed device's sum, in which a minus before a name subtracts that device.
 * @param {Path} device
 */
export const sumMembers = (device) =>
  itemPaths(draft.tree, [...device, "sum"]).map((path) => {
    const [, sign, name] = /^\s*([-+]?)\s*(.*?)\s*$/s.exec(textAt(draft.tree, path)) ?? [];
    return { path, name, sign: sign || "+" };
  });

/** @param {Path} device */
export function describeComputed(device) {
  const terms = sumMembers(device).map(({ name, sign }) => `${sign === "-" ? "−" : "+"} ${name}`);
  const formulas = keysAt(draft.tree, [...device, "points"]).join(", ");
  return [terms.join(" ").replace(/^\+ /, ""), formulas].filter(Boolean).join(" · ") || "Nothing to compute yet";
}
