import type { Deadline } from "../../common/deadline.js";
import { lengthAt, listAt } from "../../common/lists.js";
import { type DerivedNetwork, deriveNetwork, type Network } from "../../network/network.js";
import { type Steps, StepWriter } from "../../tree/steps.js";
import { greedySteps } from "../greedy.js";

/** A tree under construction, which knows the legs of every node that is not yet contracted. */
export class Assembly {
  readonly #network: Network;
  readonly #deadline: Deadline;
  readonly #writer: StepWriter;
  /** The legs of the inner nodes that are not yet contracted. */
  readonly #innerLegs = new Map<number, number[]>();
  /** For each index, the uncontracted nodes that hold it, plus one if the output does. */
  readonly #uses: Int32Array;
  /** For each index, its holders among the nodes in hand; all zero between calls. */
  readonly #usesInHand: Int32Array;

  constructor(network: Network, deadline: Deadline) {
    this.#network = network;
    this.#deadline = deadline;
    this.#writer = new StepWriter(network.numTensors);
    this.#uses = new Int32Array(network.isOutput).map(
      (output, index) => output + lengthAt(network.holders, index),
    );
    this.#usesInHand = new Int32Array(network.numIndices);
  }

  /** Complete once a single node is left. */
  get steps(): Steps {
    return this.#writer.steps;
  }

  /** The network of `nodes` alone. Its output is what other nodes or the real output hold too. */
  subnetwork(nodes: readonly number[]): DerivedNetwork {
    const terms = nodes.map((node) => this.#legs(node));
    const inHand = this.#usesInHand;
    for (const term of terms) for (let k = 0; k < term.length; k++) inHand[term[k]]++;
    const part = deriveNetwork(this.#network, terms, (index) => inHand[index] < this.#uses[index]);
    for (const term of terms) for (let k = 0; k < term.length; k++) inHand[term[k]] = 0;
    return part;
  }

  /** Contracts `nodes` into one, and returns it: greedily, or past the deadline as they come. */
  contract(nodes: readonly number[]): number {
    if (nodes.length === 1) return nodes[0];
    const writer = this.#writer;
    const root =
      nodes.length === 2 || this.#deadline.expired
        ? nodes.reduce((result, node) => writer.join(result, node))
        : writer.graft(greedySteps(this.subnetwork(nodes), this.#deadline), nodes);
    this.#mergeLegs(nodes, root);
    return root;
  }

  /** Completes the tree at once by joining `nodes`, which must be all that are left, in turn. */
  abandon(nodes: readonly number[]): void {
    nodes.reduce((result, node) => this.#writer.join(result, node));
  }

  #legs(node: number): ArrayLike<number> {
    return this.#innerLegs.get(node) ?? listAt(this.#network.terms, node);
  }

  #mergeLegs(nodes: readonly number[], root: number): void {
    const inHand = this.#usesInHand;
    const involved: number[] = [];
    for (const node of nodes) {
      const legs = this.#legs(node);
      for (let k = 0; k < legs.length; k++) if (inHand[legs[k]]++ === 0) involved.push(legs[k]);
      this.#innerLegs.delete(node);
    }
    const kept: number[] = [];
    for (const index of involved) {
      this.#uses[index] -= inHand[index] - 1;
      inHand[index] = 0;
      if (this.#uses[index] > 1) kept.push(index);
    }
    this.#innerLegs.set(root, kept);
  }
}
