import * as v from "valibot";
import { EinpathError } from "../common/errors.js";
import { isRecord, matching, parseOptions } from "../common/options.js";
import { Registry } from "../common/registry.js";
import { quote } from "../common/text.js";
import { isSameNetwork, labelNetwork, type Sizes, type Term } from "../network/labelled.js";
import type { Path } from "../tree/paths.js";
import { ContractionTree, treeFromSteps, treeState } from "./contraction-tree.js";
import { HyperOptimizer, stepsOf } from "./hyper-optimizer.js";
import { optimizeGreedy, optimizeOptimal, optimizeRandomGreedy } from "./path-finders.js";

/** Finds a path or a tree for a network. */
export type PathFinder = (
  inputs: readonly Term[],
  output: Term,
  sizes: Sizes,
) => Path | ContractionTree;

/** Anything with a `search`, such as a `HyperOptimizer`. */
export interface Optimizer {
  search(inputs: readonly Term[], output: Term, sizes: Sizes): ContractionTree;
}

/** A way to get a tree: a preset's name, a path, a tree, an optimizer or a function. */
export type Optimize = string | Path | ContractionTree | Optimizer | PathFinder;

const presets = new Registry<Optimizer | PathFinder>("preset");

function isOptimizer(value: unknown): value is Optimizer {
  return isRecord(value) && typeof value.search === "function";
}

/** Gives an optimizer or a function a name, which then works wherever `optimize` is taken. */
export function registerPreset(name: string, optimizer: Optimizer | PathFinder): void {
  if (typeof optimizer !== "function" && !isOptimizer(optimizer)) {
    throw new EinpathError(
      "INVALID_ARGUMENT",
      `Preset ${quote(name)} must be an optimizer or a function, but got ${quote(optimizer)}.`,
    );
  }
  presets.set(name, optimizer);
}

registerPreset("greedy", optimizeGreedy);
registerPreset("random-greedy", optimizeRandomGreedy);
registerPreset("optimal", optimizeOptimal);
registerPreset("auto", (...network) =>
  new HyperOptimizer({ maxTime: "rate:1e9", maxRepeats: 32 }).search(...network),
);
registerPreset("auto-hq", (...network) =>
  new HyperOptimizer({ maxTime: "rate:1e8", maxRepeats: 256 }).search(...network),
);

/** The options of `arrayContractTree`. */
export interface TreeOptions {
  /** "auto" by default. */
  readonly optimize?: Optimize;
}

const TREE_OPTIONS = {
  optimize: v.optional(
    matching<Optimize>(
      "a preset's name, a path, a tree, an optimizer or a function",
      (value) =>
        ["string", "function"].includes(typeof value) ||
        Array.isArray(value) ||
        value instanceof ContractionTree ||
        isOptimizer(value),
    ),
    "auto",
  ),
};

/** The tree that `optimize` gives for a network. */
export function arrayContractTree(
  inputs: readonly Term[],
  output: Term,
  sizes: Sizes,
  options?: TreeOptions,
): ContractionTree {
  const { optimize } = parseOptions(TREE_OPTIONS, options, "arrayContractTree");
  const labelled = labelNetwork(inputs, output, sizes);
  const way = typeof optimize === "string" ? presets.get(optimize) : optimize;
  let found: Path | ContractionTree;
  if (typeof way === "function") found = way(inputs, output, sizes);
  else found = isOptimizer(way) ? way.search(inputs, output, sizes) : way;
  const fits =
    found instanceof ContractionTree && isSameNetwork(treeState(found).labelled, labelled);
  return fits ? (found as ContractionTree) : treeFromSteps(labelled, stepsOf(found, labelled));
}
