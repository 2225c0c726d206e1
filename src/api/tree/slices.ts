import * as v from "valibot";
import { Deadline } from "../../common/deadline.js";
import { EinpathError } from "../../common/errors.js";
import { parseOptions, positiveNumber, seedOption, wholeNumber } from "../../common/options.js";
import { Random, rootSeed } from "../../common/random.js";
import { quote } from "../../common/text.js";
import type { Label } from "../../network/labelled.js";
import { type Minimize, minimizeOption, resolveObjective } from "../../objectives/objective.js";
import { findSlices, sliceOptions } from "../../refine/slice-finder.js";
import { type RemovedIndex, runCount, sliceValues } from "../../tree/slicing.js";
import { deriveTree, treeAnalysis, treeState, withWorkingTree, workingTree } from "./base.js";
import { TreeWithCosts } from "./costs.js";

/** One sliced or projected index. */
export interface SliceInfo {
  /** False for an index of the output. */
  readonly inner: boolean;
  /** How many values it runs over: 1 if it is projected. */
  readonly size: number;
  /** The value that it is fixed to, if any. */
  readonly project?: number;
}

/** The options of `removeInd`. */
export interface RemoveIndOptions {
  /** Fixes the index to this value, instead of running over all of them. */
  readonly project?: number;
}

/** The options of `unsliceRand`. */
export interface UnsliceOptions {
  /** Makes the choice repeatable. */
  readonly seed?: number | string;
}

/** The options of `slice`. At least one target is needed, and all that are given are met. */
export interface SliceOptions<Tree = unknown> {
  /** The most elements that the result of a step may have in one slice. */
  readonly targetSize?: number;
  /** Multiply the number of slices by at least this. */
  readonly targetSlices?: number;
  /** Multiply the flops by at most this. Alone, it asks for the smallest size at that price. */
  readonly targetOverhead?: number;
  /** The noise in each choice of an index. 0.01 by default. */
  readonly temperature?: number;
  /** How many attempts to take the best of. 16 by default. */
  readonly maxRepeats?: number;
  /** Whether output indices may be sliced. True by default. */
  readonly allowOuter?: boolean;
  /** Restore the present slices first. Projections stay. False by default. */
  readonly reslice?: boolean;
  /** What scores the choices. The tree's objective by default. */
  readonly minimize?: Minimize<Tree>;
  /** Seconds after which the targets are met in the quickest way. */
  readonly maxTime?: number;
  /** Makes the result repeatable. */
  readonly seed?: number | string;
}

const SEED_OPTIONS = { seed: v.optional(seedOption) };
const SLICE_OPTIONS = {
  ...sliceOptions,
  ...SEED_OPTIONS,
  minimize: minimizeOption,
  maxTime: v.optional(positiveNumber),
};
const REMOVE_OPTIONS = { project: v.optional(wholeNumber(0)) };

function invalid(message: string): EinpathError {
  return new EinpathError("INVALID_ARGUMENT", message);
}

/** The members of a tree that split its contraction into smaller, independent ones. */
export abstract class TreeWithSlices extends TreeWithCosts {
  /** The sliced and projected labels: those of the output first, each in the network's order. */
  get slicedInds(): Label[] {
    const { labels } = treeState(this).labelled;
    return this.#removed.map(({ index }) => labels[index]);
  }

  /** How each of `slicedInds` is sliced. */
  get sliceInfo(): Map<Label, SliceInfo> {
    const { labels, network } = treeState(this).labelled;
    return new Map(
      this.#removed.map(({ index, project }): [Label, SliceInfo] => {
        const inner = network.isOutput[index] === 0;
        const values =
          project === undefined ? { size: network.sizes[index] } : { size: 1, project };
        return [labels[index], { inner, ...values }];
      }),
    );
  }

  /** The number of slices, as the nearest double. */
  get nslices(): number {
    return Number(this.exactNslices);
  }

  /** The number of slices, with no rounding. */
  get exactNslices(): bigint {
    return treeAnalysis(this).runs;
  }

  /** The number of parts that sliced output indices divide the result into. */
  get nchunks(): number {
    const { network } = treeState(this).labelled;
    const outer = this.#removed.filter(({ index }) => network.isOutput[index] === 1);
    return Number(runCount(network, outer));
  }

  /** The same tree with one more index sliced, or projected to one of its values. */
  removeInd(label: Label, options?: RemoveIndOptions): this {
    const { project } = parseOptions(REMOVE_OPTIONS, options, "removeInd");
    const index = this.#indexOf(label);
    if (this.#removed.some((entry) => entry.index === index)) {
      throw invalid(`Index ${quote(label)} is already sliced.`);
    }
    const size = treeState(this).labelled.network.sizes[index];
    if (project !== undefined && project >= size) {
      throw new EinpathError(
        "INVALID_OPTION",
        `Option project of removeInd must be below ${size}, the size of ${quote(label)}, but got ${project}.`,
      );
    }
    return deriveTree(this, { removed: [...this.#removed, { index, project }] });
  }

  /** The same tree with a sliced or projected index put back. */
  restoreInd(label: Label): this {
    const index = this.#indexOf(label);
    const removed = this.#removed.filter((entry) => entry.index !== index);
    if (removed.length < this.#removed.length) return deriveTree(this, { removed });
    throw invalid(`Index ${quote(label)} is not sliced.`);
  }

  /** The same tree with one of `slicedInds`, chosen at random, put back. */
  unsliceRand(options?: UnsliceOptions): this {
    const { seed } = parseOptions(SEED_OPTIONS, options, "unsliceRand");
    if (this.#removed.length === 0) throw invalid("The tree has no sliced index to restore.");
    return this.restoreInd(new Random(rootSeed(seed)).pick(this.slicedInds));
  }

  /** The same tree with all of `slicedInds` put back, projected ones included. */
  unsliceAll(): this {
    return deriveTree(this, { removed: [] });
  }

  /** The same steps, with indices sliced to meet the targets. */
  slice(options: SliceOptions<this>): this {
    const { seed, minimize, maxTime, ...targets } = parseOptions(SLICE_OPTIONS, options, "slice");
    const { network, tree } = workingTree(this);
    const sliced = findSlices(network, tree, targets, {
      random: new Random(rootSeed(seed)),
      deadline: Deadline.after(maxTime),
      objective: minimize === undefined ? this.objective : resolveObjective(minimize),
    });
    return withWorkingTree(this, sliced);
  }

  /** The value of each of `slicedInds` in the given slice. The last label changes fastest. */
  sliceKey(slice: number | bigint): Map<Label, number> {
    const isWhole = typeof slice === "bigint" || Number.isSafeInteger(slice);
    if (!isWhole || slice < 0 || slice >= this.exactNslices) {
      throw invalid(
        `A slice of this tree is a whole number below ${this.exactNslices}, counted from 0 ` +
          `and given as a bigint from 2^53, but got ${quote(slice)}.`,
      );
    }
    const values = sliceValues(treeState(this).labelled.network, this.#removed, BigInt(slice));
    return new Map(this.slicedInds.map((label, k) => [label, values[k]]));
  }

  get #removed(): readonly RemovedIndex[] {
    return treeState(this).removed;
  }

  #indexOf(label: Label): number {
    const isLabel = typeof label === "string" || typeof label === "number";
    const index = isLabel ? treeState(this).labelled.ids.get(String(label)) : undefined;
    if (index === undefined) throw invalid(`Index ${quote(label)} is in no input.`);
    return index;
  }
}
