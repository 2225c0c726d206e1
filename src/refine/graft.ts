import { logAdd } from "../common/logarithms.js";
import type { Network } from "../network/network.js";
import { type CostModel, logStepCost } from "../objectives/cost-model.js";
import { findMeetings, logCosts } from "../tree/costs.js";
import { LOG_MARGIN } from "../tree/sliced.js";
import { leafLayout, numLeaves, type Steps, stepsFromChildren, StepWriter } from "../tree/steps.js";

/** How two trees of one network are compared. For sliced trees, the network is that of a slice. */
export interface Pricing {
  readonly network: Network;
  readonly model: CostModel;
  /** log2 of a size that results should keep within. */
  readonly logSizeLimit?: number;
}

/** In bits: puts a step that breaks the limit behind every step that keeps it. */
const UNFIT = 1e6;

function priceStep({ model, logSizeLimit = Infinity }: Pricing, flops: number, size: number) {
  return size > logSizeLimit + LOG_MARGIN ? UNFIT + size : logStepCost(model, flops, size);
}

/** For each node of `steps`, the node of `other` with the same leaves, or −1. */
export function matchNodes(steps: Steps, other: Steps): Int32Array {
  const leaves = numLeaves(steps);
  const { first, count } = leafLayout(other);
  // Each node of `other` is a run of its leaves from left to right.
  const nodeOfRun = new Map<number, number>();
  first.forEach((start, node) => nodeOfRun.set(start * leaves + count[node] - 1, node));
  const lowest = first.slice();
  const highest = first.slice();
  return leafLayout(steps).count.map((size, node) => {
    if (node < leaves) return node;
    const left = steps[2 * (node - leaves)];
    const right = steps[2 * (node - leaves) + 1];
    lowest[node] = Math.min(lowest[left], lowest[right]);
    highest[node] = Math.max(highest[left], highest[right]);
    const isRun = highest[node] - lowest[node] === size - 1;
    return isRun ? (nodeOfRun.get(lowest[node] * leaves + size - 1) ?? -1) : -1;
  });
}

/** For each node, the cost of the steps from it down to the nearest matched nodes. */
function regionCosts(pricing: Pricing, steps: Steps, matches: Int32Array): Float64Array {
  const leaves = numLeaves(steps);
  const { flops, sizes } = logCosts(pricing.network, steps);
  const combine = pricing.model.kind === "size" ? Math.max : logAdd;
  const costs = new Float64Array(sizes.length);
  flops.forEach((stepFlops, step) => {
    let cost = priceStep(pricing, stepFlops, sizes[leaves + step]);
    for (let k = 2 * step; k < 2 * step + 2; k++) {
      if (matches[steps[k]] < 0) cost = combine(cost, costs[steps[k]]);
    }
    costs[leaves + step] = cost;
  });
  return costs;
}

/**
 * The nodes that two trees share cut both into the same independent regions. This takes each
 * region from the tree in which it is cheaper, so the result is no worse than either.
 */
export function mixTrees(pricing: Pricing, receiver: Steps, donor: Steps): Steps {
  const leaves = numLeaves(receiver);
  if (leaves < 3) return receiver;
  const trees = [receiver, donor];
  const matches = [matchNodes(receiver, donor), matchNodes(donor, receiver)];
  const costs = trees.map((steps, side) => regionCosts(pricing, steps, matches[side]));
  const children = new Int32Array(receiver.length);
  // The k-th entry becomes node `leaves + k`; the list grows as it is read.
  const queue = [{ side: 0, node: receiver.length }];
  for (let at = 0; at < queue.length; at++) {
    let { side, node } = queue[at];
    const match = matches[side][node];
    if (match >= 0 && costs[1 - side][match] < costs[side][node]) [side, node] = [1 - side, match];
    for (let k = 0; k < 2; k++) {
      const child = trees[side][2 * (node - leaves) + k];
      children[2 * at + k] =
        child < leaves ? child : leaves + queue.push({ side, node: child }) - 1;
    }
  }
  return stepsFromChildren(children, leaves);
}

/** Writes the part of a tree that joins the wanted leaves, and returns its root. */
function writePart(writer: StepWriter, steps: Steps, isWanted: (leaf: number) => boolean): number {
  const leaves = numLeaves(steps);
  const images = new Int32Array(steps.length + 1);
  for (let leaf = 0; leaf < leaves; leaf++) images[leaf] = isWanted(leaf) ? leaf : -1;
  for (let k = 0; k < steps.length; k += 2) {
    const [left, right] = [images[steps[k]], images[steps[k + 1]]];
    const isPair = left >= 0 && right >= 0;
    images[leaves + k / 2] = isPair ? writer.join(left, right) : Math.max(left, right);
  }
  return images[steps.length];
}

