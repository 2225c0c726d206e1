import { range } from "../../common/lists.js";
import type { DerivedNetwork } from "../../network/network.js";
import type { Context } from "../finder.js";
import { bisect, type BisectOptions } from "./bisect.js";
import type { Balance } from "./cut-refiner.js";
import { type Hypergraph, mapVertices, type NetOptions, toHypergraph } from "./hypergraph.js";

/** What a tree builder asks of a partitioner. */
export interface PartitionRequest extends NetOptions, BisectOptions {
  /** From 2 to the number of tensors. */
  readonly parts: number;
  /** With two parts, the share of the tensors that is meant for the last; more parts are even. */
  readonly lastShare: number;
  /** At each bisection, the smaller side may miss its share by this fraction of it. */
  readonly imbalance: number;
}

/** Gives each tensor a part. Any numbers will do, and any count of different ones. */
export type Partitioner = (
  network: DerivedNetwork,
  request: PartitionRequest,
  context: Context,
) => ArrayLike<number>;

/** Vertices that are still to be shared among `parts` parts, numbered from `firstPart`. */
interface Block {
  readonly graph: Hypergraph;
  readonly tensors: Int32Array;
  readonly firstPart: number;
  readonly parts: number;
}

/** Partitions by recursive multilevel bisection. The highest part is the one with the anchor. */
export const multilevelPartition: Partitioner = (network, request, context) => {
  const partOf = new Int32Array(network.numTensors);
  const graph = toHypergraph(network, request, context.random);
  const blocks: Block[] = [
    { graph, tensors: range(network.numTensors), firstPart: 0, parts: request.parts },
  ];
  for (let block = blocks.pop(); block && !context.deadline.expired; block = blocks.pop()) {
    const lowParts = block.parts >> 1;
    const share = request.parts === 2 ? 1 - request.lastShare : lowParts / block.parts;
    const balance = balanceFor(block.graph, share, request.imbalance);
    const sides = bisect(block.graph, balance, request, context);
    for (let vertex = 0; vertex < block.tensors.length; vertex++) {
      partOf[block.tensors[vertex]] = block.firstPart + sides[vertex] * lowParts;
    }
    for (const [side, parts] of [lowParts, block.parts - lowParts].entries()) {
      if (parts < 2) continue;
      const half = keepSide(block, sides, side);
      if (half.tensors.length < 2) continue;
      blocks.push({ ...half, firstPart: block.firstPart + side * lowParts, parts });
    }
  }
  return partOf;
};

/** Whole bounds that leave neither side empty, and that some cut can meet. */
function balanceFor({ totalWeight }: Hypergraph, share: number, imbalance: number): Balance {
  const slack = imbalance * Math.min(share, 1 - share);
  const clamp = (weight: number): number => Math.max(1, Math.min(totalWeight - 1, weight));
  return {
    min: clamp(Math.floor(totalWeight * (share - slack))),
    max: clamp(Math.ceil(totalWeight * (share + slack))),
  };
}

function keepSide(
  { graph, tensors }: Block,
  sides: Uint8Array,
  side: number,
): Pick<Block, "graph" | "tensors"> {
  let count = 0;
  const targetOf = tensors.map((_, vertex) => (sides[vertex] === side ? count++ : -1));
  return {
    graph: mapVertices(graph, targetOf, count),
    tensors: tensors.filter((_, vertex) => sides[vertex] === side),
  };
}

/** The items of each part that has any, in ascending order of part. */
export function groupByPart(items: readonly number[], partOf: ArrayLike<number>): number[][] {
  const groups = new Map<number, number[]>();
  items.forEach((item, position) => {
    const group = groups.get(partOf[position]);
    if (group === undefined) groups.set(partOf[position], [item]);
    else group.push(item);
  });
  return [...groups].sort(([a], [b]) => a - b).map(([, group]) => group);
}
