import * as v from "valibot";
import { Deadline, now } from "../../common/deadline.js";
import {
  callback,
  flag,
  numberFrom,
  type OptionSchema,
  type OptionsIn,
  type OptionsOut,
  parseOptions,
  positiveNumber,
  seedOption,
} from "../../common/options.js";
import { Random, rootSeed } from "../../common/random.js";
import {
  type Minimize,
  minimizeOption,
  refuseCompressed,
  resolveObjective,
} from "../../objectives/objective.js";
import { scoreTotals } from "../../objectives/scoring.js";
import { runBlocking, threadCount } from "../../parallel/run.js";
import {
  RECONFIGURE,
  RECONFIGURE_FOREST,
  SLICE_RECONFIGURE,
  SLICE_RECONFIGURE_FOREST,
} from "../../refine/forests.js";
import { Problem } from "../../refine/problem.js";
import { type Candidate, Refinement, type Scheme } from "../../refine/refinement.js";
import { checkLimit } from "../../refine/size-limit.js";
import { type RefineJob, runRefineTask } from "../../refine/tasks.js";
import { ANNEAL, TEMPER } from "../../refine/thermal.js";
import { threadsOption } from "../../search/options.js";
import { type TreeBase, treeState, withWorkingTree, workingTree } from "./base.js";
import { TreeWithSlices } from "./slices.js";

/** The state of a running refinement. The figures are those of the best tree so far. */
export interface RefineProgress {
  /** Since the call began. */
  readonly seconds: number;
  /** How much of the work or of the time is used, from 0 to 1. */
  readonly fraction: number;
  /** The objective's score. */
  readonly score: number;
  /** log2 of the multiply-adds of all slices. */
  readonly log2Flops: number;
  /** log2 of the elements written by all slices. */
  readonly log2Write: number;
  /** log2 of the largest intermediate of one slice. */
  readonly log2Size: number;
}

/** The options of every refining method. */
export interface RefineOptions<Tree = unknown> {
  /** Without `maxTime`, one seed gives one tree, whatever the number of threads. */
  readonly seed?: number | string;
  /** Seconds after which the best tree so far is returned. */
  readonly maxTime?: number;
  /** What to minimize: by default the tree's own objective. The result carries it. */
  readonly minimize?: Minimize<Tree>;
  /** Called on the calling thread at the start, between rounds and at the end. */
  readonly onProgress?: (progress: RefineProgress) => void;
}

interface Threaded {
  /** The threads to use: every core by default, and only the caller's for `false`. */
  readonly parallel?: "auto" | boolean | number;
}

interface Limited {
  /** The largest intermediate allowed, in elements, met by slicing. */
  readonly targetSize?: number;
  /** Whether output indices may be sliced. They may by default. */
  readonly allowOuter?: boolean;
}

type Targeted = Limited & { readonly targetSize: number };
type OptionsOf<S extends { options: OptionSchema }, Tree> = OptionsIn<S["options"]> &
  RefineOptions<Tree>;

/** The options of `subtreeReconfigure`. */
export type SubtreeReconfigureOptions<Tree = unknown> = OptionsOf<typeof RECONFIGURE, Tree>;
/** The options of `subtreeReconfigureForest`. */
export type SubtreeReconfigureForestOptions<Tree = unknown> = Threaded &
  OptionsOf<typeof RECONFIGURE_FOREST, Tree>;
/** The options of `simulatedAnneal`. */
export type SimulatedAnnealOptions<Tree = unknown> = Limited & OptionsOf<typeof ANNEAL, Tree>;
/** The options of `parallelTemper`. */
export type ParallelTemperOptions<Tree = unknown> = Limited &
  Threaded &
  OptionsOf<typeof TEMPER, Tree>;
/** The options of `sliceAndReconfigure`. */
export type SliceAndReconfigureOptions<Tree = unknown> = Targeted &
  OptionsOf<typeof SLICE_RECONFIGURE, Tree>;
/** The options of `sliceAndReconfigureForest`. */
export type SliceAndReconfigureForestOptions<Tree = unknown> = Targeted &
  Threaded &
  OptionsOf<typeof SLICE_RECONFIGURE_FOREST, Tree>;

const COMMON = {
  seed: v.optional(seedOption),
  maxTime: v.optional(positiveNumber),
  minimize: minimizeOption,
  onProgress: v.optional(callback()),
};
const THREADED = { parallel: threadsOption };
const TARGETED = { targetSize: numberFrom(1), allowOuter: v.optional(flag) };
const LIMITED = { ...TARGETED, targetSize: v.optional(TARGETED.targetSize) };