/**
 * For each node of the stock, in log2 sizes: the indices that it shares with the scion, and those
 * of them that joining the two would sum. The last step of `steps` joins stock and scion.
 */
function bondsToScion(network: Network, steps: Steps, inScion: Uint8Array) {
  const { numTensors, numIndices, terms, logSizes, isOutput } = network;
  const { sharedAt } = findMeetings(network, steps);
  const isHeld = new Uint8Array(numIndices);
  inScion.forEach((isIn, leaf) => {
    if (!isIn) return;
    for (let k = terms.start[leaf]; k < terms.start[leaf + 1]; k++) isHeld[terms.items[k]] = 1;
  });
  const shared = new Float64Array(steps.length + 1);
  const summed = new Float64Array(steps.length + 1);
  const gatheredAt = new Int32Array(numIndices).fill(-1);
  inScion.forEach((isIn, leaf) => {
    if (isIn) return;
    for (let k = terms.start[leaf]; k < terms.start[leaf + 1]; k++) {
      const index = terms.items[k];
      if (!isHeld[index]) continue;
      const node = sharedAt[k] < 0 ? leaf : numTensors + sharedAt[k];
      shared[leaf] += logSizes[index];
      if (node !== leaf) shared[node] -= logSizes[index];
      gatheredAt[index] = Math.max(gatheredAt[index], node);
    }
  });
  gatheredAt.forEach((node, index) => {
    if (node >= 0 && !isOutput[index]) summed[node] += logSizes[index];
  });
  steps.forEach((child, k) => {
    shared[numTensors + (k >> 1)] += shared[child];
    summed[numTensors + (k >> 1)] += summed[child];
  });
  return { shared, summed };
}

/** The slot of `steps` that holds the node of the stock beside which the scion costs least. */
function cheapestSlot(pricing: Pricing, steps: Steps, inScion: Uint8Array): number {
  const leaves = numLeaves(steps);
  const { flops, sizes } = logCosts(pricing.network, steps);
  const { shared, summed } = bondsToScion(pricing.network, steps, inScion);
  const scionSize = sizes[steps[steps.length - 1]];
  /** The step that makes `node`, were the scion's legs added to it. */
  const withScion = (node: number, ownFlops: number): number => {
    const added = scionSize - shared[node];
    return priceStep(pricing, ownFlops + added, sizes[node] + added - summed[node]);
  };
  const below = new Float64Array(sizes.length).fill(-Infinity);
  flops.forEach((stepFlops, step) => {
    const children = logAdd(below[steps[2 * step]], below[steps[2 * step + 1]]);
    below[leaves + step] = logAdd(children, priceStep(pricing, stepFlops, sizes[leaves + step]));
  });

  let best = { slot: -1, cost: Infinity };
  // `around` is the cost of the stock's steps outside the node, with the scion under that node.
  const open = [{ slot: steps.length - 2, around: -Infinity }];
  for (const { slot, around } of open) {
    const node = steps[slot];
    const cost = logAdd(logAdd(around, below[node]), withScion(node, sizes[node]));
    if (cost < best.cost) best = { slot, cost };
    if (node < leaves) continue;
    const step = node - leaves;
    for (let k = 2 * step; k < 2 * step + 2; k++) {
      const own = withScion(node, flops[step] - summed[steps[k]]);
      open.push({ slot: k, around: logAdd(logAdd(around, own), below[steps[k ^ 1]]) });
    }
  }
  return best.slot;
}

/**
 * Takes the leaves under the donor's `node` out of the receiver, and attaches the donor's subtree
 * (the scion) to what is left (the stock) where the whole costs least, in near-linear time.
 * Under "size" it goes by the sum of the sizes, since most places tie on the largest.
 */
export function graft(pricing: Pricing, receiver: Steps, donor: Steps, node: number): Steps {
  if (node === donor.length) return donor;
  const leaves = numLeaves(donor);
  const { order, first, count } = leafLayout(donor);
  const inScion = new Uint8Array(leaves);
  for (const leaf of order.subarray(first[node], first[node] + count[node])) inScion[leaf] = 1;
  const writer = new StepWriter(leaves);
  const stock = writePart(writer, receiver, (leaf) => inScion[leaf] === 0);
  const scion = writePart(writer, donor, (leaf) => inScion[leaf] === 1);
  const joint = writer.join(stock, scion);
  const { steps } = writer;
  const slot = cheapestSlot(pricing, steps, inScion);
  if (steps[slot] === stock) return stepsFromChildren(steps, joint);
  steps[steps.length - 2] = steps[slot];
  steps[slot] = joint;
  return stepsFromChildren(steps, stock);
}
