import { type OptionsIn, parseOptions } from "../common/options.js";
import type { PlanContents } from "../formats/plan.js";
import { compressedTotals } from "../objectives/compressed/measure.js";
import { scoreTotals } from "../objectives/scoring.js";
import { COMPRESSED_RULES } from "../search/compressed-rules.js";
import { planRefinement } from "../search/pipeline/plan.js";
import { ContractionTreeCompressed, treeState } from "./contraction-tree.js";
import { bestSoFar, HyperOptimizer, OPTIONS } from "./hyper-optimizer.js";
import { checkNamed, keySettings, REUSABLE_OPTIONS } from "./reusable-hyper-optimizer.js";
import { ReusableOptimizer } from "./reusable-optimizer.js";
import { checkCacheable } from "./reusable-recipe.js";
import { createTree } from "./tree/base.js";
import {
  compressedObjective,
  COMPRESSION_OPTIONS,
  compressionFor,
  compressionOf,
} from "./tree/compressed.js";

const SEARCH = { ...OPTIONS, ...COMPRESSION_OPTIONS };
const REUSABLE = { ...REUSABLE_OPTIONS, ...COMPRESSION_OPTIONS };

/** Those of a `HyperOptimizer` but for slicing, with `chi` and `compressLate`. */
export type HyperCompressedOptimizerOptions = OptionsIn<typeof SEARCH>;
/** Those of a `HyperCompressedOptimizer`, and of its cache. */
export type ReusableHyperCompressedOptimizerOptions = OptionsIn<typeof REUSABLE>;

/** Searches for an ordered tree that is cheap when bonds are cut to `chi`: by default in peak size. */
export class HyperCompressedOptimizer extends HyperOptimizer<ContractionTreeCompressed> {
  constructor(options?: HyperCompressedOptimizerOptions) {
    const { chi, compressLate, ...others } = parseOptions(SEARCH, options, COMPRESSED_RULES.owner);
    const minimize = compressedObjective(others.minimize, chi);
    super(
      { ...others, minimize },
      {
        rules: COMPRESSED_RULES,
        variantFor: ({ network }) => compressionFor(network, minimize, { chi, compressLate }),
      },
    );
  }
}

/** A `HyperCompressedOptimizer` that searches each network once, in memory and on disk. */
export class ReusableHyperCompressedOptimizer extends ReusableOptimizer<
  ContractionTreeCompressed,
  HyperCompressedOptimizer
> {
  constructor(options?: ReusableHyperCompressedOptimizerOptions) {
    const parsed = parseOptions(REUSABLE, options, "ReusableHyperCompressedOptimizer");
    const { directory, overwrite, hashMethod, cacheOnly, ...search } = parsed;
    const makeOptimizer = (): HyperCompressedOptimizer => new HyperCompressedOptimizer(search);
    // Unknown names are refused here, rather than at the first miss.
    makeOptimizer();
    const { chi = "auto", compressLate = false } = search;
    const objective = compressedObjective(search.minimize);
    checkNamed(objective, directory);
    const plan = planRefinement(search, COMPRESSED_RULES);
    function makeTree({ labelled, steps }: PlanContents): ContractionTreeCompressed {
      const variant = compressionFor(labelled.network, objective, search);
      return createTree(ContractionTreeCompressed, {
        labelled,
        steps,
        objective,
        removed: [],
        variant,
      });
    }
    function score(tree: ContractionTreeCompressed): number {
      const { labelled, steps } = treeState(tree);
      const totals = compressedTotals(
        labelled.network,
        steps,
        compressionOf(tree),
        objective.model,
      );
      return scoreTotals(objective, totals, () => tree);
    }
    super(
      {
        settings: { ...keySettings(objective, plan), chi, compressLate },
        targetSize: undefined,
        makeOptimizer,
        bestSoFar,
        makeTree,
        score,
        checkTree(tree) {
          checkCacheable(tree, undefined);
        },
      },
      {
        directory,
        hashMethod,
        cacheOnly,
        overwrite: overwrite ?? (search.initialTree ? "improved" : false),
      },
    );
  }
}
