// Colour refinement. Keys on disk are hashes of these colours, so they must not change.
import { lengthAt, transposeLists } from "../common/lists.js";
import type { LabelledNetwork } from "../network/labelled.js";

/** A number for each tensor that depends on its surroundings, and not on its position. */
export type Colours = Int32Array;

/** Work is counted in axes and tensors visited, so that no key depends on the clock. */
const REFINING_WORK = 4e6;
const FEWEST_ROUNDS = 8;
const SURVEY_WORK = 1e6;
/** Refinement has failed if the average colour has this many tensors. */
const CROWDED = 8;

/** Scrambles two 32-bit integers into one. */
export function mix(a: number, b: number): number {
  let x = Math.imul(a ^ (a >>> 15), 0x2c1b3c6d) + b + 0x3c6ef372;
  x = Math.imul(x ^ (x >>> 13), 0x297a2d39);
  x = Math.imul(x ^ (x >>> 16), 0x45d9f3b);
  return x ^ (x >>> 15);
}

function countColours(colours: Colours): number {
  const sorted = colours.toSorted();
  let count = 1;
  for (let k = 1; k < sorted.length; k++) if (sorted[k] !== sorted[k - 1]) count++;
  return count;
}

/** Recolours tensors by their neighbours, in place, until no class splits. Returns the work done. */
export function refine({ axes, network }: LabelledNetwork, colours: Colours): number {
  const { start, items } = axes;
  const { numTensors, numIndices, sizes, isOutput } = network;
  const own = new Int32Array(numIndices);
  for (let index = 0; index < numIndices; index++) {
    own[index] = mix(sizes[index] | 0, 2 * Math.floor(sizes[index] / 2 ** 32) + isOutput[index]);
  }
  const sums = new Int32Array(numIndices);
  const roundWork = items.length + numTensors;
  const mostRounds = Math.max(FEWEST_ROUNDS, REFINING_WORK / roundWork);
  let [rounds, count] = [0, countColours(colours)];
  let before: number;
  do {
    sums.fill(0);
    for (let tensor = 0; tensor < numTensors; tensor++) {
      for (let k = start[tensor]; k < start[tensor + 1]; k++) sums[items[k]] += colours[tensor];
    }
    for (let index = 0; index < numIndices; index++) sums[index] = mix(sums[index], own[index]);
    for (let tensor = 0; tensor < numTensors; tensor++) {
      let sum = 0;
      for (let k = start[tensor]; k < start[tensor + 1]; k++) sum = (sum + sums[items[k]]) | 0;
      colours[tensor] = mix(colours[tensor], sum);
    }
    before = count;
    count = countColours(colours);
  } while (++rounds < mostRounds && count > before && count < numTensors);
  return rounds * roundWork;
}

/**
 * Mixes in how many tensors lie at each distance. Refinement alone gives all regular networks of
 * one degree and size the same colours, and so the same key.
 */
function survey({ axes, network }: LabelledNetwork, colours: Colours): void {
  const { numTensors, numIndices } = network;
  const holders = transposeLists(axes, numIndices);
  const reachedFrom = new Int32Array(numTensors).fill(-1);
  const queue = new Int32Array(numTensors);
  for (let origin = 0; origin < numTensors; origin++) {
    let [head, tail, work] = [0, 1, SURVEY_WORK / numTensors];
    queue[0] = reachedFrom[origin] = origin;
    while (head < tail && work >= 0) {
      for (const end = tail; head < end; head++) {
        for (let k = axes.start[queue[head]]; k < axes.start[queue[head] + 1] && work >= 0; k++) {
          const index = axes.items[k];
          work -= lengthAt(holders, index);
          for (let h = holders.start[index]; h < holders.start[index + 1] && work >= 0; h++) {
            const tensor = holders.items[h];
            if (reachedFrom[tensor] !== origin) queue[tail++] = tensor;
            reachedFrom[tensor] = origin;
          }
        }
      }
      // What an unfinished layer holds depends on the order of the tensors.
      if (work >= 0) colours[origin] = mix(colours[origin], tail);
    }
  }
}

const known = new WeakMap<LabelledNetwork, Colours>();

/** The refined colours of a network. The caller must not modify them. */
export function coloursOf(labelled: LabelledNetwork): Colours {
  let colours = known.get(labelled);
  if (colours) return colours;
  colours = new Int32Array(labelled.network.numTensors).fill(1);
  refine(labelled, colours);
  if (countColours(colours) * CROWDED <= colours.length) {
    survey(labelled, colours);
    refine(labelled, colours);
  }
  known.set(labelled, colours);
  return colours;
}
