// How the time and memory of a first tree grow with the network, each in a new process.
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { format } from "prettier";
import { BENCH } from "../python.mjs";
import { table } from "../report.mjs";
import { describeHardware } from "../runner.mjs";
import { median } from "../targets.mjs";

/** @typedef {{ ms: number, mib: number, warm: number[] }} Figures */

const COUNTS = [10_000, 100_000];
const MOST_GROWTH = 15;
const FAMILIES = { chain: "Chain", lattice: "Lattice", hyperedge: "Hyper-edge" };
const ROUTES = [
  { route: "search", through: "`HyperOptimizer`", processes: 1 },
  { route: "greedy", through: "`optimizeGreedy`", processes: 3 },
];

/**
 * @param {number} processes
 * @param {string[]} args
 * @returns {Figures[]}
 */
function runProcesses(processes, ...args) {
  const command = [join(BENCH, "first-tree.mjs"), ...args];
  return Array.from({ length: processes }, () =>
    JSON.parse(execFileSync(process.execPath, command).toString()),
  );
}

/** @param {import("../options.mjs").Options} options */
async function measure({ reportOnly }) {
  if (reportOnly) throw new Error("the growth section stores no results to report");
  const empty = runProcesses(1)[0].mib;
  /** @type {[title: string, valuesOf: (figures: Figures) => number | number[]][]} */
  const measures = [
    ["Time, ms", ({ ms }) => ms],
    ["Warm time, ms", ({ warm = [] }) => warm],
    ["Memory, MiB", ({ mib }) => mib - empty],
  ];
  const rows = [];
  for (const [family, network] of Object.entries(FAMILIES)) {
    for (const { route, through, processes } of ROUTES) {
      const runs = COUNTS.map((count) => runProcesses(processes, family, String(count), route));
      for (const [title, valuesOf] of measures) {
        const values = runs.map((figures) => figures.flatMap(valuesOf));
        if (values[0].length === 0) continue;
        const [small, large] = values.map(median);
        const figures = [small, large, large / small].map((figure) => figure.toFixed(1));
        const outcome = large / small <= MOST_GROWTH ? "met" : "missed";
        rows.push([network, through, title, ...figures, outcome]);
      }
    }
  }
  const counts = COUNTS.map((count) => `${count.toLocaleString("en-US")} tensors`);
  const target = `Target: at most ${MOST_GROWTH}`;
  const blocks = [
    table([["Network", "Through", "Measure", ...counts, "Ratio", target], ...rows]),
    `Processes for each figure: ${ROUTES.map((each) => `${each.processes} for ${each.through}`).join(", ")}.
The empty process takes ${empty.toFixed(0)} MiB.`,
    `Versions: Node.js ${process.versions.node}. Hardware: ${describeHardware()}.`,
  ];
  return format(blocks.join("\n\n"), { parser: "markdown" });
}

/** @type {import("./index.mjs").SelfContainedSection} */
export const growth = { name: "growth", seconds: 1, tools: [{ name: "einpath" }], measure };
