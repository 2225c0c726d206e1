import { Deadline, now } from "../common/deadline.js";
import { parseOptions } from "../common/options.js";
import { Random } from "../common/random.js";
import type { Context } from "../finders/finder.js";
import type { LabelledNetwork } from "../network/labelled.js";
import { totalsOf } from "../objectives/totals.js";
import type { ScoredTotals } from "../objectives/objective.js";
import { annealTree } from "../refine/anneal/anneal-tree.js";
import { withShareOfTime } from "../refine/anneal/anneal.js";
import { reconfigure, reconfigureOptions } from "../refine/reconfigure.js";
import { sliceToFit } from "../refine/size-limit.js";
import { expandSteps } from "../tree/reduce.js";
import { logSliceCount, type SlicedTree, sliceOf } from "../tree/sliced.js";
import type { Steps } from "../tree/steps.js";
import { type HyperFunction, type Params, runBuiltIn, runUsersFinder } from "./methods.js";
import type { Problem } from "../refine/problem.js";

/** How one run anneals. */
export interface Heat {
  readonly tstart: number;
  readonly tfinal: number;
  /** Work on the simplified network, and only finish on the whole one. */
  readonly simplify: boolean;
  readonly eliminate: boolean;
}

interface Finding {
  readonly method: string;
  readonly params: Params;
}

/** One run of a trial, as plain data. */
export interface TrialTask {
  /** A finder to call, or a tree to improve. */
  readonly start: Finding | { readonly tree: SlicedTree };
  readonly heat: Heat;
  /** The moves of annealing; 0 leaves the tree as it was found. */
  readonly moves: number;
  readonly seed: number;
  /** On the clock of `now`. */
  readonly endBy: number;
}

export interface TrialResult {
  readonly tree: SlicedTree;
  readonly log2Slices: number;
  readonly totals: ScoredTotals;
  readonly moves: number;
  readonly seconds: number;
}

/** What a thread needs to run trials. */
export interface Workshop {
  readonly problem: Problem;
  /** The users' finders that this thread can call, and the network as they see it. */
  readonly users?: { finders: Map<string, HyperFunction>; labelled: LabelledNetwork };
}

const ANNEALING_SHARE = 0.97;
/** Solving one subtree takes about as long as 1,000 moves, so this spends a tenth as long. */
const MOVES_PER_SUBTREE = 10_000;
const RECONFIGURE = { ...parseOptions(reconfigureOptions, {}, "a trial"), negligibleBits: 12 };

function findSteps(
  { problem, users }: Workshop,
  task: TrialTask,
  { method, params }: Finding,
  context: Context,
): Steps {
  const usersFinder = users?.finders.get(method);
  if (users && usersFinder) return runUsersFinder(usersFinder, users.labelled, params, task.seed);
  // Simplifying can shut out the best tree, which the exact finder promises.
  const simplified = task.heat.simplify && method !== "optimal" ? problem.simplified : undefined;
  if (!simplified) return runBuiltIn(method, problem.network, params, context);
  return expandSteps(runBuiltIn(method, simplified.network, params, context), simplified);
}

/** Finds a tree, anneals it, solves its costliest subtrees exactly, and recounts it. */
export function runTrial(
  workshop: Workshop,
  task: TrialTask,
  isAborted: () => boolean,
): TrialResult {
  const started = now();
  const { problem } = workshop;
  const { model, original, limit } = problem;
  const context = {
    random: new Random(task.seed),
    deadline: new Deadline(task.endBy, isAborted),
    model,
  };
  const { start } = task;
  let tree =
    "tree" in start ? start.tree : { steps: findSteps(workshop, task, start, context), sliced: [] };
  let moves = 0;
  if (task.moves > 0 && !context.deadline.expired) {
    const settings = { ...task.heat, moves: task.moves };
    const share = withShareOfTime(context, ANNEALING_SHARE);
    const annealed = annealTree(problem, tree, settings, share);
    const { sliced } = annealed;
    moves = annealed.moves;
    const maxiter = Math.ceil(task.moves / MOVES_PER_SUBTREE);
    const options = { ...RECONFIGURE, maxiter, logSizeLimit: limit && Math.log2(limit.targetSize) };
    const { steps } = reconfigure(
      sliceOf(problem.network, sliced),
      annealed.steps,
      options,
      context,
    );
    tree = { steps, sliced };
  }
  if (limit) tree = sliceToFit(original, tree, limit, model);
  const totals = totalsOf(original, tree, model);
  const log2Slices = logSliceCount(original, tree.sliced);
  return { tree, totals, log2Slices, moves, seconds: (now() - started) / 1000 };
}
