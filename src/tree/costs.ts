import { largest, logSum } from "../common/logarithms.js";
import { logTensorSizes, type Network } from "../network/network.js";
import { leafLayout, type Steps } from "./steps.js";

/** Where in a tree each index meets itself and is summed. This gives every cost in linear time. */
export interface Meetings {
  /**
   * For each entry of `network.terms.items`, a step whose operands both hold that index, or −1.
   * An index with k holders has k − 1 such steps, and each appears once.
   */
  readonly sharedAt: Int32Array;
  /** For each index, the step that sums it, or −1. */
  readonly summedAt: Int32Array;
}

export function findMeetings(network: Network, steps: Steps): Meetings {
  const { numTensors, numIndices, terms, isOutput } = network;
  const { order, first } = leafLayout(steps);
  // Two leaves meet at the latest of the steps that stand between them in left-to-right order.
  const stepBefore = new Int32Array(numTensors);
  for (let s = 0; s < numTensors - 1; s++) stepBefore[first[steps[2 * s + 1]]] = s;

  const sharedAt = new Int32Array(terms.items.length).fill(-1);
  const summedAt = new Int32Array(numIndices).fill(-1);
  const lastSeen = new Int32Array(numIndices).fill(-1);
  // Positions whose step is later than every step after them, so far.
  const peaks = new Int32Array(numTensors);
  let numPeaks = 0;
  for (let position = 0; position < numTensors; position++) {
    while (numPeaks > 0 && stepBefore[peaks[numPeaks - 1]] < stepBefore[position]) numPeaks--;
    if (position > 0) peaks[numPeaks++] = position;
    const tensor = order[position];
    for (let k = terms.start[tensor]; k < terms.start[tensor + 1]; k++) {
      const index = terms.items[k];
      const previous = lastSeen[index];
      lastSeen[index] = position;
      if (previous < 0) continue;
      let low = 0;
      for (let high = numPeaks - 1; low < high;) {
        const middle = (low + high) >> 1;
        if (peaks[middle] > previous) high = middle;
        else low = middle + 1;
      }
      const step = stepBefore[peaks[low]];
      sharedAt[k] = step;
      if (!isOutput[index] && step > summedAt[index]) summedAt[index] = step;
    }
  }
  return { sharedAt, summedAt };
}

/** The costs of a tree in log2, for searching. */
export interface LogCosts {
  /** By step. */
  readonly flops: Float64Array;
  /** By node, leaves included. */
  readonly sizes: Float64Array;
}

export function logCosts(network: Network, steps: Steps): LogCosts {
  const { numTensors, terms, logSizes } = network;
  const { sharedAt, summedAt } = findMeetings(network, steps);
  const flops = new Float64Array(numTensors - 1);
  const sizes = new Float64Array(2 * numTensors - 1);
  sizes.set(logTensorSizes(network));
  for (let k = 0; k < sharedAt.length; k++) {
    if (sharedAt[k] >= 0) flops[sharedAt[k]] -= logSizes[terms.items[k]];
  }
  for (let index = 0; index < summedAt.length; index++) {
    if (summedAt[index] >= 0) sizes[numTensors + summedAt[index]] -= logSizes[index];
  }
  for (let s = 0; s < flops.length; s++) {
    flops[s] += sizes[steps[2 * s]] + sizes[steps[2 * s + 1]];
    sizes[numTensors + s] += flops[s];
  }
  return { flops, sizes };
}

/** A tree's totals in log2. */
export interface LogTotals {
  readonly log2Flops: number;
  readonly log2Write: number;
  readonly log2Size: number;
}

export function logTotals({ flops, sizes }: LogCosts): LogTotals {
  const written = sizes.subarray(flops.length + 1);
  return { log2Flops: logSum(flops), log2Write: logSum(written), log2Size: largest(written, 0) };
}
