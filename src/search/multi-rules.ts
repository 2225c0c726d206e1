import { manyModel, manyTotals } from "../objectives/many.js";
import type { MultiVariant } from "../objectives/variant.js";
import { annealMany } from "../refine/anneal/anneal-many.js";
import type { Problem } from "../refine/problem.js";
import { sliceOf } from "../tree/sliced.js";
import {
  annealOptions,
  annealSettings,
  type BuiltInStep,
  LONG_STEP,
} from "./pipeline/built-in-steps.js";
import { defaultMethods } from "./strategy.js";
import type { VariantRules } from "./variant-rules.js";

const { sweeps, tstart, tfinal } = annealOptions;
const options = { sweeps, tstart, tfinal };

function modelOf({ original, variant }: Problem): ReturnType<typeof manyModel> {
  return manyModel(original, variant as MultiVariant);
}

const anneal: BuiltInStep<typeof options> = {
  options,
  weight: LONG_STEP,
  run(problem, { steps }, given, context, effort) {
    const schedule = annealSettings(problem, given, effort);
    const annealed = annealMany(problem.network, steps, modelOf(problem), schedule, context);
    return { ...annealed, sliced: [] };
  },
};

/** The finders propose trees for one setting, and annealing fits them to many. */
export const MULTI_RULES: VariantRules = {
  owner: "HyperMultiOptimizer",
  finders: {},
  steps: { anneal },
  defaultPipeline: "anneal",
  defaultMethods,
  totals(problem, steps) {
    const network = sliceOf(problem.original, (problem.variant as MultiVariant).indices);
    return manyTotals(network, steps, modelOf(problem), problem.model);
  },
};
