// Contraction of real arrays: speed, agreement of values, and memory.
import { format } from "prettier";
import {
  elementCount,
  makeCase,
  matrixChain,
  selectProblems,
  shapesOf,
} from "../contract/cases.mjs";
import {
  describeSpeedup,
  describeTime,
  difference,
  rounded,
  speedup,
  summarize,
} from "../contract/figures.mjs";
import { CAP_SECONDS, installJsPeers, runJob } from "../contract/job.mjs";
import { installPeers } from "../python.mjs";
import { table } from "../report.mjs";
import { describeHardware } from "../runner.mjs";
import { verdict } from "../targets.mjs";

/**
 * @typedef {import("../contract/cases.mjs").Case} Case
 * @typedef {import("../contract/figures.mjs").Pair} Pair
 * @typedef {import("../contract/job.mjs").Job} Job
 * @typedef {(tool: string, job: Job) => import("../contract/job.mjs").Timing} Time
 * @typedef {{ blocks: string[], verdicts: import("../targets.mjs").Verdict[] }} Part
 */

const WARM = { leastCalls: 3, repeatSeconds: 0.4 };
const COLD = { leastCalls: 1, repeatSeconds: 0 };
const TOLERANCE = { float64: 1e-9, float32: 1e-4 };
const MANY_STEPS = 50;
const SMALL_STEP_FLOPS = 2 ** 12;
/** Searches on defaults can run to the cap, so only the cheapest few networks are used. */
const DEFAULTS_CASES = 5;
const MEBIBYTE = 2 ** 20;
const FIXED_MEBIBYTES = 64;
const PRODUCT_SIZE = 1024;
const JS_TOOLS = ["jax-js", "tfjs"];

/** Few enough labels for an equation in letters, and cheap from left to right. */
const EQUATIONS = {
  "3 matrices, 4 × 4": matrixChain(3, 4),
  "5 matrices, 96 × 96": matrixChain(5, 96),
  "Change of basis on 4 axes of 12": {
    inputs: [
      [0, 1, 2, 3],
      [0, 4],
      [1, 5],
      [2, 6],
      [3, 7],
    ],
    output: [4, 5, 6, 7],
    sizes: Array(8).fill(12),
  },
  "Matrix product state update, bond 32": {
    inputs: [
      [0, 1, 2],
      [0, 3, 5],
      [1, 3, 4, 6],
      [2, 4, 7],
    ],
    output: [5, 6, 7],
    sizes: [32, 5, 32, 2, 2, 32, 5, 32],
  },
};

/**
 * @param {string} where
 * @param {Pair[]} pairs
 * @param {Job["dtype"]} dtype
 */
function agreement(where, pairs, dtype) {
  const differences = pairs.flatMap((pair) => difference(pair) ?? []);
  const worst = Math.max(...differences);
  return verdict(
    `Values agree to ${TOLERANCE[dtype]} ${where}`,
    differences.length > 0 ? Math.min(worst, Number.MAX_VALUE) : undefined,
    () => worst <= TOLERANCE[dtype],
    () => `${worst.toExponential(1)}, on ${differences.length} of ${pairs.length}`,
  );
}

/**
 * @param {string} target
 * @param {Pair[]} pairs
 * @param {"mean" | "least"} summary
 * @param {number} least
 */
function speedVerdict(target, pairs, summary, least) {
  const measured = pairs.filter((pair) => speedup(pair) !== undefined).length;
  const kind = summary === "mean" ? "geometric mean" : "least";
  /** @param {number} ratio */
  const describe = (ratio) => `${rounded(ratio)}, ${kind} on ${measured} of ${pairs.length}`;
  return verdict(target, summarize(pairs, summary), (ratio) => ratio >= least, describe);
}

/**
 * @param {Time} time
 * @param {Job} job
 * @returns {Pair}
 */
const beside = (time, job) => ({ own: time("einpath", job), peer: time("cotengra", job) });

/** @param {Pair} pair */
const timeCells = (pair) => [
  describeTime(pair.own),
  describeTime(pair.peer),
  describeSpeedup(pair),
];

/** @param {Case} entry */
const nameCell = ({ name, isSlice }) => `\`${name}\`${isSlice ? ", one slice" : ""}`;

/**
 * @param {(Case & Pair)[]} rows
 * @returns {Part}
 */
