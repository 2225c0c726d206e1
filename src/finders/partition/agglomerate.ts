import * as v from "valibot";
import { range } from "../../common/lists.js";
import { numberFrom, type OptionsOut, wholeNumber } from "../../common/options.js";
import type { Network } from "../../network/network.js";
import type { Steps } from "../../tree/steps.js";
import type { Context, Finder } from "../finder.js";
import { Assembly } from "./assembly.js";
import { groupByPart, multilevelPartition, type Partitioner } from "./partition.js";

/** The options of agglomerative partitioning. */
export const agglomerateOptions = {
  groupSize: v.optional(wholeNumber(2), 4),
  imbalance: v.optional(numberFrom(0, 0.95), 0.5),
  openWeight: v.optional(numberFrom(0, 1), 0.5),
  jitter: v.optional(numberFrom(0, 100), 0.05),
  attempts: v.optional(wholeNumber(1), 1),
};

/** Builds a tree from the leaves up, by contracting small groups round after round. */
export function agglomerateSteps(
  network: Network,
  { groupSize, ...request }: OptionsOut<typeof agglomerateOptions>,
  context: Context,
  partition: Partitioner = multilevelPartition,
): Steps {
  const assembly = new Assembly(network, context.deadline);
  let nodes = Array.from(range(network.numTensors));
  while (nodes.length > groupSize && !context.deadline.expired) {
    const parts = Math.ceil(nodes.length / groupSize);
    const partOf = partition(
      assembly.subnetwork(nodes),
      { ...request, parts, lastShare: 0.5 },
      context,
    );
    const groups = groupByPart(nodes, partOf);
    if (groups.length === nodes.length) break;
    nodes = groups.map((group) => assembly.contract(group));
  }
  assembly.contract(nodes);
  return assembly.steps;
}

/** Agglomerative partitioning with the multilevel partitioner. */
export const agglomerateFinder: Finder<typeof agglomerateOptions> = {
  options: agglomerateOptions,
  space: {
    groupSize: { type: "integer", min: 2, max: 64, log: true },
    imbalance: { type: "float", min: 0.05, max: 0.6 },
  },
  find: agglomerateSteps,
};
