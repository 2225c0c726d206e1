import type { OptionSchema, OptionsOut } from "../common/options.js";
import type { Context } from "../finders/finder.js";
import { modelObjective, scoreTotals } from "../objectives/scoring.js";
import type { SlicedTree } from "../tree/sliced.js";
import {
  RECONFIGURE,
  RECONFIGURE_FOREST,
  SLICE_RECONFIGURE,
  SLICE_RECONFIGURE_FOREST,
} from "./forests.js";
import type { Problem } from "./problem.js";
import { type Judge, Refinement, type Scheme } from "./refinement.js";
import { runRefineTask } from "./tasks.js";
import { TEMPER } from "./thermal.js";

/** A way to improve a tree on the calling thread, under the problem's model and size limit. */
export interface Refiner<S extends OptionSchema = OptionSchema> {
  readonly options: S;
  run(problem: Problem, tree: SlicedTree, options: OptionsOut<S>, context: Context): SlicedTree;
}

function serial<S extends OptionSchema>(scheme: Scheme<S>): Refiner<S> {
  return {
    options: scheme.options,
    run(problem, tree, options, context) {
      const objective = modelObjective(problem.model);
      const judge: Judge = {
        score: (counted) => scoreTotals(objective, counted.totals, () => counted.tree),
        followsModel: true,
      };
      const refinement = new Refinement(scheme, problem, tree, options, context, judge);
      const isAborted = (): boolean => context.deadline.expired;
      for (let task = refinement.next(); task; task = refinement.next()) {
        refinement.accept(task, { result: runRefineTask(problem, task, isAborted) });
      }
      return refinement.finish().tree;
    },
  };
}

/**
 * The refiners that a trial can run. The first two keep the sliced indices as they are; the others
 * return a tree that fits `problem.limit`, and without one they keep the sliced indices too.
 */
export const REFINERS = {
  reconfigure: serial(RECONFIGURE),
  "reconfigure-forest": serial(RECONFIGURE_FOREST),
  "slice-reconfigure": serial(SLICE_RECONFIGURE),
  "slice-reconfigure-forest": serial(SLICE_RECONFIGURE_FOREST),
  temper: serial(TEMPER),
};
