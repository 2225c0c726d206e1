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
import { expandSteps } from "../tree/reduce.js";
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

/** One run of a trial, as plain data. */
export interface TrialTask {
  /** A finder to call, or a tree to improve. */
  readonly start: { readonly method: string; readonly params: Params } | { readonly steps: Steps };
  readonly heat: Heat;
  /** The moves of annealing; 0 leaves the tree as it was found. */
  readonly moves: number;
  readonly seed: number;
  /** On the clock of `now`. */
  readonly endBy: number;
}

export interface TrialResult {
  readonly steps: Steps;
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

function findStart({ problem, users }: Workshop, task: TrialTask, context: Context): Steps {
  if ("steps" in task.start) return task.start.steps;
  const { method, params } = task.start;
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
  const { model, original } = problem;
  const context = {
    random: new Random(task.seed),
    deadline: new Deadline(task.endBy, isAborted),
    model,
  };
  let steps = findStart(workshop, task, context);
  let moves = 0;
  if (task.moves > 0 && !context.deadline.expired) {
    const settings = { ...task.heat, moves: task.moves };
    const share = withShareOfTime(context, ANNEALING_SHARE);
    ({ steps, moves } = annealTree(problem, { steps, sliced: [] }, settings, share));
    const maxiter = Math.ceil(task.moves / MOVES_PER_SUBTREE);
    ({ steps } = reconfigure(problem.network, steps, { ...RECONFIGURE, maxiter }, context));
  }
  const totals = totalsOf(original, { steps, sliced: [] }, model);
  return { steps, totals, moves, seconds: (now() - started) / 1000 };
}
