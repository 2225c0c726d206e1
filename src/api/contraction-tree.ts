import { greedySteps } from "../finders/greedy.js";
import { parseJson } from "../formats/json.js";
import { type Plan, readPlan, writePlan } from "../formats/plan.js";
import { type LabelledNetwork, labelNetwork, type Sizes, type Term } from "../network/labelled.js";
import { type Objective, resolveObjective } from "../objectives/objective.js";
import type { Variant } from "../objectives/variant.js";
import { type PathOptions, stepsFromPath } from "../tree/paths.js";
import type { Steps } from "../tree/steps.js";
import { createTree, type TreeState, treeState } from "./tree/base.js";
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
    return treeOfState({ ...plan, objective: savedObjective(plan.objective) });
  }

  /** The tree as a plan. `JSON.stringify(tree)` calls this. */
  toJSON(): Plan {
    return writePlan({ ...treeState(this), objective: this.objective.name }, this.exactStats());
  }
}

/** The class of each variant. They live in this module, since `fromJSON` needs them all. */
const TREE_CLASSES: Partial<Record<Variant["kind"], { prototype: ContractionTree }>> = {};

/** A tree of the class that its variant asks for, from a state that is known to be valid. */
export function treeOfState(state: TreeState): ContractionTree {
  return createTree((state.variant && TREE_CLASSES[state.variant.kind]) ?? ContractionTree, state);
}

/** Wraps steps that are known to be valid. The caller must not modify them afterwards. */
export function treeFromSteps(
  labelled: LabelledNetwork,
  steps: Steps,
  objective: Objective = resolveObjective(undefined),
  sliced: readonly number[] = [],
  variant?: Variant,
): ContractionTree {
  const removed = sliced.map((index) => ({ index }));
  return treeOfState({ labelled, steps, objective, removed, variant });
}
