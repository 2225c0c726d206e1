// What einpath costs before it does any work: the time to load it, and the size of a bundle.
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { build } from "esbuild";
import { format } from "prettier";
import { BENCH } from "../python.mjs";
import { table } from "../report.mjs";
import { describeHardware } from "../runner.mjs";
import { median } from "../targets.mjs";

const ROOT = join(BENCH, "..");
const PROCESSES = 21;
const MOST_MILLISECONDS = 60;
const MOST_KILOBYTES = 100;

/** @param {string[]} args */
const node = (...args) => execFileSync(process.execPath, args, { cwd: ROOT }).toString();

/** @param {() => number} measure */
const medianOf = (measure) => median(Array.from({ length: PROCESSES }, measure));

/** @param {string} timed Statements, run in a new process after `before`. */
function timeInside(timed, before = "") {
  const program = `${before}; const start = performance.now(); ${timed}; console.log(performance.now() - start)`;
  return medianOf(() => Number(node("--input-type=module", "-e", program)));
}

/** @param {string[]} args */
function timeOutside(...args) {
  return medianOf(() => {
    const start = performance.now();
    node(...args);
    return performance.now() - start;
  });
}

/**
 * @param {number} value
 * @param {number} most
 */
const verdict = (value, most) => `under ${most}: ${value < most ? "met" : "missed"}`;

function timeRows() {
  const importing = timeInside('await import("einpath")');
  const firstResult = timeInside(
    `await new HyperOptimizer({ maxTime: 60, maxRepeats: 1, methods: ["greedy"], parallel: 1 })
      .searchAsync(["ab", "bc", "cd"], "ad", { a: 2, b: 2, c: 2, d: 2 })`,
    'import { HyperOptimizer } from "einpath"',
  );
  const command = timeOutside("lib/node/cli.js", "search", "ab,bc,cd->ad", "--size", "2");
  return [
    ["In a new process", "Median, ms", "Target"],
    ['`import "einpath"`', importing.toFixed(0), verdict(importing, MOST_MILLISECONDS)],
    ["Starting a worker, and one trial of three tensors on it", firstResult.toFixed(0), ""],
    ["`einpath search` of three tensors, from start to exit", command.toFixed(0), ""],
    ["An empty Node.js program, from start to exit", timeOutside("-e", "").toFixed(0), ""],
  ];
}

/** @param {boolean} splitting Whether the worker gets a file of its own. */
async function bundle(splitting) {
  const { outputFiles } = await build({
    stdin: { contents: 'export { HyperOptimizer } from "einpath";', resolveDir: ROOT },
    bundle: true,
    minify: true,
    format: "esm",
    splitting,
    outdir: "unwritten",
    write: false,
  });
  return outputFiles;
}

/** @param {{ contents: Uint8Array }[]} files */
const kilobytesOf = (files) =>
  files.reduce((sum, { contents }) => sum + gzipSync(contents).length, 0) / 1000;

async function sizeRows() {
  const files = await bundle(true);
  const isWorker = ({ path }) => path.includes("web-worker");
  const page = kilobytesOf(files.filter((file) => !isWorker(file)));
  return [
    ["A browser bundle of `HyperOptimizer`", "Gzipped, KB", "Target"],
    ["What the page loads", page.toFixed(0), verdict(page, MOST_KILOBYTES)],
    [
      "The worker, loaded by the first `searchAsync`",
      kilobytesOf(files.filter(isWorker)).toFixed(0),
      "",
    ],
    ["Both, in one file", kilobytesOf(await bundle(false)).toFixed(0), ""],
  ];
}

/** @type {import("./index.mjs").SelfContainedSection} */
export const loading = {
  name: "loading",
  seconds: 1,
  tools: [{ name: "einpath" }],
  async measure() {
    const setting = `Versions: Node.js ${process.versions.node}. Hardware: ${describeHardware()}.`;
    const parts = [table(timeRows()), table(await sizeRows()), setting];
    return format(parts.join("\n\n"), { parser: "markdown" });
  },
};
