import type { Network } from "../network/network.js";
import { findMeetings, type Meetings } from "./costs.js";
import { parentsOf, type Steps } from "./steps.js";

/** Which steps of a tree each index touches, found without listing the legs of any node. */
export class Coverage {
  readonly meetings: Meetings;
  readonly #network: Network;
  readonly #parents: Int32Array;
  readonly #visitedIn: Int32Array;
  #walks = 0;

  constructor(network: Network, steps: Steps) {
    this.meetings = findMeetings(network, steps);
    this.#network = network;
    this.#parents = parentsOf(steps);
    this.#visitedIn = new Int32Array(this.#parents.length);
  }

  /**
   * For each index, the share of `weights` (by step) that lies on the steps whose results hold it,
   * or on those that involve it. Takes linear time.
   */
  shares(weights: Float64Array, touch: "held" | "involved"): Float64Array {
    const { numTensors, numIndices, terms } = this.#network;
    const { sharedAt, summedAt } = this.meetings;
    const shares = new Float64Array(numIndices);
    const total = weights.reduce((sum, weight) => sum + weight, 0);
    if (total === 0) return shares;
    const toRoot = new Float64Array(this.#parents.length);
    for (let node = toRoot.length - 1; node >= 0; node--) {
      const parent = this.#parents[node];
      if (parent >= 0) toRoot[node] = toRoot[parent];
      if (node >= numTensors) toRoot[node] += weights[node - numTensors] / total;
    }
    // The paths from an index's holders to the root, less their overlaps and what follows its sum.
    for (let tensor = 0; tensor < numTensors; tensor++) {
      for (let k = terms.start[tensor]; k < terms.start[tensor + 1]; k++) {
        const overlap = sharedAt[k] < 0 ? 0 : toRoot[numTensors + sharedAt[k]];
        shares[terms.items[k]] += toRoot[tensor] - overlap;
      }
    }
    for (let index = 0; index < numIndices; index++) {
      const step = summedAt[index];
      if (step >= 0) shares[index] -= toRoot[numTensors + step];
      if (step >= 0 && touch === "involved") shares[index] += weights[step] / total;
      shares[index] = Math.min(1, Math.max(0, shares[index]));
    }
    return shares;
  }

  /** Whether `test` holds for every inner node that holds `index`. Stops at the first failure. */
  everyNode(index: number, test: (node: number) => boolean): boolean {
    const { numTensors, holders } = this.#network;
    const step = this.meetings.summedAt[index];
    const end = step < 0 ? -1 : numTensors + step;
    const walk = ++this.#walks;
    for (let k = holders.start[index]; k < holders.start[index + 1]; k++) {
      let node = this.#parents[holders.items[k]];
      for (; node !== end && this.#visitedIn[node] !== walk; node = this.#parents[node]) {
        this.#visitedIn[node] = walk;
        if (!test(node)) return false;
      }
    }
    return true;
  }
}
