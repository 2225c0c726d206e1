import * as v from "valibot";
import { EinpathError } from "../../common/errors.js";
import { listAt, range } from "../../common/lists.js";
import { choice, parseOptions, seedOption } from "../../common/options.js";
import { Random, rootSeed } from "../../common/random.js";
import { quote } from "../../common/text.js";
import type { Label } from "../../network/labelled.js";
import { canonicalEquation } from "../../network/symbols.js";
import { express } from "../../tree/figure.js";
import { bitsetOf, nodeWithLeaves } from "../../tree/leaf-sets.js";
import { childrenOf } from "../../tree/order.js";
import { spans } from "../../tree/spans.js";
import {
  growSubtree,
  type Subtree,
  SUBTREE_SEARCHES,
  type SubtreeSearch,
} from "../../tree/subtree.js";
import { checkNode, treeAnalysis, treeState } from "./base.js";
import { type LogOptions, parseLog } from "./log-option.js";
import { TreeWithNetwork } from "./network.js";

/** How `getSubtree` grows a subtree. */
export interface SubtreeOptions {
  /** "bfs" by default. */
  readonly search?: SubtreeSearch;
  /** Makes a "random" search repeatable. */
  readonly seed?: number | string;
}

const SUBTREE_OPTIONS = {
  search: v.optional(choice(SUBTREE_SEARCHES), "bfs"),
  seed: v.optional(seedOption),
};

/** The members of a tree that describe one node, in one slice. A node is its id in the SSA path. */
export abstract class TreeWithNodes extends TreeWithNetwork {
  #leaves?: readonly number[];

  /** The node of the final result. */
  get root(): number {
    return treeState(this).steps.length;
  }

  /** The nodes of the inputs: 0, 1, 2, … */
  get leaves(): readonly number[] {
    return (this.#leaves ??= Object.freeze([...range(this.inputs.length)]));
  }

  /** The left and right operands of a node; undefined for a leaf. */
  children(node: number): [number, number] | undefined {
    if (checkNode(this, node) < this.inputs.length) return undefined;
    return childrenOf(treeState(this).steps, node);
  }

  /** The inputs under a node, with bit i set for input i. */
  bitset(node: number): bigint {
    return bitsetOf(treeAnalysis(this).layout, checkNode(this, node));
  }

  /** The node that has exactly the inputs of `bitset` under it, or undefined. */
  nodeOf(bitset: bigint): number | undefined {
    if (typeof bitset !== "bigint") {
      throw new EinpathError("INVALID_ARGUMENT", `A bitset is a bigint, but got ${quote(bitset)}.`);
    }
    const { layout, parents } = treeAnalysis(this);
    return nodeWithLeaves(layout, parents, bitset);
  }

  /** The labels of a node's tensor, in order of first appearance in the network. */
  getLegs(node: number): Label[] {
    return this.#labels(this.#axes(node).toSorted());
  }

  /** The labels of a node's two operands together, ordered like `getLegs`. A leaf has none. */
  getInvolved(node: number): Label[] {
    const indices = this.children(node)?.flatMap((child) => [...this.#axes(child)]);
    return this.#labels(Int32Array.from(new Set(indices)).sort());
  }

  /** The labels of a node's tensor, in the order of its axes. */
  getInds(node: number): Label[] {
    return this.#labels(this.#axes(node));
  }

  /** The equation that makes a node from its operands, or a leaf from its input, in a, b, c, … */
  getEinsumEq(node: number): string {
    const operands = this.children(node)?.map((child) => this.#axes(child));
    const terms = operands ?? [this.#inputAxes(node)];
    return canonicalEquation(terms, this.#axes(node));
  }

  /** Whether `tensordot` can make a node: it sums exactly the labels that its operands share. */
  getCanDot(node: number): boolean {
    const operands = this.children(node)?.map((child) => this.#axes(child));
    if (!operands) return false;
    const [left, right] = operands;
    const shared = left.filter((index) => right.includes(index));
    return left.length + right.length - 2 * shared.length === this.#axes(node).length;
  }

  /** The axes of the left and of the right operand that `tensordot` sums to make a node. */
  getTensordotAxes(node: number): [number[], number[]] {
    const [left, right] = this.#dotOperands(node);
    const shared = left.filter((index) => right.includes(index));
    const positionsIn = (axes: number[]): number[] => shared.map((index) => axes.indexOf(index));
    return [positionsIn(left), positionsIn(right)];
  }

  /** The transposition from `tensordot`'s result to `getInds`; undefined if none is needed. */
  getTensordotPerm(node: number): number[] | undefined {
    const axes = this.#axes(node);
    const made = this.#dotOperands(node)
      .flat()
      .filter((index) => axes.includes(index));
    const permutation = Array.from(axes, (index) => made.indexOf(index));
    return permutation.every((from, to) => from === to) ? undefined : permutation;
  }

  /** The number of elements in a node's tensor. */
  getSize(node: number, options?: LogOptions): number {
    return express(treeAnalysis(this).sizeOf(checkNode(this, node)), parseLog(options, "getSize"));
  }

  /** The multiply-adds of the step that makes a node; 0 for a leaf. */
  getFlops(node: number, options?: LogOptions): number {
    const flops = treeAnalysis(this).flopsOf(checkNode(this, node));
    return express(flops, parseLog(options, "getFlops"));
  }

  /** From 0 at the edge of the network to 1 at its centre. A parent has its children's mean. */
  getCentrality(node: number): number {
    return treeAnalysis(this).centralities[checkNode(this, node)];
  }

  /** The part of the tree from `node` down to `size` nodes, or to its leaves if they are fewer. */
  getSubtree(node: number, size: number, options?: SubtreeOptions): Subtree {
    const { search, seed } = parseOptions(SUBTREE_OPTIONS, options, "getSubtree");
    if (!Number.isInteger(size) || size < 1) {
      throw new EinpathError(
        "INVALID_ARGUMENT",
        `The size of a subtree is a whole number from 1, but got ${quote(size)}.`,
      );
    }
    const { steps, layout } = treeAnalysis(this);
    const random = new Random(rootSeed(seed));
    return growSubtree(steps, layout.count, checkNode(this, node), { size, search, random });
  }

  /**
   * Every embedding of this tree in a spanning tree of the network, as a map from each node to
   * the leaf where it sits. There may be none or exponentially many, so they come one at a time.
   */
  getSpans(): IterableIterator<Map<number, number>> {
    const { network, steps } = treeAnalysis(this);
    return spans(network, steps);
  }

  #dotOperands(node: number): number[][] {
    const children = this.children(node);
    if (children && this.getCanDot(node)) return children.map((child) => [...this.#axes(child)]);
    const reason = children ? "keeps a label that its operands share" : "is a leaf";
    throw new EinpathError("INVALID_ARGUMENT", `Node ${node} ${reason}, so it is no tensordot.`);
  }

  /** The axes of an input in one slice, repeated and lone ones included. */
  #inputAxes(leaf: number): Int32Array {
    const { labelled, removed } = treeState(this);
    return listAt(labelled.axes, leaf).filter((id) => !removed.some(({ index }) => index === id));
  }

  #axes(node: number): Int32Array {
    return listAt(treeAnalysis(this).axes, checkNode(this, node));
  }

  #labels(indices: Int32Array): Label[] {
    const { labels } = treeState(this).labelled;
    return Array.from(indices, (index) => labels[index]);
  }
}
