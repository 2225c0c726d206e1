import * as v from "valibot";
import { Deadline } from "../common/deadline.js";
import { EinpathError } from "../common/errors.js";
import { listAt } from "../common/lists.js";
import { type OptionsIn, parseOptions, positiveNumber, seedOption } from "../common/options.js";
import { Random, rootSeed } from "../common/random.js";
import { quote } from "../common/text.js";
import type { Context } from "../finders/finder.js";
import { agglomerateOptions, agglomerateSteps } from "../finders/partition/agglomerate.js";
import { divideOptions, divideSteps } from "../finders/partition/divide.js";
import { multilevelPartition, type Partitioner } from "../finders/partition/partition.js";
import { type Label, labelNetwork, type Sizes, type Term } from "../network/labelled.js";
import { FLOPS_MODEL } from "../objectives/cost-model.js";
import { type ContractionTree, treeFromSteps } from "./contraction-tree.js";

/** What a partition function is asked for. It is free to ignore any of it. */
export interface PartitionSettings {
  /** The number of parts, from 2 to the number of inputs. */
  readonly parts: number;
  /** How far a part may stray from an even share, from 0 to 1. */
  readonly imbalance: number;
  /** A 32-bit unsigned integer, drawn anew for each call from the builder's `seed`. */
  readonly seed: number;
}

/**
 * Gives each input the number of its part. It is called on pieces of the network: `inputs` may
 * include intermediates, and `output` lists the indices that are needed outside the piece.
 * Indices that no cut depends on (repeated, lone, or of size 0 or 1) are left out.
 */
export type PartitionFunction = (
  inputs: Label[][],
  output: Label[],
  sizes: Record<string, number>,
  settings: PartitionSettings,
) => ArrayLike<number>;

const runOptions = {
  /** The same seed gives the same tree, unless `maxTime` cuts the work short. */
  seed: v.optional(seedOption),
  /** Seconds after which the rest of the tree is joined in any order. */
  maxTime: v.optional(positiveNumber),
};
const buildDivideOptions = { ...divideOptions, ...runOptions };
const buildAgglomOptions = { ...agglomerateOptions, ...runOptions };

/** The options of `PartitionTreeBuilder.buildDivide`. */
export type BuildDivideOptions = OptionsIn<typeof buildDivideOptions>;
/** The options of `PartitionTreeBuilder.buildAgglom`. */
export type BuildAgglomOptions = OptionsIn<typeof buildAgglomOptions>;

/** Options that only steer the built-in partitioner, so a user's function would never see them. */
const BUILT_IN_ONLY = [
  "peel",
  "rootShare",
  "openWeight",
  "jitter",
  "attempts",
  "rootAttempts",
  "coarsen",
];

/** Builds contraction trees by hypergraph partitioning. */
export class PartitionTreeBuilder {
  readonly #partitionFn: PartitionFunction | undefined;

  /** Without `partitionFn`, the built-in multilevel partitioner is used. */
  constructor(partitionFn?: PartitionFunction) {
    if (partitionFn !== undefined && typeof partitionFn !== "function") {
      throw new EinpathError(
        "INVALID_ARGUMENT",
        `PartitionTreeBuilder takes a partition function or nothing, but got ${quote(partitionFn)}.`,
      );
    }
    this.#partitionFn = partitionFn;
  }

  /** Builds a tree from the root down, by cutting the network until the pieces are small. */
  buildDivide(
    inputs: readonly Term[],
    output: Term,
    sizes: Sizes,
    options?: BuildDivideOptions,
  ): ContractionTree {
    const { seed, maxTime, ...parsed } = parseOptions(buildDivideOptions, options, "buildDivide");
    // A caller who sets only `imbalance` means every cut, the first included.
    parsed.rootImbalance = options?.rootImbalance ?? options?.imbalance ?? parsed.rootImbalance;
    const labelled = labelNetwork(inputs, output, sizes);
    const partition = this.#partitioner(labelled.labels, options);
    const steps = divideSteps(labelled.network, parsed, contextFor(seed, maxTime), partition);
    return treeFromSteps(labelled, steps);
  }

  /** Builds a tree from the leaves up, by contracting groups of tensors round after round. */
  buildAgglom(
    inputs: readonly Term[],
    output: Term,
    sizes: Sizes,
    options?: BuildAgglomOptions,
  ): ContractionTree {
    const { seed, maxTime, ...parsed } = parseOptions(buildAgglomOptions, options, "buildAgglom");
    const labelled = labelNetwork(inputs, output, sizes);
    const partition = this.#partitioner(labelled.labels, options);
    const steps = agglomerateSteps(labelled.network, parsed, contextFor(seed, maxTime), partition);
    return treeFromSteps(labelled, steps);
  }

  #partitioner(labels: readonly Label[], options?: Record<string, unknown>): Partitioner {
    if (this.#partitionFn === undefined) return multilevelPartition;
    const unused = BUILT_IN_ONLY.find((name) => options?.[name] !== undefined);
    if (unused !== undefined) {
      throw new EinpathError(
        "INVALID_OPTION",
        `Option ${unused} steers the built-in partitioner, and cannot be used with a partition function.`,
      );
    }
    return onLabels(this.#partitionFn, labels);
  }
}

function contextFor(seed: number | string | undefined, maxTime: number | undefined): Context {
  return {
    random: new Random(rootSeed(seed)),
    deadline: Deadline.after(maxTime),
    model: FLOPS_MODEL,
  };
}

function onLabels(partitionFn: PartitionFunction, labels: readonly Label[]): Partitioner {
  return (piece, { parts, imbalance }, { random }) => {
    const pieceLabels = Array.from(piece.origin, (index) => labels[index]);
    const inputs = Array.from({ length: piece.numTensors }, (_, tensor) =>
      Array.from(listAt(piece.terms, tensor), (index) => pieceLabels[index]),
    );
    const output = pieceLabels.filter((_, index) => piece.isOutput[index] === 1);
    const sizes = Object.fromEntries(
      pieceLabels.map((label, index) => [label, piece.sizes[index]]),
    );
    const settings = { parts, imbalance, seed: random.uint32() };
    return checkMembership(partitionFn(inputs, output, sizes, settings), piece.numTensors);
  };
}

function checkMembership(membership: unknown, numInputs: number): number[] {
  const invalid = (fault: string): EinpathError =>
    new EinpathError(
      "INVALID_ARGUMENT",
      `The partition function must return a list with one whole number for each of its ${numInputs} inputs, but ${fault}.`,
    );
  if (!Array.isArray(membership) && !ArrayBuffer.isView(membership)) {
    throw invalid(`returned ${membership instanceof Promise ? "a promise" : quote(membership)}`);
  }
  const parts = Array.from(membership as ArrayLike<unknown>);
  if (parts.length !== numInputs) throw invalid(`returned ${quote(parts)}`);
  const faulty = parts.findIndex((part) => !Number.isSafeInteger(part));
  if (faulty >= 0) throw invalid(`gave ${quote(parts[faulty])} for input ${faulty}`);
  return parts as number[];
}
