// The networks that are contracted, their trees and their data.
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import seedrandom from "seedrandom";
import { built } from "../built.mjs";
import { loadProblems } from "../problems.mjs";

/**
 * @typedef {object} Network Labels are positions in `sizes`.
 * @property {number[][]} inputs
 * @property {number[]} output
 * @property {number[]} sizes
 *
 * @typedef {object} Case
 * @property {string} name
 * @property {Network} network
 * @property {number[][]} ssaPath
 * @property {boolean} isSlice Whether it is one slice of a network too costly to run whole.
 * @property {number} flops
 * @property {number} peakSize
 */

/** Public networks of different families, used when the folder or its subfolders hold them all. */
const STANDARD_CASES = [
  ...["rtree_100_a", "mps_mpo_L100_chi64_D5", "rg3", "DBN_13", "sycamore_m10"],
  ...["gm_queen5_5_3.wcsp", "lm_batch_likelihood_brackets_4_16d", "qc_circuits-1", "rnd_mixed_01"],
  ...["str_matrix_chain_multiplication_1000", "str_nw_mera_closed_120", "wmc_2023_035"],
];
const MAX_FLOPS = 2 ** 31;
const MAX_SIZE = 2 ** 24;

/**
 * @param {string} folder
 * @param {string[]} [only]
 */
export function selectProblems(folder, only) {
  const folders = [folder, ...readdirSync(folder).map((name) => join(folder, name))];
  /** @param {string} name */
  const home = (name) => folders.find((path) => existsSync(join(path, `${name}.json`)));
  const names = only ?? (STANDARD_CASES.every(home) ? STANDARD_CASES : undefined);
  return (
    names?.flatMap((name) => loadProblems(home(name) ?? folder, [name])) ?? loadProblems(folder)
  );
}

/**
 * @param {import("../problems.mjs").Problem["network"]} network
 * @returns {Network}
 */
function numbered({ inputs, output, sizes }) {
  const labels = [...new Set(inputs.flat())];
  const ids = new Map(labels.map((label, id) => [label, id]));
  /** @param {string[]} term */
  const toIds = (term) => term.map((label) => Number(ids.get(label)));
  const list = labels.map((label) => Number(sizes.get(label)));
  return { inputs: inputs.map(toIds), output: toIds(output), sizes: list };
}

/**
 * Searches for a tree, and keeps one slice of it if the whole is too costly.
 * @param {import("../problems.mjs").Problem} problem
 * @param {{ seconds: number, cores: number, seed: number }} budget
 * @returns {Promise<Case>}
 */
export async function makeCase(problem, { seconds, cores, seed }) {
  const { ContractionTree, HyperOptimizer } = await built("index");
  const whole = numbered(problem.network);
  const sizes = new Map(whole.sizes.entries());
  const optimizer = new HyperOptimizer({
    minimize: "combo",
    maxTime: seconds,
    parallel: cores,
    seed,
  });
  let sliced = optimizer.search(whole.inputs, whole.output, sizes);
  if (sliced.maxSize() > MAX_SIZE) sliced = sliced.slice({ targetSize: MAX_SIZE, seed });
  while (sliced.contractStats({ perSlice: true }).flops > MAX_FLOPS) {
    sliced = sliced.slice({ targetSlices: 2, maxRepeats: 1, seed });
  }
  const fixed = new Set(sliced.slicedInds);
  /** @param {number[]} term */
  const free = (term) => term.filter((label) => !fixed.has(label));
  const network = {
    inputs: whole.inputs.map(free),
    output: free(whole.output),
    sizes: whole.sizes,
  };
  const ssaPath = sliced.getSsaPath();
  const tree = ContractionTree.fromPath(network.inputs, network.output, sizes, { ssaPath });
  const costs = { flops: tree.totalFlops(), peakSize: tree.peakSize() };
  return { name: problem.name, network, ssaPath, isSlice: fixed.size > 0, ...costs };
}

/**
 * @param {number} count
 * @param {number} size
 * @returns {Network} A product of `count` square matrices.
 */
export function matrixChain(count, size) {
  const inputs = Array.from({ length: count }, (_, i) => [i, i + 1]);
  return { inputs, output: [0, count], sizes: Array(count + 1).fill(size) };
}

/** @param {number[]} shape */
export const elementCount = (shape) => shape.reduce((product, size) => product * size, 1);

/** @param {Network} network */
export const shapesOf = ({ inputs, sizes }) => inputs.map((term) => term.map((id) => sizes[id]));

/**
 * Every input's values, end to end. They are positive, so that no sum cancels, and the holders of
 * a summed index share a division by its size, so that the result is near 1.
 * @param {Network} network
 */
export function randomValues(network) {
  const { inputs, output, sizes } = network;
  const terms = inputs.map((term) => [...new Set(term)].filter((id) => !output.includes(id)));
  const holders = sizes.map(() => 0);
  for (const id of terms.flat()) holders[id]++;
  const counts = shapesOf(network).map(elementCount);
  const values = new Float64Array(counts.reduce((sum, count) => sum + count, 0));
  const random = seedrandom.alea("contract");
  let at = 0;
  for (const [operand, term] of terms.entries()) {
    const scale = term.reduce((product, id) => product * sizes[id] ** (-1 / holders[id]), 1);
    for (let i = 0; i < counts[operand]; i++) values[at++] = scale * (0.5 + random());
  }
  return values;
}