/** A worker takes about this long to start, so shorter refinements do without. */
const WORKER_START_MS = 50;

function refine<Tree extends TreeBase, S extends OptionSchema>(
  tree: Tree,
  method: string,
  scheme: Scheme<S>,
  extraOptions: OptionSchema,
  given: unknown,
): Tree {
  const started = now();
  const schema: OptionSchema = { ...scheme.options, ...extraOptions, ...COMMON };
  const parsed = parseOptions(schema, given, method) as RefineOptions<Tree> & Limited & Threaded;
  const { seed, maxTime, minimize, onProgress, parallel, targetSize, allowOuter, ...own } = parsed;
  const objective = minimize === undefined ? treeState(tree).objective : resolveObjective(minimize);
  const { model } = objective;
  const { network, tree: start } = workingTree(tree);
  refuseCompressed(objective);
  const limit =
    targetSize === undefined ? undefined : { targetSize, allowOuter: allowOuter ?? true };
  if (limit) checkLimit(network, limit);

  let fraction = 0;
  function report({ score, totals }: Candidate, workDone: number): void {
    const seconds = (now() - started) / 1000;
    const { log2Flops, log2Write, log2Size } = totals;
    fraction = Math.min(1, Math.max(fraction, workDone, seconds / (maxTime ?? Infinity)));
    onProgress?.({ seconds, fraction, score, log2Flops, log2Write, log2Size });
  }

  const problem = new Problem(network, model, limit);
  const context = { random: new Random(rootSeed(seed)), deadline: Deadline.after(maxTime), model };
  const refinement = new Refinement(scheme, problem, start, own as OptionsOut<S>, context, {
    score: (counted) =>
      scoreTotals(objective, counted.totals, () => withWorkingTree(tree, counted.tree, objective)),
    followsModel: objective.name !== "custom",
    onRound: (best, workDone) => {
      if (workDone < 1) report(best, workDone);
    },
  });
  report(refinement.best, 0);
  runBlocking(refinement, {
    local: (task, isAborted) => runRefineTask(problem, task, isAborted),
    entry: "tasks",
    job: { kind: "refine", network, model, limit } satisfies RefineJob,
    threads: Math.min(threadCount(parallel ?? false), (own as { numTrees?: number }).numTrees ?? 1),
    patience: WORKER_START_MS,
  });
  const best = refinement.finish();
  report(best, 1);
  return withWorkingTree(tree, best.tree, objective);
}

/**
 * Ways to improve a tree. None returns a tree that scores worse than a given one that fits. Without
 * `targetSize` the sliced indices stay, and a sliced tree gets no wider.
 */
export abstract class TreeWithRefiners extends TreeWithSlices {
  /** Replaces small subtrees by their best orders, until none improves. */
  subtreeReconfigure(options?: SubtreeReconfigureOptions<this>): this {
    return refine(this, "subtreeReconfigure", RECONFIGURE, {}, options);
  }

  /** Reconfigures several copies on the workers, and restarts from the best of them. */
  subtreeReconfigureForest(options?: SubtreeReconfigureForestOptions<this>): this {
    return refine(this, "subtreeReconfigureForest", RECONFIGURE_FOREST, THREADED, options);
  }

  /** Anneals by rotations. With `targetSize` it also chooses the sliced indices. */
  simulatedAnneal(options?: SimulatedAnnealOptions<this>): this {
    return refine(this, "simulatedAnneal", ANNEAL, LIMITED, options);
  }

  /** Walks copies at a ladder of temperatures on the workers, and moves good ones to the cold. */
  parallelTemper(options?: ParallelTemperOptions<this>): this {
    return refine(this, "parallelTemper", TEMPER, { ...LIMITED, ...THREADED }, options);
  }

  /** Slices a little and reconfigures, in turn, until every intermediate fits `targetSize`. */
  sliceAndReconfigure(options: SliceAndReconfigureOptions<this>): this {
    return refine(this, "sliceAndReconfigure", SLICE_RECONFIGURE, TARGETED, options);
  }

  /** Slices and reconfigures several copies on the workers, going on from the most promising. */
  sliceAndReconfigureForest(options: SliceAndReconfigureForestOptions<this>): this {
    const extra = { ...TARGETED, ...THREADED };
    return refine(this, "sliceAndReconfigureForest", SLICE_RECONFIGURE_FOREST, extra, options);
  }
}
