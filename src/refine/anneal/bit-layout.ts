import { lengthAt } from "../../common/lists.js";
import { MAX_WORDS, ONE } from "../../kernels/anneal-kernel.js";
import type { Network } from "../../network/network.js";

/** The most indices that the kernel's bitsets hold. */
export const MAX_INDICES = MAX_WORDS * 64;
/** A size with fewer indices than this shares words with other sizes, and is weighed bit by bit. */
const SMALLEST_GROUP = 8;
const MOST_GROUPS = 6;

/** Which bit stands for each index. */
export interface BitLayout {
  readonly numWords: number;
  /** −1 for an index that no tensor holds. */
  readonly bitOf: Int32Array;
  /** In fixed point. */
  readonly bitWeights: Int32Array;
  /** The weight that all the indices of a word share, or 0. */
  readonly wordWeights: Int32Array;
  /** The most that rounding adds to the weight of one bit of size. */
  readonly overweight: number;
  /** Whether any index has more than two ends. */
  readonly hyper: boolean;
}

/** Indices in the order that the leaves first hold them, so that a subtree touches few words. */
function byLocality(network: Network, leafOrder: Int32Array): number[] {
  const { terms, holders } = network;
  const seen = new Int32Array(network.numIndices);
  const order: number[] = [];
  for (const tensor of leafOrder) {
    for (let k = terms.start[tensor]; k < terms.start[tensor + 1]; k++) {
      const index = terms.items[k];
      if (seen[index]++ === (lengthAt(holders, index) - 1) >> 1) order.push(index);
    }
  }
  return order;
}

/** Gives each common size words of its own, so that one population count weighs a word. */
function groupBySize(indices: number[], weights: Int32Array): number[][] {
  const byWeight = new Map<number, number[]>();
  for (const index of indices) {
    const group = byWeight.get(weights[index]);
    if (group) group.push(index);
    else byWeight.set(weights[index], [index]);
  }
  const common = [...byWeight.values()]
    .filter((group) => group.length >= SMALLEST_GROUP)
    .sort((a, b) => b.length - a.length)
    .slice(0, MOST_GROUPS);
  const commonWeights = new Set(common.map((group) => weights[group[0]]));
  return [...common, indices.filter((index) => !commonWeights.has(weights[index]))];
}

function countWords(groups: number[][]): number {
  return groups.reduce((words, group) => words + Math.ceil(group.length / 64), 0);
}

/** Lays out a network of at most `MAX_INDICES` indices. */
export function layOutBits(network: Network, leafOrder: Int32Array): BitLayout {
  const weights = Int32Array.from(network.logSizes, (logSize) => Math.round(logSize * ONE));
  const indices = byLocality(network, leafOrder);
  let groups = groupBySize(indices, weights);
  if (countWords(groups) > MAX_WORDS) groups = [indices];

  const numWords = Math.max(1, countWords(groups));
  const bitOf = new Int32Array(network.numIndices).fill(-1);
  const bitWeights = new Int32Array(numWords * 64);
  const wordWeights = new Int32Array(numWords);
  let word = 0;
  for (const group of groups) {
    for (let first = 0; first < group.length; first += 64, word++) {
      const members = group.slice(first, first + 64);
      members.forEach((index, bit) => {
        bitOf[index] = word * 64 + bit;
        bitWeights[word * 64 + bit] = weights[index];
      });
      const weight = weights[members[0]];
      if (members.every((index) => weights[index] === weight)) wordWeights[word] = weight;
    }
  }
  const hyper = indices.some(
    (index) => lengthAt(network.holders, index) + network.isOutput[index] > 2,
  );
  const overweight = indices.reduce(
    (most, index) => Math.max(most, weights[index] / (network.logSizes[index] || 1) - ONE),
    0,
  );
  return { numWords, bitOf, bitWeights, wordWeights, overweight, hyper };
}
