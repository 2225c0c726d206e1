import { type OptionsIn, type OptionsOut, parseOptions } from "../common/options.js";
import { MULTI_OPTIONS, multiVariant } from "../formats/plan-multi.js";
import { type LabelledNetwork, readTerm } from "../network/labelled.js";
import { manyTotals } from "../objectives/many.js";
import { resolveObjective } from "../objectives/objective.js";
import { scoreTotals } from "../objectives/scoring.js";
import { MULTI_RULES } from "../search/multi-rules.js";
import { planRefinement } from "../search/pipeline/plan.js";
import { ContractionTreeMulti } from "./contraction-tree.js";
import { bestSoFar, HyperOptimizer, OPTIONS } from "./hyper-optimizer.js";
import { checkNamed, keySettings, REUSABLE_OPTIONS } from "./reusable-hyper-optimizer.js";
import { ReusableOptimizer } from "./reusable-optimizer.js";
import { checkCacheable } from "./reusable-recipe.js";
import { createTree } from "./tree/base.js";
import { partsOfMulti } from "./tree/multi.js";

const SEARCH_OPTIONS = { ...OPTIONS, ...MULTI_OPTIONS };
const CACHED_OPTIONS = { ...REUSABLE_OPTIONS, ...MULTI_OPTIONS };

/** The options of a `HyperMultiOptimizer`: those of a `HyperOptimizer`, and the settings expected. */
export type HyperMultiOptimizerOptions = OptionsIn<typeof SEARCH_OPTIONS>;
/** The options of a `ReusableHyperMultiOptimizer`. */
export type ReusableHyperMultiOptimizerOptions = OptionsIn<typeof CACHED_OPTIONS>;

/** Searches for a tree that is cheap over many settings of some variable indices. */
export class HyperMultiOptimizer extends HyperOptimizer<ContractionTreeMulti> {
  constructor(options: HyperMultiOptimizerOptions) {
    const parsed = parseOptions(SEARCH_OPTIONS, options, MULTI_RULES.owner);
    const { variableInds, numConfigs, strategy, coeff, ...search } = parsed;
    const labels = readTerm(variableInds, () => "Option variableInds");
    const multi = { variableInds: labels, numConfigs, strategy, coeff };
    super(search, { rules: MULTI_RULES, variantFor: (labelled) => multiVariant(labelled, multi) });
  }
}

/** Names the variables by where they stand, which means the same under any labels. */
function placesOf(labelled: LabelledNetwork, multi: OptionsOut<typeof MULTI_OPTIONS>): string[] {
  const { indices, holders } = multiVariant(labelled, multi);
  const { sizes, isOutput } = labelled.network;
  return indices
    .map(
      (index, at) => `${isOutput[index] ? "output " : ""}${sizes[index]} in ${holders[at].join()}`,
    )
    .sort();
}

/** A `HyperMultiOptimizer` that searches each network once, and keeps the tree. */
export class ReusableHyperMultiOptimizer extends ReusableOptimizer<
  ContractionTreeMulti,
  HyperMultiOptimizer
> {
  constructor(options: ReusableHyperMultiOptimizerOptions) {
    const parsed = parseOptions(CACHED_OPTIONS, options, "ReusableHyperMultiOptimizer");
    const { directory, overwrite, hashMethod, cacheOnly, ...given } = parsed;
    const variableInds = readTerm(given.variableInds, () => "Option variableInds");
    const search = { ...given, variableInds };
    const makeOptimizer = (): HyperMultiOptimizer => new HyperMultiOptimizer(search);
    makeOptimizer();
    const objective = resolveObjective(search.minimize);
    checkNamed(objective, directory);
    const { numConfigs, strategy, coeff } = search;
    const plan = planRefinement(search, MULTI_RULES);
    super(
      {
        settings: { ...keySettings(objective, plan), numConfigs, strategy, coeff },
        variablesOf: (labelled) => placesOf(labelled, search),
        targetSize: undefined,
        makeOptimizer,
        bestSoFar,
        makeTree({ labelled, steps, variant }) {
          // An entry is checked as it was stored, perhaps under other labels.
          const isForeign = variant && variableInds.some((label) => !labelled.ids.has(`${label}`));
          const own = isForeign ? variant : multiVariant(labelled, search);
          return createTree(ContractionTreeMulti, {
            labelled,
            steps,
            objective,
            removed: [],
            variant: own,
          });
        },
        score(tree) {
          const totals = manyTotals(...partsOfMulti(tree), objective.model);
          const score = scoreTotals(objective, totals, () => tree);
          return Number.isNaN(score) ? Infinity : score;
        },
        checkTree(tree) {
          checkCacheable(tree, undefined);
        },
      },
      {
        directory,
        // Matching reordered tensors would not keep variables on variables.
        hashMethod: hashMethod === "c" ? "b" : hashMethod,
        cacheOnly,
        overwrite: overwrite ?? (search.initialTree ? "improved" : false),
      },
    );
  }
}
