import { listAt, range, transposeLists } from "../common/lists.js";
import { logTensorSizes, type Network } from "../network/network.js";
import { findMeetings } from "../tree/costs.js";
import { LOG_MARGIN, type SizeLimit, type SlicedTree, sliceOf } from "../tree/sliced.js";

/** Skew heaps, largest key first, over the entries 0, 1, 2, … A heap is its top entry, or −1. */
class MeldableHeaps {
  readonly #keys: Int32Array;
  readonly #left: Int32Array;
  readonly #right: Int32Array;

  constructor(keys: Int32Array) {
    this.#keys = keys;
    this.#left = new Int32Array(keys.length).fill(-1);
    this.#right = this.#left.slice();
  }

  meld(a: number, b: number): number {
    if (a < 0 || b < 0) return Math.max(a, b);
    const top = this.#keys[a] >= this.#keys[b] ? a : b;
    let other = a + b - top;
    for (let last = top; last >= 0; last = this.#left[last]) {
      const next = this.#right[last];
      const takesOther = other >= 0 && (next < 0 || this.#keys[other] > this.#keys[next]);
      this.#right[last] = this.#left[last];
      this.#left[last] = takesOther ? other : next;
      if (takesOther) other = next;
      if (other < 0) break;
    }
    return top;
  }

  withoutTop(heap: number): number {
    return this.meld(this.#left[heap], this.#right[heap]);
  }
}

/**
 * Slices a tree of any width in one pass over its steps. Wherever a result is too large, it slices
 * the legs that would be carried longest. It errs towards slicing too much.
 */
export function sweepSlices(whole: Network, tree: SlicedTree, limit: SizeLimit): SlicedTree {
  const { steps } = tree;
  const network = sliceOf(whole, tree.sliced);
  const { numTensors, terms, holders, isOutput, sizes } = network;
  const { sharedAt, summedAt } = findMeetings(network, steps);
  const logSizes = network.logSizes.slice();
  const lastStep = summedAt.map((step) => (step < 0 ? numTensors : step));
  const heaps = new MeldableHeaps(terms.items.map((index) => lastStep[index]));
  // Entries that meet nothing are filed under a step that does not exist.
  const meetingAt = transposeLists(
    { start: range(sharedAt.length + 1), items: sharedAt.map((s) => (s < 0 ? numTensors - 1 : s)) },
    numTensors,
  );

  const legs = new Int32Array(steps.length + 1).fill(-1);
  for (let tensor = 0; tensor < numTensors; tensor++) {
    for (let k = terms.start[tensor]; k < terms.start[tensor + 1]; k++) {
      const index = terms.items[k];
      if (sizes[index] < 2 || (isOutput[index] && !limit.allowOuter)) continue;
      legs[tensor] = heaps.meld(legs[tensor], k);
    }
  }
  const widths = new Float64Array(legs.length);
  widths.set(logTensorSizes(network));
  const mergedInto = range(legs.length);
  const liveNodeOf = (leaf: number): number => {
    let node = leaf;
    while (mergedInto[node] !== node) node = mergedInto[node] = mergedInto[mergedInto[node]];
    return node;
  };

  const sliced = [...tree.sliced];
  const maxWidth = Math.log2(limit.targetSize) - LOG_MARGIN;
  for (let step = 0; step < numTensors - 1; step++) {
    const [left, right, node] = [steps[2 * step], steps[2 * step + 1], numTensors + step];
    mergedInto[left] = mergedInto[right] = node;
    legs[node] = heaps.meld(legs[left], legs[right]);
    widths[node] = widths[left] + widths[right];
    for (let k = meetingAt.start[step]; k < meetingAt.start[step + 1]; k++) {
      const index = terms.items[meetingAt.items[k]];
      widths[node] -= (summedAt[index] === step ? 2 : 1) * logSizes[index];
    }
    while (widths[node] > maxWidth && legs[node] >= 0) {
      const index = terms.items[legs[node]];
      if (lastStep[index] <= step) break;
      legs[node] = heaps.withoutTop(legs[node]);
      if (logSizes[index] === 0) continue;
      for (const live of new Set(listAt(holders, index).map(liveNodeOf))) {
        widths[live] -= logSizes[index];
      }
      logSizes[index] = 0;
      sliced.push(index);
    }
  }
  return { steps, sliced };
}
