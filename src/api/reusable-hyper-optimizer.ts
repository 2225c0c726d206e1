import * as v from "valibot";
import type { KeySettings } from "../cache/key.js";
import { EinpathError } from "../common/errors.js";
import { type OptionsIn, parseOptions } from "../common/options.js";
import { type Objective, resolveObjective } from "../objectives/objective.js";
import { planRefinement, type RefinementPlan } from "../search/pipeline/plan.js";
import type { ContractionTree } from "./contraction-tree.js";
import { bestSoFar, HyperOptimizer, OPTIONS } from "./hyper-optimizer.js";
import { CACHE_OPTIONS, ReusableOptimizer } from "./reusable-optimizer.js";
import { exactTrees } from "./reusable-recipe.js";

export const REUSABLE_OPTIONS = {
  ...OPTIONS,
  ...CACHE_OPTIONS,
  /** False by default, or "improved" with an `initialTree`, which asks for a search. */
  overwrite: v.optional(CACHE_OPTIONS.overwrite.wrapped),
};

/** The options of a `ReusableHyperOptimizer`: those of a `HyperOptimizer`, and of its cache. */
export type ReusableHyperOptimizerOptions = OptionsIn<typeof REUSABLE_OPTIONS>;

/** Whether another process can tell what an objective means from its name. */
function isNamed(objective: Objective<ContractionTree>): boolean {
  try {
    // A subclass of a built-in objective inherits a name that is not its own.
    return resolveObjective(objective.name).constructor === objective.constructor;
  } catch {
    return objective.name !== "custom";
  }
}

/** Throws unless an objective can be part of a key, where keys go to disk. */
export function checkNamed(
  objective: Objective<ContractionTree>,
  directory: string | boolean,
): void {
  if (directory !== false && !isNamed(objective)) {
    throw new EinpathError(
      "INVALID_OPTION",
      "A custom minimize cannot be part of a key on disk. Leave out directory, or pass an " +
        "Objective with a name of its own.",
    );
  }
}

/** The steps that ask for more than a cheap tree: slicing to other targets, and users' own. */
function demandingSteps({ steps, sources }: RefinementPlan): string[] {
  const demands = steps.flatMap(({ name, options }) => {
    const { targetSlices, targetOverhead } = options;
    if (sources.has(name)) {
      const plain = (_: string, value: unknown): unknown =>
        typeof value === "bigint" ? String(value) : value;
      return [`${name} ${JSON.stringify(options, plain)}`];
    }
    if (targetSlices === undefined && targetOverhead === undefined) return [];
    return [JSON.stringify({ targetSlices, targetOverhead, allowOuter: options.allowOuter })];
  });
  return [...new Set(demands)];
}

/** The options that change which tree is right, as opposed to how hard it is sought. */
export function keySettings(
  objective: Objective<ContractionTree>,
  plan: RefinementPlan,
): KeySettings {
  const steps = demandingSteps(plan);
  return {
    objective: objective.name,
    ...("secondaryWeight" in objective && { secondaryWeight: objective.secondaryWeight }),
    ...plan.limit,
    ...(steps.length > 0 && { steps }),
  };
}

/** A `HyperOptimizer` that searches each network once, and keeps the tree in memory and on disk. */
export class ReusableHyperOptimizer extends ReusableOptimizer<ContractionTree, HyperOptimizer> {
  constructor(options?: ReusableHyperOptimizerOptions) {
    const parsed = parseOptions(REUSABLE_OPTIONS, options, "ReusableHyperOptimizer");
    const { directory, overwrite, hashMethod, cacheOnly, ...searchOptions } = parsed;
    const makeOptimizer = (): HyperOptimizer => new HyperOptimizer(searchOptions);
    // Unknown names are refused here, rather than at the first miss.
    makeOptimizer();
    const objective = resolveObjective(searchOptions.minimize);
    checkNamed(objective, directory);
    const plan = planRefinement(searchOptions);
    const settings = keySettings(objective, plan);
    super(
      { ...exactTrees(objective, plan.limit), settings, makeOptimizer, bestSoFar },
      {
        directory,
        hashMethod,
        cacheOnly,
        overwrite: overwrite ?? (searchOptions.initialTree ? "improved" : false),
      },
    );
  }
}
