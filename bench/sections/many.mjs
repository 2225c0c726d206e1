// contractMany against a loop over the amplitudes of a circuit.
import { format } from "prettier";
import { built } from "../built.mjs";
import { table } from "../report.mjs";
import { describeHardware } from "../runner.mjs";
import { verdict } from "../targets.mjs";

const GRID = [5, 6];
const QUBITS = GRID[0] * GRID[1];
/** From depth 12, one loop takes minutes. */
/** Depths, each with the number of qubits in which the amplitudes differ. */
const CASES = [
  [4, QUBITS],
  [8, QUBITS],
  [10, QUBITS],
  [8, 12],
  [10, 12],
];
const AMPLITUDES = 1000;
const TARGET = 20;
/** Memory traffic takes time as well, so both searches weigh it as `einsum` does. */
const MINIMIZE = "combo-16";
const TOLERANCE = 1e-9;
/** Each side is run at least twice, and for this long, and its best run counts. */
const REPEAT_MS = 500;

/** @param {() => any} action */
function best(action) {
  let [ms, spent] = [Infinity, 0];
  let result;
  for (let run = 0; run < 2 || spent < REPEAT_MS; run++) {
    const started = performance.now();
    result = action();
    const taken = performance.now() - started;
    ms = Math.min(ms, taken);
    spent += taken;
  }
  return { ms, result };
}

/**
 * @param {number[]} size
 * @param {number} maxTime
 * @param {number} seed
 */
async function compare([depth, varying], maxTime, seed) {
  const [einpath, { Random }] = await Promise.all(["index", "common/random"].map(built));
  const random = new Random(seed);
  const circuit = { shape: GRID, depth, numOutputs: varying, seed };
  /** @type {{ inputs: string[][], output: string[], sizes: Record<string, number> }} */
  const { inputs, output, sizes } = einpath.circuitNetwork(circuit);
  const arrays = inputs.map(({ length }) => ({
    data: Float64Array.from({ length: 2 * 2 ** length }, () => random.uniform() - 0.5),
    shape: new Array(length).fill(2),
    dtype: "complex128",
  }));
  const configs = Array.from({ length: AMPLITUDES }, () => output.map(() => random.below(2)));

  const search = { maxTime, seed, minimize: MINIMIZE };
  const many = { ...search, variableInds: output, numConfigs: AMPLITUDES };
  const tree = new einpath.HyperMultiOptimizer(many).search(inputs, output, sizes);
  const closed = inputs.map((term) => term.filter((label) => !output.includes(label)));
  const single = new einpath.HyperOptimizer(search).search(closed, [], sizes);
  // Cutting out each amplitude's operands is not counted against the loop.
  const operands = configs.map((config) => tree.forConfig(config).sliceArrays(arrays, 0));
  const contractor = single.getContractor();

  const loop = best(() => operands.flatMap((own) => [...contractor(own).data]));
  const plainLoop = best(() => configs.map((config) => tree.forConfig(config).contract(arrays)));
  const shared = best(() => tree.contractMany(arrays, configs).data);
  let ran = { steps: 0, flops: 0, bytes: 0 };
  tree.contractMany(arrays, configs, { onProgress: (/** @type {any} */ tally) => (ran = tally) });

  const exact = tree.exactMultiStats(configs);
  if (ran.steps !== Number(exact.steps) || ran.flops !== Number(exact.flops)) {
    throw new Error(`At depth ${depth}, the steps that ran differ from the exact figures.`);
  }
  const scale = Math.max(...loop.result.map(Math.abs));
  /** @type {(value: number, at: number) => boolean} */
  const agrees = (value, at) => Math.abs(value - shared.result[at]) <= TOLERANCE * scale;
  if (!loop.result.every(agrees)) throw new Error(`At depth ${depth}, the amplitudes differ.`);
  const fewerFlops = (single.totalFlops() * AMPLITUDES) / ran.flops;
  return { depth, varying, plainLoop: plainLoop.ms, loop: loop.ms, shared: shared.ms, fewerFlops };
}

/** @param {import("../options.mjs").Options} options */
async function measure({ time: [maxTime], seeds: [seed], reportOnly }) {
  if (reportOnly) throw new Error("the many section stores no results to report");
  const results = [];
  for (const size of CASES) results.push(await compare(size, maxTime, seed));
  const speedup = (/** @type {number} */ ratio) =>
    `${ratio.toFixed(1)}, ${verdict("", ratio, () => ratio >= TARGET).outcome}`;
  const rows = results.map(({ depth, varying, plainLoop, loop, shared, fewerFlops }) => [
    ...[depth, varying].map(String),
    shared.toFixed(1),
    speedup(plainLoop / shared),
    speedup(loop / shared),
    fewerFlops.toFixed(1),
  ]);
  const ratios = ["Against the plain loop", "Against the compiled loop", "Times fewer flops"];
  const blocks = [
    `${AMPLITUDES} random amplitudes of ${QUBITS} qubits in complex128, after ${maxTime} s of search for each side. The target is ${TARGET} times faster:`,
    table([["Depth", "Qubits that vary", "`contractMany`, ms", ...ratios], ...rows]),
    `Versions: Node.js ${process.versions.node}. Hardware: ${describeHardware()}.`,
  ];
  return format(blocks.join("\n\n"), { parser: "markdown" });
}

/** @type {import("./index.mjs").SelfContainedSection} */
export const many = { name: "many", seconds: 1, tools: [{ name: "einpath" }], measure };
