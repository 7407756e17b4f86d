// The bridge's recent log.

import { keyedList, make } from "./dom.js";
import { formatTime } from "./format.js";
import { poll } from "./jobs.js";
import { card, hint, viewHeader } from "./widgets.js";

/** @param {LogLine} line */
function makeLine({ time, level, text }) {
  const tone = level === "error" ? "bad" : level === "warning" ? "warn" : "plain";
  const stamp = make("time", { class: "muted", datetime: time }, formatTime(time));
  return { element: make("li", { "data-tone": tone }, stamp, make("b", {}, level), make("span", {}, text)) };
}

/** @type {View} */
export function logView({ signal }) {
  const list = make("ol", { class: "log", tabindex: "0", "aria-label": "Log lines" });
  const empty = hint("Nothing has been logged yet.");
  empty.hidden = true;
  const show = keyedList(list, (/** @type {LogLine} */ { serial, time }) => [serial, time], makeLine);
  poll("log", signal, (/** @type {LogLine[]} */ lines) => {
    // New lines scroll into view, unless the user has scrolled up to read.
    const isAtEnd = list.scrollHeight - list.scrollTop - list.clientHeight < 10;
    show(lines);
    empty.hidden = lines.length > 0;
    if (isAtEnd) list.scrollTop = list.scrollHeight;
  });
  return [viewHeader("Log", "What the bridge has reported lately, with the newest line last."), card("", empty, list)];
}
