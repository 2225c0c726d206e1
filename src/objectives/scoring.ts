import type { CostModel } from "./cost-model.js";
import { type Objective, resolveObjective, type ScoredTotals } from "./objective.js";

/** The built-in objective that minimizes a model's cost. */
export function modelObjective({ kind, factor }: CostModel): Objective {
  return resolveObjective(kind === "combo" || kind === "limit" ? `${kind}-${factor}` : kind);
}

/** Scores a tree by its totals. `makeTree` is called only if the objective reads the tree. */
export function scoreTotals<Tree>(
  objective: Objective<Tree>,
  totals: ScoredTotals,
  makeTree: () => Tree,
): number {
  let tree: Tree | undefined;
  return objective.scoreTrial({
    ...totals,
    flops: 2 ** totals.log2Flops,
    write: 2 ** totals.log2Write,
    size: 2 ** totals.log2Size,
    get tree() {
      return (tree ??= makeTree());
    },
  });
}
