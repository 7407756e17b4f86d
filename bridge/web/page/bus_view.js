// A bus's adapter or gateway. In a flow it is the step that adds the bus. By itself, it also has the bus's speed.

import { make, setText } from "./dom.js";
import { draft, edit, preview } from "./draft.js";
import { Form } from "./form.js";
import { sentence } from "./format.js";
import { portPicker } from "./port_picker.js";
import { isError } from "./problems.js";
import { goTo } from "./route.js";
import { busOf, busPaths, nameAt, portOf, unusedName } from "./site.js";
import { stepButtons, stepList, stepRoute } from "./steps.js";
import { editFor, isWithin, itemPaths, textAt, valueAt } from "./tree.js";
import * as ui from "./widgets.js";

const bauds = ["1200", "2400", "4800", "9600", "19200", "38400", "57600", "115200"];

export const baudControl = () => ui.choiceControl(bauds, "Other speed");
export const formatControl = () =>
  ui.choiceControl(
    [
      ["8N1", "8N1 (no parity)"],
      ["8E1", "8E1 (even parity)"],
      ["8O1", "8O1 (odd parity)"],
      ["8N2", "8N2 (two stop bits)"],
    ],
    "Other format",
  );

/** @param {ViewContext} context */
function makePicker({ route, signal }) {
  const others = busPaths().filter((_, index) => index !== Number(route.bus));
  return portPicker(signal, ({ path, device }) => {
    const user = others.find((bus) => [path, device].includes(portOf(bus)));
    return user && nameAt(user);
  });
}

/** @param {ViewContext} context */
function adapterStep(context) {
  const { route, signal } = context;
  const [picker, problem] = [makePicker(context), ui.messageBox()];
  const bus = busOf(route);
  if (bus) picker.set(portOf(bus));
  picker.element.addEventListener("input", () => setText(problem, ""));

  async function goOn() {
    const port = picker.get();
    if (!port) return setText(problem, "Choose an adapter, or give a gateway's address or a port's path.", "bad");
    const name = unusedName(
      busPaths().length ? `bus-${busPaths().length + 1}` : "main",
      busPaths().map((path) => nameAt(path)),
    );
    /** @type {Edit[]} */
    const changed = [
      bus ? editFor(draft.tree, [...bus, "port"], port) : { op: "append", path: ["buses"], value: { name, port } },
    ];
    const edits = bus && portOf(bus) === port ? [] : changed;
    const index = bus ? Number(route.bus) : busPaths().length;
    const { tree, problems } = await preview(draft.text, edits);
    const portPath = [...itemPaths(tree, ["buses"])[index], "port"];
    const error = problems.find((one) => isError(one) && isWithin(one.path, portPath));
    if (error) return setText(problem, sentence(error.message), "bad");
    await edit(() => edits);
    if (!signal.aborted) goTo(stepRoute({ ...route, bus: String(index) }, "scan"));
  }

  const next = ui.button("Continue", goOn, "primary");
  return [
    stepList(route),
    ui.viewHeader(
      "How are the meters connected?",
      "Meters share a bus: a pair of wires, marked A and B, that ends in a USB adapter or a network gateway.",
    ),
    ui.card("", ui.pressOnEnter(picker.element, next), problem),
    stepButtons(route, [next]),
  ];
}

/** @type {View} */
export function busView(context) {
  const { route, signal } = context;
  if (route.flow) return adapterStep(context);
  const bus = busOf(route);
  if (!bus) return undefined;
  const form = new Form(signal);
  const picker = makePicker(context);
  const portPath = [...bus, "port"];
  picker.set(portOf(bus));
  const port = form.bind(picker.element, {
    path: portPath,
    // A gateway that has been chosen but has no address yet leaves the port as it is.
    show: () => picker.get() && picker.get() !== portOf(bus) && picker.set(portOf(bus)),
    edits: () => (picker.get() && picker.get() !== portOf(bus) ? [editFor(draft.tree, portPath, picker.get())] : []),
  });
  /** @type {(label: string, key: string, control: Control, usual: string) => HTMLElement} */
  const withDefault = (label, key, control, usual) =>
    form.field(label, [...bus, key], control, { read: () => textAt(draft.tree, [...bus, key]) || usual });
  const remove = async () => {
    await edit(() => [editFor(draft.tree, bus, undefined)]);
    goTo({ view: "settings" });
  };
  const hasMeters = Boolean(valueAt(draft.tree, [...bus, "devices"]));
  return [
    stepList(route),
    ui.viewHeader(`Bus “${nameAt(bus)}”`, "The adapter or gateway through which these meters are reached."),
    form.otherProblems(bus),
    ui.card("", port),
    ui.card(
      "Speed",
      ui.hint("This must match what is set in every meter on the bus. Changing it here does not change the meters."),
      ui.columns(
        withDefault("Speed (baud)", "baud", baudControl(), "9600"),
        withDefault("Format", "format", formatControl(), "8N1"),
      ),
      ui.foldout(
        "Advanced",
        ui.columns(
          form.field("Name of the bus", [...bus, "name"], ui.textControl()),
          form.field("Timeout", [...bus, "timeout"], ui.textControl({ placeholder: "500ms" }), {
            hint: "How long to wait for a meter's reply.",
          }),
        ),
      ),
    ),
    make(
      "div",
      {},
      ui.actions(ui.button(hasMeters ? "Remove this bus and its meters" : "Remove this bus", remove, "danger")),
    ),
  ];
}