function memory(rows) {
  const measured = rows.flatMap((row) => {
    if (row.own.addedBytes === undefined) return [];
    const elements = shapesOf(row.network).reduce((sum, shape) => sum + elementCount(shape), 0);
    const [peak, inputs] = [row.peakSize, elements].map((count) => (8 * count) / MEBIBYTE);
    const [used, allowed] = [row.own.addedBytes / MEBIBYTE, 1.3 * peak + inputs + FIXED_MEBIBYTES];
    const cells = [nameCell(row), ...[peak, inputs, allowed, used].map((size) => size.toFixed(1))];
    return [{ cells, share: used / allowed }];
  });
  const worst = measured.length > 0 ? Math.max(...measured.map(({ share }) => share)) : undefined;
  const target = `Memory within 1.3 × the reported peak + inputs + ${FIXED_MEBIBYTES} MiB`;
  const header = ["Network", "Reported peak", "Inputs", "Allowed", "Measured"];
  return {
    blocks: [
      "The resident memory that einpath's first call adds, in MiB:",
      table([header, ...measured.map(({ cells }) => cells)]),
    ],
    verdicts: [
      verdict(
        target,
        worst,
        (share) => share <= 1,
        (share) => `at most ${rounded(share)} of that`,
      ),
    ],
  };
}

/**
 * @param {Time} time
 * @param {Case[]} cases
 * @param {number} threads
 * @returns {Part[]}
 */
function sameTrees(time, cases, threads) {
  const rows = cases.map((entry) => {
    const { network, ssaPath } = entry;
    const job = { ...network, ...WARM, ssaPath, threads };
    return { ...entry, ...beside(time, { ...job, task: "tree", dtype: "float64" }) };
  });
  const small = rows.filter(
    ({ ssaPath: { length }, flops }) => length >= MANY_STEPS && flops / length <= SMALL_STEP_FLOPS,
  );
  const cells = rows.map((row) => [
    nameCell(row),
    String(row.ssaPath.length),
    Math.log2(row.flops).toFixed(1),
    ...timeCells(row),
  ]);
  const smallSteps = `${MANY_STEPS} or more steps that average at most ${SMALL_STEP_FLOPS} flops`;
  const speed = {
    blocks: [
      `The same trees in float64, threads ${threads}; the fastest of repeated calls:`,
      table([["Network", "Steps", "log2 flops", "einpath", "cotengra", "Speedup"], ...cells]),
    ],
    verdicts: [
      agreement("on the same trees", rows, "float64"),
      speedVerdict(`3 × cotengra on ${smallSteps}`, small, "least", 3),
      speedVerdict("0.7 × cotengra on the same trees", rows, "mean", 0.7),
    ],
  };
  return [speed, memory(rows)];
}

/**
 * @param {Time} time
 * @param {Case[]} cases
 * @param {number} threads
 * @returns {Part}
 */
function fromShapes(time, cases, threads) {
  const cheapest = cases.filter(({ isSlice }) => !isSlice).sort((a, b) => a.flops - b.flops);
  const rows = cheapest.slice(0, DEFAULTS_CASES).map((entry) => ({
    ...entry,
    ...beside(time, { ...entry.network, ...COLD, task: "defaults", dtype: "float64", threads }),
  }));
  const cells = rows.map((row) => [nameCell(row), ...timeCells(row)]);
  return {
    blocks: [
      "From shapes to result on the cheapest networks: one first call, each tool on its defaults:",
      table([["Network", "einpath", "cotengra", "Speedup"], ...cells]),
    ],
    verdicts: [
      agreement("from shapes to result", rows, "float64"),
      speedVerdict("2 × cotengra from shapes to result", rows, "mean", 2),
    ],
  };
}

/**
 * @param {Time} time
 * @returns {Part}
 */
function products(time) {
  // The rate can halve for a second on a shared machine, so this repeats for longer.
  const job = { ...matrixChain(2, PRODUCT_SIZE), ...WARM, repeatSeconds: 2, threads: 1 };
  const double = beside(time, { ...job, task: "product", dtype: "float64" });
  const single = beside(time, { ...job, task: "product", dtype: "float32" });
  /** @param {import("../contract/job.mjs").Timing} timing */
  const rate = ({ seconds, failure }) =>
    seconds === undefined ? (failure ?? "") : rounded((2 * PRODUCT_SIZE ** 3) / seconds / 1e9);
  /** @param {Pair} pair */
  const cells = (pair) => [rate(pair.own), rate(pair.peer), describeSpeedup(pair)];
  const gain = speedup({ own: single.own, peer: double.own });
  return {
    blocks: [
      `A ${PRODUCT_SIZE} × ${PRODUCT_SIZE} matrix product on one thread, in GFLOPS:`,
      table([
        ["Dtype", "einpath", "numpy", "Ratio"],
        ["float64", ...cells(double)],
        ["float32", ...cells(single)],
      ]),
    ],
    verdicts: [
      agreement("on the float64 product", [double], "float64"),
      agreement("on the float32 product", [single], "float32"),
      verdict("0.27 × numpy on the float64 product", speedup(double), (ratio) => ratio >= 0.27),
      verdict("The float32 product at 1.8 × the float64 rate", gain, (ratio) => ratio >= 1.8),
    ],
  };
}

