import { EinpathError } from "../../common/errors.js";
import { quote } from "../../common/text.js";
import type { LabelledNetwork } from "../../network/labelled.js";
import type { Network } from "../../network/network.js";
import type { Objective } from "../../objectives/objective.js";
import type { Variant } from "../../objectives/variant.js";
import { TreeAnalysis } from "../../tree/analysis.js";
import type { IndexSort } from "../../tree/index-order.js";
import { type SlicedTree, sliceOf } from "../../tree/sliced.js";
import { inSliceOrder, type RemovedIndex, runCount, unprojected } from "../../tree/slicing.js";
import type { Steps } from "../../tree/steps.js";

/** All that a tree is. Nothing in it is ever modified. */
export interface TreeState {
  readonly labelled: LabelledNetwork;
  readonly steps: Steps;
  readonly objective: Objective;
  /** The sliced and projected indices. A tree keeps them `inSliceOrder`. */
  readonly removed: readonly RemovedIndex[];
  readonly indexSort?: IndexSort;
  /** Present in the subclasses of `ContractionTree`. */
  readonly variant?: Variant;
}

/** Stops what would run, slice or refine a variant's tree as an ordinary one. */
export function refuseVariant(variant: Variant | undefined): void {
  if (!variant) return;
  if (variant.kind === "compressed") {
    throw new EinpathError(
      "INVALID_ARGUMENT",
      "A compressed tree is only a plan: einpath does not run or slice it, and refines it only by " +
        "compressedReconfigure and windowedReconfigure. toExact() gives the exact tree, and " +
        "getPath() or `einpath convert --to path` the path for a library that compresses.",
    );
  }
  throw new EinpathError(
    "INVALID_ARGUMENT",
    "A ContractionTreeMulti runs only by contractMany, is refined only by simulatedAnneal, and " +
      "is not sliced. forConfig gives the ordinary tree of one setting.",
  );
}

/** The one place where a tree's state becomes its costs and legs. */
function analyze({ labelled, steps, removed, indexSort, variant }: TreeState): TreeAnalysis {
  if (removed.length > 0) refuseVariant(variant);
  const { network, outputIds } = labelled;
  const slice = sliceOf(
    network,
    variant?.kind === "multi" ? variant.indices : removed.map(({ index }) => index),
  );
  const runs = runCount(network, removed);
  return new TreeAnalysis({ network: slice, steps, outputIds, runs, indexSort });
}

/** Keeps the constructor from users, who cannot import this. */
const CONSTRUCTOR_KEY = Symbol("einpath tree");

let internalsOf: (tree: TreeBase) => { state: TreeState; analysis: TreeAnalysis };

/**
 * The first of a chain of classes, one for each group of members, that ends in `ContractionTree`.
 * They reach the private state through the functions below.
 */
export abstract class TreeBase {
  readonly #internals: ReturnType<typeof internalsOf>;

  static {
    internalsOf = (tree) => tree.#internals;
  }

  protected constructor(key: symbol, state: TreeState) {
    if (key !== CONSTRUCTOR_KEY) {
      throw new EinpathError(
        "INVALID_ARGUMENT",
        "Make a tree with ContractionTree.fromPath, fromJSON, a TreeBuilder or a search.",
      );
    }
    const removed = inSliceOrder(state.labelled.network, state.removed);
    this.#internals = { state: { ...state, removed }, analysis: analyze(state) };
  }
}

/** Makes a tree of the given class from a state that is already valid. */
export function createTree<T extends TreeBase>(kind: { prototype: T }, state: TreeState): T {
  return new (kind as new (key: symbol, state: TreeState) => T)(CONSTRUCTOR_KEY, state);
}

/** A tree of the same class as `tree`, with part of its state replaced. */
export function deriveTree<T extends TreeBase>(tree: T, changes: Partial<TreeState>): T {
  return createTree<T>(tree.constructor, { ...treeState(tree), ...changes });
}

export function treeState(tree: TreeBase): TreeState {
  return internalsOf(tree).state;
}

export function treeAnalysis(tree: TreeBase): TreeAnalysis {
  return internalsOf(tree).analysis;
}

function projectionsOf(tree: TreeBase): RemovedIndex[] {
  return treeState(tree).removed.filter(({ project }) => project !== undefined);
}

/** What a refiner works on: the network without its projected indices, and the other slices. */
export function workingTree(tree: TreeBase): { network: Network; tree: SlicedTree } {
  refuseVariant(treeState(tree).variant);
  const { labelled, steps, removed } = treeState(tree);
  const projected = projectionsOf(tree).map(({ index }) => index);
  return {
    network: sliceOf(labelled.network, projected),
    tree: { steps, sliced: unprojected(removed) },
  };
}

/** `tree` with the steps and slices of a refined `workingTree`. Its projections stay. */
export function withWorkingTree<T extends TreeBase>(
  tree: T,
  { steps, sliced }: SlicedTree,
  objective: Objective = treeState(tree).objective,
): T {
  const removed = [...projectionsOf(tree), ...sliced.map((index) => ({ index }))];
  return deriveTree(tree, { steps, removed, objective });
}

/** Returns `node` if the tree has it. */
export function checkNode(tree: TreeBase, node: number): number {
  const root = treeState(tree).steps.length;
  if (Number.isInteger(node) && node >= 0 && node <= root) return node;
  throw new EinpathError(
    "INVALID_ARGUMENT",
    `A node of this tree is a whole number from 0 to ${root}, but got ${quote(node)}.`,
  );
}
