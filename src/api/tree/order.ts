import { EinpathError } from "../../common/errors.js";
import { parseOptions } from "../../common/options.js";
import { quote } from "../../common/text.js";
import { exactCosts } from "../../tree/exact-costs.js";
import { INDEX_SORT_OPTIONS } from "../../tree/index-order.js";
import {
  breadthFirst,
  childrenOf,
  depthFirst,
  lowestFirst,
  lowestPeak,
  reschedule,
  type Schedule,
  storedSchedule,
} from "../../tree/order.js";
import { pathFromSteps } from "../../tree/paths.js";
import { type Steps, toPairs } from "../../tree/steps.js";
import { deriveTree, treeAnalysis, type TreeBase, treeState } from "./base.js";
import { TreeWithNodes } from "./nodes.js";

/**
 * An order for a tree's steps, instead of its own: depth first; "surface", which takes nodes with
 * few inputs first, and of those the least central; or lowest score first.
 */
export type Order = "dfs" | "surface" | ((node: number) => number);

/** One step, as three nodes. */
export type Contraction = [parent: number, left: number, right: number];

/** An input's number, or a pair of such trees. */
export type NestedTree = number | [NestedTree, NestedTree];

/** How `sortContractionIndices` arranges axes. */
export interface IndexSortOptions {
  /** Which steps get their way where two disagree. "flops", the costliest, by default. */
  readonly priority?: "flops" | "size" | "root" | "leaves";
  /** Group a result's axes by the operand that they come from. True by default. */
  readonly makeOutputContig?: boolean;
  /** Put the summed axes last in the left operand, and early in the right. True by default. */
  readonly makeContractedContig?: boolean;
}

function invalid(message: string): EinpathError {
  return new EinpathError("INVALID_ARGUMENT", message);
}

function scheduleOf(tree: TreeBase, order: Order | undefined): Schedule {
  const analysis = treeAnalysis(tree);
  const { steps } = analysis;
  const isOrdered = treeState(tree).variant?.kind === "compressed";
  if (order === undefined || (order === "surface" && isOrdered)) return storedSchedule(steps);
  if (order === "dfs") return depthFirst(steps);
  if (order === "surface") {
    // Halved, so that centrality only ever breaks ties between counts.
    const { layout, centralities } = analysis;
    return lowestFirst(steps, (node) => layout.count[node] + centralities[node] / 2);
  }
  if (typeof order !== "function") {
    throw invalid(`An order is "dfs", "surface" or a function, but got ${quote(order)}.`);
  }
  return lowestFirst(steps, (node) => {
    const score: unknown = order(node);
    if (typeof score === "number" && !Number.isNaN(score)) return score;
    throw invalid(`The order function must return a number, but node ${node} got ${quote(score)}.`);
  });
}

/** The tree's steps, stored in the given order. */
export function orderedSteps(tree: TreeBase, order: Order | undefined): Steps {
  const { steps } = treeState(tree);
  return order === undefined ? steps : reschedule(steps, scheduleOf(tree, order));
}

/** The members of a tree that concern the order of its steps and axes. */
export abstract class TreeWithOrder extends TreeWithNodes {
  /** The steps, children before parents. By default, in the order that the tree was made. */
  traverse(order?: Order): Contraction[] {
    return this.#contractions(scheduleOf(this, order));
  }

  /** The steps, parents before children: depth first, or level by level. */
  descend(mode: "dfs" | "bfs" = "dfs"): Contraction[] {
    if (!["dfs", "bfs"].includes(mode)) {
      throw invalid(`The mode of descend is "dfs" or "bfs", but got ${quote(mode)}.`);
    }
    const { steps } = treeState(this);
    return this.#contractions(mode === "dfs" ? depthFirst(steps).reverse() : breadthFirst(steps));
  }

  /** The steps as ascending pairs of positions in a shrinking list, as in opt_einsum. */
  getPath(order?: Order): [number, number][] {
    return pathFromSteps(orderedSteps(this, order));
  }

  /** The steps as pairs of ids, left operand first, where each result takes the next id. */
  getSsaPath(order?: Order): [number, number][] {
    return toPairs(orderedSteps(this, order));
  }

  /** The path as the `optimize` argument of `numpy.einsum` takes it. */
  getNumpyPath(order?: Order): ["einsum_path", ...number[][]] {
    // Without a step, numpy would hand back a single input with its indices unsummed.
    const path = this.getPath(order);
    return ["einsum_path", ...(path.length > 0 ? path : [[0]])];
  }

  /** The tree as nested pairs of input numbers, such as `[[0, 1], 2]`. */
  flatTree(): NestedTree {
    const nested: NestedTree[] = [...this.leaves];
    for (const [left, right] of this.getSsaPath()) nested.push([nested[left], nested[right]]);
    return nested[this.root];
  }

  /** The leaves from left to right. */
  getLeavesOrdered(): number[] {
    return [...treeAnalysis(this).layout.order];
  }

  /**
   * The same tree in the depth-first order with the lowest `peakSize`, which renumbers inner
   * nodes. If that is no lower than the present order's, this tree itself.
   */
  reorderForPeakSize(): this {
    // The exact sizes say nothing of a compressed tree's peak.
    if (treeState(this).variant?.kind === "compressed") return this;
    const { network, steps, exact } = treeAnalysis(this);
    const reordered = reschedule(steps, lowestPeak(steps, exact.nodeSizes));
    const isLower = exactCosts(network, reordered).peak < exact.peak;
    return isLower ? deriveTree(this, { steps: reordered }) : this;
  }

  /** The same tree with the axes of its intermediates (`getInds`) arranged for matrix products. */
  sortContractionIndices(options?: IndexSortOptions): this {
    const indexSort = parseOptions(INDEX_SORT_OPTIONS, options, "sortContractionIndices");
    return deriveTree(this, { indexSort });
  }

  #contractions(schedule: Schedule): Contraction[] {
    const { steps } = treeState(this);
    return Array.from(schedule, (node) => [node, ...childrenOf(steps, node)]);
  }
}
