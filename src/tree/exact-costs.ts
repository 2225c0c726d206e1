import type { Network } from "../network/network.js";
import { findMeetings, type LogCosts, logCosts } from "./costs.js";
import type { Steps } from "./steps.js";

/** The costs of running a tree once, in the order of its steps. */
export interface ExactCosts {
  readonly flops: bigint;
  readonly write: bigint;
  readonly size: bigint;
  /** The most elements held at once, inputs included. */
  readonly peak: bigint;
  /** By step, as the nearest double. Keeping every bigint could take quadratic memory. */
  readonly stepFlops: Float64Array;
  /** By node, as the nearest double. */
  readonly nodeSizes: Float64Array;
}

/** Hears of each step: its result's node and size, its flops, and the elements then held. */
export type StepListener = (node: number, flops: bigint, size: bigint, held: bigint) => void;

/** Many running products, each kept in a double for as long as that is exact. Zeros are skipped. */
class Products {
  readonly #small: Float64Array;
  readonly #large = new Map<number, bigint>();

  constructor(count: number) {
    this.#small = new Float64Array(count).fill(1);
  }

  multiply(slot: number, factor: number): void {
    if (factor === 0) return;
    if (this.#small[slot] * factor > Number.MAX_SAFE_INTEGER) {
      this.#large.set(slot, this.get(slot));
      this.#small[slot] = 1;
    }
    this.#small[slot] *= factor;
  }

  get(slot: number): bigint {
    return BigInt(this.#small[slot]) * (this.#large.get(slot) ?? 1n);
  }
}

/** How many indices with a size that passes `test` each step involves and each node holds. */
export function countIndices(
  network: Network,
  steps: Steps,
  test: (size: number) => boolean = () => true,
): LogCosts {
  const logSizes = network.sizes.map((size) => (test(size) ? 1 : 0));
  return logCosts({ ...network, logSizes }, steps);
}

/** Counts a tree without listing the indices of any intermediate. `onStep` gets each step. */
export function exactCosts(network: Network, steps: Steps, onStep?: StepListener): ExactCosts {
  const { numTensors, terms, sizes } = network;
  const { sharedAt, summedAt } = findMeetings(network, steps);
  const leaves = new Products(numTensors);
  const shared = new Products(numTensors);
  const summed = new Products(numTensors);
  for (let tensor = 0; tensor < numTensors; tensor++) {
    for (let k = terms.start[tensor]; k < terms.start[tensor + 1]; k++) {
      leaves.multiply(tensor, sizes[terms.items[k]]);
      if (sharedAt[k] >= 0) shared.multiply(sharedAt[k], sizes[terms.items[k]]);
    }
  }
  summedAt.forEach((step, index) => {
    if (step >= 0) summed.multiply(step, sizes[index]);
  });
  // A zero cannot be divided out again, so zeros are counted apart from the products.
  const zeros = sizes.includes(0) ? countIndices(network, steps, (size) => size === 0) : undefined;

  const volumes = new Array<bigint>(2 * numTensors - 1).fill(0n);
  const sizeOf = (node: number): bigint => (zeros?.sizes[node] ? 0n : volumes[node]);
  const stepFlops = new Float64Array(numTensors - 1);
  const nodeSizes = new Float64Array(volumes.length);
  let held = 0n;
  for (let leaf = 0; leaf < numTensors; leaf++) {
    volumes[leaf] = leaves.get(leaf);
    nodeSizes[leaf] = Number(sizeOf(leaf));
    held += sizeOf(leaf);
  }

  const totals = { flops: 0n, write: 0n, size: 0n, peak: held };
  for (let step = 0; step < numTensors - 1; step++) {
    const left = steps[2 * step];
    const right = steps[2 * step + 1];
    const node = numTensors + step;
    const involved = (volumes[left] / shared.get(step)) * volumes[right];
    volumes[node] = involved / summed.get(step);
    const flops = zeros?.flops[step] ? 0n : involved;
    const size = sizeOf(node);
    stepFlops[step] = Number(flops);
    nodeSizes[node] = Number(size);
    totals.flops += flops;
    totals.write += size;
    if (size > totals.size) totals.size = size;
    held += size;
    onStep?.(node, flops, size, held);
    if (held > totals.peak) totals.peak = held;
    held -= sizeOf(left) + sizeOf(right);
    volumes[left] = volumes[right] = 0n;
  }
  return { ...totals, stepFlops, nodeSizes };
}
