import { Deadline } from "../../../src/common/deadline.js";
import { Random } from "../../../src/common/random.js";
import type { Context } from "../../../src/finders/finder.js";
import { FLOPS_MODEL } from "../../../src/objectives/cost-model.js";

/** A network on integer labels. */
export interface Case {
  inputs: number[][];
  output: number[];
  sizes: number[];
}

export function contextWith(seed: number, deadline = Deadline.never): Context {
  return { random: new Random(seed), deadline, model: FLOPS_MODEL };
}

export function times<T>(count: number, make: (position: number) => T): T[] {
  return Array.from({ length: count }, (_, position) => make(position));
}

/** One index of size 2 for each list of tensors. */
export function fromNets(numTensors: number, nets: number[][]): Case {
  const inputs = times(numTensors, (): number[] => []);
  nets.forEach((net, index) => net.forEach((tensor) => inputs[tensor].push(index)));
  return { inputs, output: [], sizes: nets.map(() => 2) };
}

export function grid(rows: number, columns: number): Case {
  const nets: number[][] = [];
  for (let tensor = 0; tensor < rows * columns; tensor++) {
    if ((tensor + 1) % columns !== 0) nets.push([tensor, tensor + 1]);
    if (tensor >= columns) nets.push([tensor, tensor - columns]);
  }
  return fromNets(rows * columns, nets);
}

export function star(vectors: number): Case {
  return fromNets(
    vectors + 1,
    times(vectors, (vector) => [0, vector + 1]),
  );
}

/** Networks on which a partitioner finds little or nothing to cut. */
export const AWKWARD: Record<string, Case> = {
  "a star of 40 vectors": star(40),
  "disconnected pairs": fromNets(
    60,
    times(30, (pair) => [2 * pair, 2 * pair + 1]),
  ),
  "one index on every tensor": fromNets(70, [times(70, (tensor) => tensor)]),
  "an outer product": {
    ...fromNets(
      40,
      times(40, (t) => [t]),
    ),
    output: times(40, (t) => t),
  },
  scalars: fromNets(50, []),
  "sizes 0 and 1": { ...grid(6, 7), sizes: grid(6, 7).sizes.map((_, index) => index % 2) },
  "one tensor": { inputs: [[0, 0, 1]], output: [1], sizes: [2, 3] },
  "two tensors": fromNets(2, [[0, 1]]),
};