/**
 * @param {Time} time
 * @returns {Part}
 */
function javaScript(time) {
  const rows = Object.entries(EQUATIONS).map(([name, network]) => {
    /** @type {Job} */
    const job = { ...network, ...WARM, task: "einsum", dtype: "float32", threads: 1 };
    const own = time("einpath", job);
    return { name, own, pairs: JS_TOOLS.map((tool) => ({ own, peer: time(tool, job) })) };
  });
  const cells = rows.map(({ name, own, pairs }) => [
    name,
    ...[own, ...pairs.map(({ peer }) => peer)].map(describeTime),
  ]);
  const job = { ...matrixChain(3, 4), ...WARM, threads: 1 };
  const { seconds } = time("einpath", { ...job, task: "cached", dtype: "float64" });
  return {
    blocks: [
      "Repeated `einsum` calls in float32, with einpath on one thread. jax-js runs on WebAssembly" +
        " under `jit`. tfjs has `einsum` only on its JavaScript backend and only for two operands," +
        " so it is given the steps from left to right:",
      table([["Case", "einpath", ...JS_TOOLS], ...cells]),
    ],
    verdicts: [
      agreement(
        "with the JavaScript peers",
        rows.flatMap(({ pairs }) => pairs),
        "float32",
      ),
      ...JS_TOOLS.map((tool, i) =>
        speedVerdict(
          `Faster than ${tool}`,
          rows.map(({ pairs }) => pairs[i]),
          "least",
          1,
        ),
      ),
      verdict(
        "A cached call on three 4 × 4 matrices under 10 µs",
        seconds,
        (value) => value < 1e-5,
        () => describeTime({ seconds }),
      ),
    ],
  };
}

/** @param {import("../options.mjs").Options} options */
async function measure({
  networks,
  only,
  tools,
  cores,
  time: [seconds],
  seeds: [seed],
  reportOnly,
}) {
  if (reportOnly) throw new Error("the contract section stores no results to report");
  const problems = selectProblems(networks, only);
  const versions = [`Node.js ${process.versions.node}`];
  if (tools.includes("cotengra")) {
    versions.push(...["cotengra", "numpy"].map((name) => `${name} ${installPeers().get(name)}`));
  }
  if (JS_TOOLS.some((tool) => tools.includes(tool))) versions.push(...installJsPeers());

  const cases = [];
  for (const problem of problems) {
    console.error(`Finding a tree for ${problem.name}`);
    cases.push(await makeCase(problem, { seconds, cores, seed }));
  }
  /** @type {Time} */
  const time = (tool, job) => {
    if (!tools.includes(tool)) return {};
    const timing = runJob(tool, job);
    console.error(`${job.task}, ${job.inputs.length} tensors, ${tool}: ${describeTime(timing)}`);
    return timing;
  };
  const parts = [
    ...sameTrees(time, cases, cores),
    fromShapes(time, cases, cores),
    products(time),
    javaScript(time),
  ];
  const verdicts = parts.flatMap((part) => part.verdicts);
  const blocks = [
    ...parts.flatMap((part) => part.blocks),
    table([
      ["Target", "Outcome", "Figure"],
      ...verdicts.map(({ target, outcome, figure }) => [target, outcome, figure]),
    ]),
    `Each tree comes from a ${seconds} s search by einpath. Start-up and imports are not timed.` +
      ` A process is killed after ${CAP_SECONDS} s, and a case that a peer cannot finish is left out` +
      " of the speedups.",
    `Versions: ${versions.join("; ")}.`,
    `Hardware: ${describeHardware()}.`,
  ];
  return format(blocks.join("\n\n"), { parser: "markdown" });
}

/** @type {import("./index.mjs").SelfContainedSection} */
export const contract = {
  name: "contract",
  seconds: 1,
  tools: ["einpath", "cotengra", ...JS_TOOLS].map((name) => ({ name })),
  measure,
};
