import { greedySteps } from "../finders/greedy.js";
import { parseJson } from "../formats/json.js";
import { type Plan, readPlan, writePlan } from "../formats/plan.js";
import { type LabelledNetwork, labelNetwork, type Sizes, type Term } from "../network/labelled.js";
import { type Objective, resolveObjective } from "../objectives/objective.js";
import { type PathOptions, stepsFromPath } from "../tree/paths.js";
import type { Steps } from "../tree/steps.js";
import { createTree, treeState } from "./tree/base.js";
import { TreeWithRun } from "./tree/run.js";

export { treeState };

/** A user's own objective is code, which a plan cannot hold, so the default stands in for it. */
function savedObjective(name: string | undefined): Objective {
  try {
    return resolveObjective(name);
  } catch {
    return resolveObjective(undefined);
  }
}

/** A network and an order in which to contract it. Immutable: every change returns a new tree. */
export class ContractionTree extends TreeWithRun {
  /** Follows a path. A step of more than two operands is ordered greedily. */
  static fromPath(
    inputs: readonly Term[],
    output: Term,
    sizes: Sizes,
    options: PathOptions,
  ): ContractionTree {
    const labelled = labelNetwork(inputs, output, sizes);
    return treeFromSteps(labelled, stepsFromPath(labelled, options, greedySteps));
  }

  /** Opens a plan, given as an object or as JSON text. */
  static fromJSON(json: unknown): ContractionTree {
    const plan = readPlan(typeof json === "string" ? parseJson(json, "The plan") : json);
    return createTree(ContractionTree, { ...plan, objective: savedObjective(plan.objective) });
  }

  /** The tree as a plan. `JSON.stringify(tree)` calls this. */
  toJSON(): Plan {
    return writePlan({ ...treeState(this), objective: this.objective.name }, this.exactStats());
  }
}

/** Wraps steps that are known to be valid. The caller must not modify them afterwards. */
export function treeFromSteps(
  labelled: LabelledNetwork,
  steps: Steps,
  objective: Objective = resolveObjective(undefined),
  sliced: readonly number[] = [],
): ContractionTree {
  const removed = sliced.map((index) => ({ index }));
  return createTree(ContractionTree, { labelled, steps, objective, removed });
}
