import { lengthAt, listAt, range } from "../common/lists.js";
import { largest } from "../common/logarithms.js";
import type { Network } from "./network.js";

/** The shape of a network in a few numbers. */
export interface NetworkStatistics {
  readonly tensors: number;
  readonly indices: number;
  readonly outputIndices: number;
  /** Indices with more than two holders, the output counting as one. */
  readonly hyperIndices: number;
  /** Parts that share no index with one another. */
  readonly components: number;
  /** Of one index; both are 1 if there is no index. */
  readonly minSize: number;
  readonly maxSize: number;
}

function countComponents({ numTensors, numIndices, holders }: Network): number {
  const leader = range(numTensors);
  const find = (tensor: number): number => {
    let current = tensor;
    while (leader[current] !== current) current = leader[current] = leader[leader[current]];
    return current;
  };
  for (let index = 0; index < numIndices; index++) {
    const tensors = listAt(holders, index);
    for (const tensor of tensors) leader[find(tensor)] = find(tensors[0]);
  }
  return leader.filter((first, tensor) => first === tensor).length;
}

export function networkStatistics(network: Network): NetworkStatistics {
  const { numTensors, numIndices, holders, isOutput, sizes } = network;
  const maxSize = numIndices > 0 ? largest(sizes) : 1;
  return {
    tensors: numTensors,
    indices: numIndices,
    outputIndices: isOutput.filter((open) => open === 1).length,
    hyperIndices: isOutput.filter((open, index) => open + lengthAt(holders, index) > 2).length,
    components: countComponents(network),
    minSize: sizes.reduce((a, b) => Math.min(a, b), maxSize),
    maxSize,
  };
}
