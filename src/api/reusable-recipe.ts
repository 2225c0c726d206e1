// What differs between reusable optimizers. `ReusableOptimizer` does the rest.
import type { KeySettings } from "../cache/key.js";
import { EinpathError } from "../common/errors.js";
import { quote } from "../common/text.js";
import type { PlanContents } from "../formats/plan.js";
import type { LabelledNetwork, Sizes, Term } from "../network/labelled.js";
import type { Objective } from "../objectives/objective.js";
import { scoreTotals } from "../objectives/scoring.js";
import { totalsOf } from "../objectives/totals.js";
import type { SizeLimit } from "../tree/sliced.js";
import { unprojected } from "../tree/slicing.js";
import { type ContractionTree, treeFromSteps, treeState } from "./contraction-tree.js";
import type { SearchAsyncOptions } from "./hyper-optimizer.js";
import { workingTree } from "./tree/base.js";

/** What a reusable optimizer asks on a miss. */
export interface Searcher<Tree> {
  search(inputs: readonly Term[], output: Term, sizes: Sizes): Tree;
  searchAsync(
    inputs: readonly Term[],
    output: Term,
    sizes: Sizes,
    options?: SearchAsyncOptions,
  ): Promise<Tree>;
  findPath(
    inputs: readonly Term[],
    output: Term,
    sizes: Sizes,
    memoryLimit?: number | null,
  ): [number, number][];
}

/** How a kind of tree is rebuilt and judged. */
export interface TreeRecipe<Tree> {
  readonly targetSize: number | undefined;
  /** Builds the tree of an entry, which has been translated to the network asked for. */
  makeTree(contents: PlanContents): Tree;
  /** Lower is better. */
  score(tree: Tree): number;
  /** Throws if no search with these settings may return `tree`. */
  checkTree(tree: Tree): void;
}

/** All that a `ReusableOptimizer` knows of its optimizer. */
export interface Recipe<Tree, Optimizer> extends TreeRecipe<Tree> {
  /** The fields of the key beside the network. Labels in them are not translated. */
  readonly settings: KeySettings;
  /** The field `variables` of the key, which depends on the network but not on its labels. */
  variablesOf?(labelled: LabelledNetwork): string[];
  /** Called for each search, so that none continues another. */
  makeOptimizer(): Optimizer;
  /** The tree that a running `searchAsync` has reached, if any. */
  bestSoFar(optimizer: Optimizer): Tree | undefined;
}

function refuse(reason: string): never {
  throw new EinpathError("INVALID_ARGUMENT", `The tree does not suit the cache: ${reason}.`);
}

/** Throws if a tree changes the result by projecting, or breaks the limit. */
export function checkCacheable(tree: ContractionTree, limit: SizeLimit | undefined): void {
  const { labelled, removed } = treeState(tree);
  for (const { index, project } of removed) {
    const label = quote(labelled.labels[index]);
    if (project !== undefined) refuse(`it projects ${label}, which changes the result`);
    if (limit?.allowOuter === false && labelled.network.isOutput[index]) {
      refuse(`it slices the output index ${label}, but allowOuter is false`);
    }
  }
  if (limit && tree.root > 0 && tree.maxSize() > limit.targetSize) {
    refuse(`it reaches ${tree.maxSize()} elements, but targetSize is ${limit.targetSize}`);
  }
}

/** The recipe for a plain `ContractionTree`. */
export function exactTrees(
  objective: Objective<ContractionTree>,
  limit?: SizeLimit,
): TreeRecipe<ContractionTree> {
  return {
    targetSize: limit?.targetSize,
    makeTree: ({ labelled, steps, removed }) =>
      treeFromSteps(labelled, steps, objective, unprojected(removed)),
    score(tree) {
      const working = workingTree(tree);
      const totals = totalsOf(working.network, working.tree, objective.model);
      const score = scoreTotals(objective, totals, () => tree);
      return Number.isNaN(score) ? Infinity : score;
    },
    checkTree(tree) {
      checkCacheable(tree, limit);
    },
  };
}
