// The settings of one meter.

import { modelControl } from "./add_meters.js";
import { allowField, correctionFields, idField, rateFields, titleField } from "./device_fields.js";
import { make, rebuildIfChanged } from "./dom.js";
import { draft, edit, watchDraft } from "./draft.js";
import { Form } from "./form.js";
import { goTo } from "./route.js";
import { describeMeter } from "./summaries.js";
import { busOf, findModel, meterOf, titleAt } from "./site.js";
import { stepList } from "./steps.js";
import { editFor, textAt } from "./tree.js";
import * as ui from "./widgets.js";

/**
 * @param {Path} device
 * @param {string} text
 */
export function removeDeviceButton(device, text) {
  const remove = async () => {
    await edit(() => [editFor(draft.tree, device, undefined)]);
    goTo({ view: "settings" });
  };
  return ui.actions(ui.button(text, remove, "danger"), ui.hint("Once you save, its entities leave Home Assistant."));
}

/** @type {View} */
export function deviceView({ route, signal, models }) {
  const [bus, device] = [busOf(route), meterOf(route)];
  if (!bus || !device) return undefined;
  const form = new Form(signal);
  const modelParts = make("div", { class: "stack" });
  watchDraft(signal, () => {
    const model = findModel(models, textAt(draft.tree, [...device, "model"]));
    rebuildIfChanged(modelParts, model?.name ?? "", () => {
      const corrections = correctionFields(form, device, model);
      return [
        ...(corrections.length ? [ui.card("Corrections", ...corrections)] : []),
        ui.card(
          "How often to read",
          ui.hint("Values are read in groups. Live has the power, voltage and current."),
          rateFields(form, device, model),
        ),
        ui.card("Permissions", allowField(form, device, model)),
      ];
    });
  });
  const busTimeout = textAt(draft.tree, [...bus, "timeout"]) || "500ms";
  const advanced = ui.foldout(
    "Advanced",
    ui.columns(
      form.field("Model", [...device, "model"], modelControl(models)),
      form.field("Address", [...device, "address"], ui.textControl({ inputmode: "numeric" })),
    ),
    form.field("Timeout", [...device, "timeout"], ui.textControl({ placeholder: `${busTimeout}, as on the bus` }), {
      hint: "How long to wait for this meter's reply.",
    }),
    idField(form, device),
  );
  return [
    stepList(route),
    ui.viewHeader(titleAt(device), describeMeter(device, models)),
    form.otherProblems(device),
    ui.card("", titleField(form, device), advanced),
    modelParts,
    make("div", {}, removeDeviceButton(device, "Remove this meter")),
  ];
}
