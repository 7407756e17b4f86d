/** Stands for a value that is not known. */
const unknown = "–";

/** @type {Map<number, Intl.NumberFormat>} */
const formats = new Map();

/**
 * @param {number} number
 * @param {number} [decimals]
 */
export function formatNumber(number, decimals = 0) {
  const format =
    formats.get(decimals) ??
    new Intl.NumberFormat(undefined, { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
  formats.set(decimals, format);
  return format.format(number);
}

/** @param {number} number */
function decimalsOf(number) {
  const [digits, exponent = "0"] = String(number).split("e");
  return Math.min(20, Math.max(0, (digits.split(".")[1] ?? "").length - Number(exponent)));
}

/** @param {string} name */
export const inWords = (name) => name.charAt(0).toUpperCase() + name.slice(1).replaceAll("_", " ");

/**
 * With all the meter's digits.
 * @param {Value | undefined} value
 * @returns {string}
 */
export function formatValue(value) {
  if (value === null || value === undefined) return unknown;
  if (typeof value === "boolean") return value ? "on" : "off";
  if (typeof value === "string") return value;
  if (typeof value === "number") return formatNumber(value, decimalsOf(value));
  return Object.entries(value)
    .map(([order, level]) => `${order}:\u00a0${formatValue(level)}`)
    .join(" · ");
}

/**
 * Formats numbers alike, to the most decimals that they have had, so that a row holds still.
 * @param {number} digits at most; this tames meters that send floats
 * @returns {(row: (Value | undefined)[]) => string[]}
 */
export function rowFormatter(digits) {
  let seen = 0;
  return (row) => {
    const numbers = row.filter((value) => typeof value === "number");
    seen = Math.max(seen, ...numbers.map(decimalsOf));
    const whole = Math.max(0, ...numbers.map(Math.abs)).toFixed().length;
    const decimals = Math.max(0, Math.min(seen, 3, digits - whole));
    return row.map((value) => (typeof value === "number" ? formatNumber(value, decimals) : formatValue(value)));
  };
}

/**
 * The number and its unit, at a glance.
 * @param {number} watts
 * @returns {[string, string]}
 */
export function roundedPower(watts) {
  const size = Math.abs(watts);
  if (size >= 1e6) return [formatNumber(watts / 1e6, 2), "MW"];
  if (size >= 1e3) return [formatNumber(watts / 1e3, 2), "kW"];
  return [formatNumber(watts, size < 10 ? 1 : 0), "W"];
}

/** @param {string} time in ISO 8601 */
export function formatTime(time) {
  const date = new Date(time);
  const today = date.toDateString() === new Date().toDateString();
  return date.toLocaleString(undefined, { dateStyle: today ? undefined : "short", timeStyle: "medium" });
}

/** @param {number} seconds */
export function formatUptime(seconds) {
  if (seconds < 120) return `${seconds} s`;
  if (seconds < 7200) return `${Math.floor(seconds / 60)} min`;
  return seconds < 172800 ? `${Math.floor(seconds / 3600)} h` : `${Math.floor(seconds / 86400)} days`;
}

/**
 * @param {number} number
 * @param {string} noun
 */
export const counted = (number, noun) => `${formatNumber(number)} ${noun}${number === 1 ? "" : "s"}`;

/**
 * @param {boolean | null} online
 * @returns {[string, Tone]}
 */
export const availability = (online) =>
  online === null ? ["Waiting", "plain"] : online ? ["Online", "good"] : ["Offline", "bad"];
