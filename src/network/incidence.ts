import type { Lists } from "../common/lists.js";
import type { Network } from "./network.js";

/** Ends a list of legs. */
export const END = -1;
/** A tensor with more legs than this gets a table in which to find them. */
const MOST_LEGS_TO_SCAN = 16;

/** Legs in linked lists, each list in the order of its additions. */
class LegLists {
  /** By list. */
  readonly first: Int32Array;
  readonly length: Int32Array;
  readonly #last: Int32Array;
  /** By leg. */
  readonly next: Int32Array;
  readonly listOf: Int32Array;
  readonly #previous: Int32Array;

  constructor({ start, items }: Lists) {
    this.first = new Int32Array(start.length - 1).fill(END);
    this.length = new Int32Array(start.length - 1);
    this.#last = this.first.slice();
    this.next = new Int32Array(items.length);
    this.listOf = new Int32Array(items.length);
    this.#previous = new Int32Array(items.length);
  }

  append(list: number, leg: number): void {
    this.listOf[leg] = list;
    this.#connect(list, this.#last[list], leg);
    this.#connect(list, leg, END);
    this.length[list]++;
  }

  remove(leg: number): void {
    const list = this.listOf[leg];
    this.#connect(list, this.#previous[leg], this.next[leg]);
    this.length[list]--;
  }

  #connect(list: number, before: number, after: number): void {
    if (before === END) this.first[list] = after;
    else this.next[before] = after;
    if (after === END) this.#last[list] = before;
    else this.#previous[after] = before;
  }
}

/**
 * Which tensors hold which indices, while that changes. A leg is one tensor's hold on one index.
 * A `Set` for each list would take quadratic time on a hyper-edge, since every walk from its start
 * passes the entries that were deleted.
 */
export class Incidence {
  readonly byTensor: LegLists;
  readonly byIndex: LegLists;
  readonly #tables = new Map<number, Map<number, number>>();

  constructor({ numTensors, terms, holders }: Network) {
    this.byTensor = new LegLists(terms);
    this.byIndex = new LegLists(holders);
    for (let tensor = 0; tensor < numTensors; tensor++) {
      for (let leg = terms.start[tensor]; leg < terms.start[tensor + 1]; leg++) {
        this.add(leg, tensor, terms.items[leg]);
      }
    }
  }

  /** The leg by which `tensor` holds `index`, or END. */
  find(tensor: number, index: number): number {
    const { first, next, length } = this.byTensor;
    if (length[tensor] > MOST_LEGS_TO_SCAN) return this.#tableOf(tensor).get(index) ?? END;
    const indexOf = this.byIndex.listOf;
    let leg = first[tensor];
    while (leg !== END && indexOf[leg] !== index) leg = next[leg];
    return leg;
  }

  /** Puts a leg that is not in use at the end of both of its lists. */
  add(leg: number, tensor: number, index: number): void {
    this.byTensor.append(tensor, leg);
    this.byIndex.append(index, leg);
    if (this.#tables.size > 0) this.#tables.get(tensor)?.set(index, leg);
  }

  remove(leg: number): void {
    const { byTensor, byIndex } = this;
    if (this.#tables.size > 0) this.#tables.get(byTensor.listOf[leg])?.delete(byIndex.listOf[leg]);
    byTensor.remove(leg);
    byIndex.remove(leg);
  }

  #tableOf(tensor: number): Map<number, number> {
    let table = this.#tables.get(tensor);
    if (table) return table;
    this.#tables.set(tensor, (table = new Map<number, number>()));
    const { first, next } = this.byTensor;
    for (let leg = first[tensor]; leg !== END; leg = next[leg]) {
      table.set(this.byIndex.listOf[leg], leg);
    }
    return table;
  }
}
