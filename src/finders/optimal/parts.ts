import { MinHeap } from "../../common/heap.js";
import { listAt } from "../../common/lists.js";
import { deriveNetwork, type Network } from "../../network/network.js";
import type { StepWriter } from "../../tree/steps.js";

/** A contracted part, or a product of several: its node in the tree, and its open indices. */
export interface Factor {
  readonly node: number;
  readonly indices: readonly number[];
}

/** The tensors of each connected part. An index of size 0 or 1 weighs nothing, and links nothing. */
export function connectedTensors({
  numTensors,
  numIndices,
  terms,
  holders,
  sizes,
}: Network): number[][] {
  const isReached = new Uint8Array(numTensors);
  const isFollowed = new Uint8Array(numIndices);
  const groups: number[][] = [];
  for (let first = 0; first < numTensors; first++) {
    if (isReached[first]) continue;
    isReached[first] = 1;
    const group = [first];
    for (const tensor of group) {
      for (const index of listAt(terms, tensor)) {
        if (isFollowed[index] || sizes[index] <= 1) continue;
        isFollowed[index] = 1;
        for (const holder of listAt(holders, index)) {
          if (!isReached[holder]) group.push(holder);
          isReached[holder] = 1;
        }
      }
    }
    groups.push(group);
  }
  return groups;
}

/** A connected part as a network of its own. */
export function partOf(network: Network, tensors: readonly number[]): Network {
  const terms = tensors.map((tensor) => listAt(network.terms, tensor));
  return deriveNetwork(network, terms, (index) => network.isOutput[index] === 1);
}

/** The output indices that any of `tensors` holds. */
export function openIndices({ terms, isOutput }: Network, tensors: readonly number[]): number[] {
  const open = new Set<number>();
  for (const tensor of tensors) {
    for (let k = terms.start[tensor]; k < terms.start[tensor + 1]; k++) {
      if (isOutput[terms.items[k]]) open.add(terms.items[k]);
    }
  }
  return [...open];
}

/** log2 of the product of the sizes of `indices`. */
export function logVolume({ logSizes }: Network, indices: readonly number[]): number {
  return indices.reduce((sum, index) => sum + logSizes[index], 0);
}

/** Multiplies the two smallest factors until at most `count` are left, and returns those. */
export function joinSmallest(
  network: Network,
  factors: readonly Factor[],
  count: number,
  writer: StepWriter,
): Factor[] {
  const all: Factor[] = [];
  const heap = new MinHeap();
  const add = (factor: Factor): void => {
    heap.push(logVolume(network, factor.indices), all.push(factor) - 1);
  };
  factors.forEach(add);
  while (heap.size > count) {
    const a = all[heap.pop()];
    const b = all[heap.pop()];
    add({ node: writer.join(a.node, b.node), indices: a.indices.concat(b.indices) });
  }
  return Array.from({ length: heap.size }, () => all[heap.pop()]);
}
