import { printable } from "../common/text.js";
import type { Trial } from "./history.js";

const KEYS = {
  score: (trial: Trial) => trial.score,
  flops: (trial: Trial) => trial.log2Flops,
  write: (trial: Trial) => trial.log2Write,
  size: (trial: Trial) => trial.log2Size,
  method: (trial: Trial) => trial.method,
};

/** What a list of trials can be sorted by. */
export type TrialSort = keyof typeof KEYS;
export const TRIAL_SORTS = Object.keys(KEYS) as TrialSort[];

const COLUMNS = [
  "id",
  "method",
  "score",
  "log2Flops",
  "log2Write",
  "log2Size",
  "log2Slices",
  "runs",
  "moves",
  "seconds",
  "foundAt",
] as const;

export function sortTrials(trials: readonly Trial[], sort: TrialSort): Trial[] {
  const key = KEYS[sort];
  return trials.toSorted((a, b) => Number(key(a) > key(b)) - Number(key(a) < key(b)));
}

/** The trials that no other beats in both flops and size, by rising size. */
export function paretoFront(trials: readonly Trial[]): Trial[] {
  let lowest = Infinity;
  return sortTrials(sortTrials(trials, "flops"), "size").filter(({ log2Flops }) => {
    if (log2Flops >= lowest) return false;
    lowest = log2Flops;
    return true;
  });
}

function brief(value: unknown): string {
  const isFraction = typeof value === "number" && !Number.isInteger(value);
  return isFraction ? value.toFixed(3) : printable(String(value));
}

/** An aligned table with one line for each trial. */
export function formatTrials(trials: readonly Trial[]): string {
  const rows: string[][] = [[...COLUMNS, "params"]];
  for (const trial of trials) {
    const params = Object.entries(trial.params).map(([key, x]) => `${brief(key)}=${brief(x)}`);
    if (trial.error !== undefined) params.push(`error: ${brief(trial.error)}`);
    rows.push([...COLUMNS.map((column) => brief(trial[column])), params.join(" ")]);
  }
  const widths = COLUMNS.map((_, at) =>
    rows.reduce((most, row) => Math.max(most, row[at].length), 0),
  );
  const align = (cell: string, at: number): string => cell.padStart(widths.at(at) ?? 0);
  return rows.map((row) => row.map(align).join("  ").trimEnd()).join("\n");
}

/** Text is quoted, and kept by an apostrophe from being run as a spreadsheet formula. */
function csvCell(value: string | number): string {
  if (typeof value === "number") return String(value);
  return `"${value.replace(/^(?=[=+\-@\t\r])/, "'").replaceAll('"', '""')}"`;
}

export function trialsToCsv(trials: readonly Trial[]): string {
  const rows = trials.map((trial) =>
    [...COLUMNS.map((column) => trial[column]), JSON.stringify(trial.params), trial.error ?? ""]
      .map(csvCell)
      .join(","),
  );
  return [[...COLUMNS, "params", "error"].join(","), ...rows, ""].join("\r\n");
}
