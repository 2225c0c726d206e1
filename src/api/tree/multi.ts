// What the members of `ContractionTreeMulti` delegate to.
import * as v from "valibot";
import { Deadline } from "../../common/deadline.js";
import { EinpathError } from "../../common/errors.js";
import { parseOptions, positiveNumber, seedOption } from "../../common/options.js";
import { Random, rootSeed } from "../../common/random.js";
import { quote } from "../../common/text.js";
import type { Network } from "../../network/network.js";
import { FLOPS_MODEL } from "../../objectives/cost-model.js";
import {
  logCacheSize,
  logNodeRepeats,
  type ManyModel,
  manyModel,
  manyTotals,
} from "../../objectives/many.js";
import { minimizeOption, resolveObjective } from "../../objectives/objective.js";
import type { MultiVariant } from "../../objectives/variant.js";
import { annealMany } from "../../refine/anneal/anneal-many.js";
import { ANNEAL } from "../../refine/thermal.js";
import { exactFigure, express } from "../../tree/figure.js";
import { type ExactMultiStats, exactManyStats } from "../../tree/many/exact.js";
import type { Steps } from "../../tree/steps.js";
import { readConfigs } from "../contract/configs.js";
import {
  checkNode,
  deriveTree,
  treeAnalysis,
  TreeBase,
  type TreeState,
  treeState,
} from "./base.js";
import { type LogOptions, parseLog } from "./log-option.js";

/** What all the settings together are expected to cost. */
export interface MultiStats {
  /** Multiply-adds. */
  readonly flops: number;
  /** The sum of the sizes of the steps' results. */
  readonly write: number;
  /** The size of the largest result. */
  readonly size: number;
  /** The elements kept for later settings, at most. */
  readonly cache: number;
}

const ANNEAL_OPTIONS = {
  ...ANNEAL.options,
  seed: v.optional(seedOption),
  maxTime: v.optional(positiveNumber),
  minimize: minimizeOption,
};

export function variantOfMulti(tree: TreeBase): MultiVariant {
  return treeState(tree).variant as MultiVariant;
}

/** The state of a user's tree, which must not change the result by projecting. */
export function unprojectedState(tree: unknown): TreeState {
  const state = tree instanceof TreeBase ? treeState(tree) : undefined;
  if (state?.removed.every(({ project }) => project === undefined)) return state;
  const given = state ? "one that projects an index" : quote(tree);
  throw new EinpathError("INVALID_ARGUMENT", `fromTree takes a ContractionTree, but got ${given}.`);
}

/** The network of one setting, the steps, and the cost model. */
export function partsOfMulti(tree: TreeBase): [Network, Steps, ManyModel] {
  const { network, steps } = treeAnalysis(tree);
  return [network, steps, manyModel(network, variantOfMulti(tree))];
}

export function multiStats(tree: TreeBase, options: LogOptions | undefined): MultiStats {
  const log = parseLog(options, "multiStats");
  const parts = partsOfMulti(tree);
  const { log2Flops, log2Write } = manyTotals(...parts, FLOPS_MODEL);
  const { flops, write, size } = treeAnalysis(tree).exact;
  const figure = (log2: number, isZero: boolean): number =>
    isZero ? 0 : express({ value: 2 ** log2, log2 }, log);
  const cache = logCacheSize(...parts);
  return {
    flops: figure(log2Flops, flops === 0n),
    write: figure(log2Write, write === 0n),
    size: express(exactFigure(size), log),
    cache: figure(cache, cache === -Infinity),
  };
}

export function nodeMult(tree: TreeBase, node: number, options: LogOptions | undefined): number {
  const [, steps, many] = partsOfMulti(tree);
  const log2 = logNodeRepeats(many, steps)[checkNode(tree, node)];
  return express({ value: 2 ** log2, log2 }, parseLog(options, "getNodeMult"));
}

export function exactMultiStats(tree: TreeBase, configs: unknown): ExactMultiStats {
  const [network, steps, { variables }] = partsOfMulti(tree);
  const { indices } = variantOfMulti(tree);
  const settings = readConfigs(treeState(tree).labelled, indices, configs);
  return exactManyStats(network, steps, variables, indices, settings);
}

/** The state of a plain tree in which each variable is projected to its value. */
export function stateForConfig(tree: TreeBase, config: unknown): TreeState {
  const state = treeState(tree);
  const { indices } = variantOfMulti(tree);
  const { columns } = readConfigs(state.labelled, indices, [config]);
  const removed = indices.map((index, at) => ({ index, project: columns[at][0] }));
  return { ...state, removed, variant: undefined };
}

export function annealMulti<Tree extends TreeBase>(tree: Tree, options: unknown): Tree {
  const parsed = parseOptions(ANNEAL_OPTIONS, options, "simulatedAnneal of a ContractionTreeMulti");
  const { seed, maxTime, minimize, tstart, tfinal, tsteps, numiter } = parsed;
  const objective = minimize === undefined ? treeState(tree).objective : resolveObjective(minimize);
  const [network, start, many] = partsOfMulti(tree);
  const moves = tsteps * numiter * (network.numTensors - 2);
  const { steps } = annealMany(
    network,
    start,
    many,
    { tstart, tfinal, moves },
    {
      random: new Random(rootSeed(seed)),
      deadline: Deadline.after(maxTime),
      model: objective.model,
    },
  );
  return deriveTree(tree, { steps, objective });
}
