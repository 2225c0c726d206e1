import { EinpathError } from "../../common/errors.js";
import { quote } from "../../common/text.js";
import type { LabelledNetwork } from "../../network/labelled.js";
import type { Objective } from "../../objectives/objective.js";
import { TreeAnalysis } from "../../tree/analysis.js";
import type { IndexSort } from "../../tree/index-order.js";
import type { Steps } from "../../tree/steps.js";

/** All that a tree is. Nothing in it is ever modified. */
export interface TreeState {
  readonly labelled: LabelledNetwork;
  readonly steps: Steps;
  readonly objective: Objective;
  readonly indexSort?: IndexSort;
}

/** The one place where a tree's state becomes its costs and legs. */
function analyze({ labelled, steps, indexSort }: TreeState): TreeAnalysis {
  const { network, outputIds } = labelled;
  return new TreeAnalysis({ network, steps, outputIds, runs: 1n, indexSort });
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
    this.#internals = { state, analysis: analyze(state) };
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

/** Returns `node` if the tree has it. */
export function checkNode(tree: TreeBase, node: number): number {
  const root = treeState(tree).steps.length;
  if (Number.isInteger(node) && node >= 0 && node <= root) return node;
  throw new EinpathError(
    "INVALID_ARGUMENT",
    `A node of this tree is a whole number from 0 to ${root}, but got ${quote(node)}.`,
  );
}
