import * as v from "valibot";
import { MinHeap } from "../../common/heap.js";
import { listAt, range } from "../../common/lists.js";
import { flag, numberFrom, type OptionsOut, wholeNumber } from "../../common/options.js";
import type { Network } from "../../network/network.js";
import { type Steps, StepWriter } from "../../tree/steps.js";
import type { Context, Finder } from "../finder.js";
import { groupByPart, multilevelPartition } from "./partition.js";

const sweepOptions = {
  /** The smaller side of the cut may miss half of the tensors by this fraction of it. */
  imbalance: v.optional(numberFrom(0, 1), 0.3),
  /** The cut is the best of this many. */
  attempts: v.optional(wholeNumber(1), 8),
  /** Whether the bisection is multilevel. */
  coarsen: v.optional(flag, true),
};

/** For each tensor, the number of indices between it and the cut. */
function distancesFromCut(network: Network, sideOf: ArrayLike<number>): Int32Array {
  const { numTensors, numIndices, terms, holders } = network;
  // A tensor that no path links to the cut counts as the farthest.
  const distances = new Int32Array(numTensors).fill(numTensors);
  const isCrossed = new Uint8Array(numIndices);
  const queue: number[] = [];
  const cross = (index: number, distance: number): void => {
    isCrossed[index] = 1;
    for (const tensor of listAt(holders, index)) {
      if (distances[tensor] <= distance) continue;
      distances[tensor] = distance;
      queue.push(tensor);
    }
  };
  for (let index = 0; index < numIndices; index++) {
    const held = listAt(holders, index);
    if (held.some((tensor) => sideOf[tensor] !== sideOf[held[0]])) cross(index, 0);
  }
  for (const tensor of queue) {
    for (const index of listAt(terms, tensor)) {
      if (!isCrossed[index]) cross(index, distances[tensor] + 1);
    }
  }
  return distances;
}

/** Farthest first, and within a layer, the tensor that shares most indices with those before it. */
function sweepOrder(network: Network, side: number[], distances: Int32Array): number[] {
  const { numTensors, numIndices, terms, holders } = network;
  const isWaiting = new Uint8Array(numTensors);
  const isTouched = new Uint8Array(numIndices);
  const bonds = new Int32Array(numTensors);
  const heap = new MinHeap();
  const offer = (tensor: number): void => {
    heap.push(1 / (2 + bonds[tensor]) - distances[tensor], tensor);
  };
  for (const tensor of side) {
    isWaiting[tensor] = 1;
    offer(tensor);
  }
  const order: number[] = [];
  while (order.length < side.length) {
    const tensor = heap.pop();
    if (!isWaiting[tensor]) continue;
    isWaiting[tensor] = 0;
    order.push(tensor);
    for (const index of listAt(terms, tensor)) {
      if (isTouched[index]) continue;
      isTouched[index] = 1;
      for (const neighbour of listAt(holders, index)) {
        bonds[neighbour]++;
        if (isWaiting[neighbour]) offer(neighbour);
      }
    }
  }
  return order;
}

function sweepSteps(
  network: Network,
  options: OptionsOut<typeof sweepOptions>,
  context: Context,
): Steps {
  const tensors = range(network.numTensors);
  const writer = new StepWriter(network.numTensors);
  if (tensors.length < 2) return writer.steps;
  const request = { ...options, parts: 2, lastShare: 0.5, openWeight: 0, jitter: 0 };
  const sideOf = multilevelPartition(network, request, context);
  const distances = distancesFromCut(network, sideOf);
  const join = (left: number, right: number): number => writer.join(left, right);
  groupByPart(Array.from(tensors), sideOf)
    .map((side) => sweepOrder(network, side, distances).reduce(join))
    .reduce(join);
  return writer.steps;
}

/**
 * Cuts the network in two, and absorbs each half into one tensor, layer by layer towards the cut.
 * On a lattice the layers are rows, which neither greedy choices nor annealing would keep straight.
 */
export const sweepFinder: Finder<typeof sweepOptions> = {
  options: sweepOptions,
  space: {
    imbalance: { type: "float", min: 0.05, max: 0.4 },
    attempts: { type: "integer", min: 2, max: 16, log: true },
    coarsen: { type: "oneOf", options: [true, true, false] },
  },
  find: sweepSteps,
};
