// The settings of a computed device: the devices that it adds up, and its formulas.

import { idField, titleField } from "./device_fields.js";
import { removeDeviceButton } from "./device_view.js";
import { keyedList, make } from "./dom.js";
import { draft, edit, watchDraft } from "./draft.js";
import { Form } from "./form.js";
import { computedPaths, devicePaths, nameAt, titleAt } from "./site.js";
import { stepList } from "./steps.js";
import { sumMembers } from "./summaries.js";
import { editFor, hasVariable, isMap, isWithin, keysAt, textAt, valueAt } from "./tree.js";
import * as ui from "./widgets.js";

/** @type {(form: Form, device: Path) => HTMLElement} */
function sumField(form, device) {
  const path = [...device, "sum"];
  const titles = new Map(
    devicePaths()
      .filter((other) => !isWithin(other, device))
      .map((other) => [nameAt(other), titleAt(other)]),
  );
  // A member that no longer exists is listed too, so that it can be left out.
  for (const { name } of sumMembers(device)) if (!titles.has(name)) titles.set(name, name);
  const rows = [...titles].map(([name, title]) => {
    const control = ui.choiceControl([
      ["", "Leave out"],
      ["+", "+ Add"],
      ["-", "− Subtract"],
    ]);
    return { name, control, element: ui.labelled(title, control) };
  });
  const signOf = (/** @type {string} */ name) => sumMembers(device).find((member) => member.name === name)?.sign ?? "";

  function edits() {
    if (rows.every(({ name, control }) => control.get() === signOf(name))) return [];
    const signs = new Map(rows.map(({ name, control }) => [name, control.get()]));
    // The members keep their order, so that they also keep their comments.
    const names = [...new Set([...sumMembers(device), ...rows].map(({ name }) => name))].filter((name) =>
      signs.get(name),
    );
    if (hasVariable(names)) throw new Error("This sum uses a variable, so make this change in the YAML editor.");
    const members = names.map((name) => (signs.get(name) === "-" ? `-${name}` : name));
    return [editFor(draft.tree, path, members.length ? members : undefined)];
  }

  const list = make("div", { class: "members" }, ...rows.map(({ element }) => element));
  const show = () => rows.forEach(({ name, control }) => control.set(signOf(name)));
  return form.bind(make("div", { class: "field" }, list), { path, show, edits });
}

/**
 * The fields of one formula. The file has either the formula alone, or a map with `formula`, `unit` and `title`.
 * @type {(form: Form, point: Path, onRemoved: () => void) => HTMLElement}
 */
function formulaFields(form, point, onRemoved) {
  const isShort = () => !isMap(valueAt(draft.tree, point));
  const formulaPath = () => (isShort() ? point : [...point, "formula"]);
  /** @type {(label: string, key: string) => HTMLElement} */
  const extra = (label, key) =>
    form.field(label, [...point, key], ui.textControl(), {
      edits: (text) => {
        if (!isShort()) return [editFor(draft.tree, [...point, key], text)];
        const formula = textAt(draft.tree, point);
        if (hasVariable(formula))
          throw new Error("This formula uses a variable, so make this change in the YAML editor.");
        return [editFor(draft.tree, point, { formula, [key]: text })];
      },
    });
  const formula = form.field("Formula", point, ui.textControl({ class: "code" }), {
    read: () => textAt(draft.tree, formulaPath()),
    edits: (text) => [{ op: "set", path: formulaPath(), value: text }],
  });
  const remove = ui.button(
    "Remove this formula",
    () => edit(() => [editFor(draft.tree, point, undefined)]).then(onRemoved),
    "small",
  );
  const fields = make(
    "div",
    { class: "stack" },
    formula,
    ui.columns(extra("Unit", "unit"), extra("Shown as", "title")),
    ui.actions(remove),
  );
  return make("fieldset", { class: "formula" }, make("legend", {}, String(point.at(-1))), fields);
}

/** @type {(form: Form, device: Path) => HTMLElement} */
function formulasCard(form, device) {
  const points = [...device, "points"];
  const list = make("div", { class: "stack" });
  const name = ui.textControl({ placeholder: "solar_share" });
  const show = keyedList(
    list,
    (/** @type {string} */ key) => key,
    (key) => ({ element: formulaFields(form, [...points, key], () => name.input.focus()) }),
  );
  watchDraft(form.signal, () => show(keysAt(draft.tree, points)));

  const example = `${nameAt(devicePaths()[0])}.active_power / 1000`;
  async function add() {
    const key = name
      .get()
      .toLowerCase()
      .replace(/[\s-]+/g, "_");
    if (!/^[a-z][a-z0-9_]*$/.test(key))
      throw new Error("Give the value a name of letters, digits and _, such as solar_share.");
    if (keysAt(draft.tree, points).includes(key)) throw new Error(`There is a formula for ${key} already.`);
    await edit(() => [{ op: "set", path: [...points, key], value: { formula: example } }]);
    name.set("");
    const input = list.lastElementChild?.querySelector("input");
    input?.focus();
    input?.select();
  }
  const addButton = ui.button("Add a formula", add);
  return ui.card(
    "Formulas",
    ui.hint(
      "A formula works out one more value. Write a device's ID, a dot and the value's name, as in ",
      make("code", {}, example),
      ".",
    ),
    list,
    ui.pressOnEnter(ui.labelled("Name of a new value", name), addButton),
    ui.actions(addButton),
  );
}

/** @type {View} */
export function computedView({ route, signal }) {
  const device = computedPaths()[Number(route.device)];
  if (!device) return undefined;
  const form = new Form(signal);
  return [
    stepList(route),
    ui.viewHeader("Computed device", "It appears in Home Assistant like a meter."),
    ui.card("", titleField(form, device), ui.foldout("Advanced", idField(form, device))),
    ui.card(
      "Sum",
      ui.hint(
        "Adds up power and energy. Subtract a meter to get what is left without it. For the whole house, add the " +
          "grid and the solar meter, but subtract a solar meter that shows production as a negative power.",
      ),
      sumField(form, device),
    ),
    formulasCard(form, device),
    form.otherProblems(device),
    make("div", {}, removeDeviceButton(device, "Remove this device")),
  ];
}
