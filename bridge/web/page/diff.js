// Compares two texts line by line.

/** @typedef {{kind: "same" | "removed" | "added", text: string}} DiffLine */

/** Beyond this many pairs of lines, everything between the first and the last difference counts as changed. */
const maxPairs = 4_000_000;

/** @type {(kind: DiffLine["kind"], lines: string[]) => DiffLine[]} */
const marked = (kind, lines) => lines.map((text) => ({ kind, text }));

/**
 * Keeps the longest common subsequence of the lines.
 * @type {(before: string[], after: string[]) => DiffLine[]}
 */
function align(before, after) {
  if (before.length * after.length > maxPairs) return [...marked("removed", before), ...marked("added", after)];
  // common[i][j] is the length of that subsequence for the lines from before[i] and after[j] on.
  const common = Array.from({ length: before.length + 1 }, () => new Uint16Array(after.length + 1));
  for (let i = before.length - 1; i >= 0; --i) {
    for (let j = after.length - 1; j >= 0; --j) {
      common[i][j] = before[i] === after[j] ? common[i + 1][j + 1] + 1 : Math.max(common[i + 1][j], common[i][j + 1]);
    }
  }
  /** @type {DiffLine[]} */
  const lines = [];
  let [i, j] = [0, 0];
  while (i < before.length && j < after.length) {
    const kind = before[i] === after[j] ? "same" : common[i + 1][j] >= common[i][j + 1] ? "removed" : "added";
    lines.push({ kind, text: kind === "added" ? after[j] : before[i] });
    if (kind !== "added") ++i;
    if (kind !== "removed") ++j;
  }
  return [...lines, ...marked("removed", before.slice(i)), ...marked("added", after.slice(j))];
}

/** @type {(before: string, after: string) => DiffLine[]} */
export function diffLines(beforeText, afterText) {
  const [before, after] = [beforeText, afterText].map((text) =>
    text ? text.replace(/\r?\n$/, "").split(/\r?\n/) : [],
  );
  const shorter = Math.min(before.length, after.length);
  let [head, tail] = [0, 0];
  while (head < shorter && before[head] === after[head]) ++head;
  while (head + tail < shorter && before.at(-1 - tail) === after.at(-1 - tail)) ++tail;
  return [
    ...marked("same", before.slice(0, head)),
    ...align(before.slice(head, before.length - tail), after.slice(head, after.length - tail)),
    ...marked("same", before.slice(before.length - tail)),
  ];
}
