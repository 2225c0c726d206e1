import { range } from "../common/lists.js";
import { logTensorSizes, type Network } from "../network/network.js";
import { StepWriter } from "../tree/steps.js";

/** Ends a list of legs, and stands for "no operand". */
export const NONE = -1;
/** An operand with more legs than this is too long to walk at every join. */
export const WIDE = 96;
/** Legs are numbered in these steps, so that the fields of one can share a cache line. */
const LEG_STRIDE = 4;

/**
 * A network part-way through its contraction, and the steps that led there.
 *
 * An operand keeps the id of one of its tensors. A leg is one operand's hold on one index, and is
 * linked both into that operand's list and into that index's ring. A join relinks only the legs of
 * the narrower operand, so neither a hub nor a hyper-edge makes it slow.
 */
export class Operands {
  readonly network: Network;
  readonly writer: StepWriter;

  /** By operand: its node in the tree, or NONE once it has been joined into another. */
  readonly node: Int32Array;
  readonly logSize: Float64Array;
  readonly numLegs: Int32Array;
  readonly firstLeg: Int32Array;

  /** By leg. */
  readonly indexOf: Int32Array;
  readonly owner: Int32Array;
  readonly nextLeg: Int32Array;
  readonly nextHolder: Int32Array;
  /**
   * The operand at the other end of a bond: an index that has had two holders from the start, and
   * that the output lacks. NONE for other legs. It spares most look-ups, which miss the cache.
   */
  readonly across: Int32Array;
  readonly #previousLeg: Int32Array;
  readonly #previousHolder: Int32Array;

  /** By index: how many operands hold it, and one leg of its ring. */
  readonly numHolders: Int32Array;
  readonly someHolder: Int32Array;

  /** log2 of the multiply-adds of the pair last joined or weighed. */
  logFlops = 0;

  /** The operand that `#findTwin` is ready for, and its table if it has one. */
  #searched = NONE;
  #table: Map<number, number> | undefined;
  #marked = NONE;
  readonly #markedLeg: Int32Array;
  readonly #wideLegs = new Map<number, Map<number, number>>();

  constructor(network: Network) {
    const { numTensors, numIndices, terms, holders, isOutput } = network;
    const oftenRead = new Int32Array(LEG_STRIDE * terms.items.length);
    const seldomRead = new Int32Array(oftenRead.length);
    this.network = network;
    this.writer = new StepWriter(numTensors);
    this.node = range(numTensors);
    this.logSize = logTensorSizes(network);
    this.numLegs = new Int32Array(numTensors);
    this.firstLeg = new Int32Array(numTensors).fill(NONE);
    this.indexOf = oftenRead;
    this.across = oftenRead.subarray(1);
    this.nextLeg = oftenRead.subarray(2);
    this.nextHolder = oftenRead.subarray(3);
    this.owner = seldomRead;
    this.#previousLeg = seldomRead.subarray(1);
    this.#previousHolder = seldomRead.subarray(2);
    this.numHolders = new Int32Array(numIndices);
    this.someHolder = new Int32Array(numIndices);
    this.#markedLeg = new Int32Array(numIndices).fill(NONE);
    for (let tensor = 0; tensor < numTensors; tensor++) {
      for (let k = terms.start[tensor]; k < terms.start[tensor + 1]; k++) {
        const leg = LEG_STRIDE * k;
        const index = terms.items[k];
        const first = holders.start[index];
        const isBond = holders.start[index + 1] === first + 2 && isOutput[index] === 0;
        this.indexOf[leg] = index;
        this.across[leg] = isBond ? holders.items[first] + holders.items[first + 1] - tensor : NONE;
        this.#linkToOperand(leg, tensor);
        this.#linkToIndex(leg);
      }
    }
  }

  /** The operands that are still to be joined. */
  remaining(): number[] {
    const live: number[] = [];
    for (let operand = 0; operand < this.node.length; operand++) {
      if (this.node[operand] !== NONE) live.push(operand);
    }
    return live;
  }

  /** The operands that hold `index`. */
  holdersOf(index: number): number[] {
    const holders: number[] = [];
    let leg = this.someHolder[index];
    for (let left = this.numHolders[index]; left > 0; left--, leg = this.nextHolder[leg]) {
      holders.push(this.owner[leg]);
    }
    return holders;
  }

  /** log2 of the size that joining would give. Fastest when `a` stays the same between calls. */
  weigh(a: number, b: number): number {
    const { logSizes, isOutput } = this.network;
    const swap = this.numLegs[b] > WIDE && this.numLegs[b] > this.numLegs[a];
    const searched = swap ? b : a;
    let shared = 0;
    let summed = 0;
    for (let leg = this.firstLeg[swap ? a : b]; leg !== NONE; leg = this.nextLeg[leg]) {
      const index = this.indexOf[leg];
      if (this.#findTwin(leg, searched) === NONE) continue;
      shared += logSizes[index];
      if (this.numHolders[index] === 2 && isOutput[index] === 0) summed += logSizes[index];
    }
    this.logFlops = this.logSize[a] + this.logSize[b] - shared;
    return this.logFlops - summed;
  }

  /** Contracts two operands. The result takes the id of the one with more legs, which is returned. */
  join(a: number, b: number): number {
    const { logSizes, isOutput } = this.network;
    const kept = this.numLegs[a] >= this.numLegs[b] ? a : b;
    const absorbed = a + b - kept;
    let logFlops = this.logSize[kept];
    let summed = 0;
    for (let leg = this.firstLeg[absorbed], next; leg !== NONE; leg = next) {
      next = this.nextLeg[leg];
      const index = this.indexOf[leg];
      const twin = this.#findTwin(leg, kept);
      if (twin === NONE) {
        this.#linkToOperand(leg, kept);
        if (this.across[leg] !== NONE) this.across[this.nextHolder[leg]] = kept;
        else this.#mark(leg);
        logFlops += logSizes[index];
        continue;
      }
      this.#unlinkFromIndex(leg);
      if (this.numHolders[index] > 1 || isOutput[index] === 1) continue;
      this.#unlinkFromIndex(twin);
      this.#unlinkFromOperand(twin, kept);
      summed += logSizes[index];
    }
    if (this.#wideLegs.size > 0) this.#wideLegs.delete(absorbed);
    this.logFlops = logFlops;
    this.logSize[kept] = this.numLegs[kept] === 0 ? 0 : logFlops - summed;
    this.node[kept] = this.writer.join(this.node[a], this.node[b]);
    this.node[absorbed] = NONE;
    return kept;
  }

  /** The leg by which `operand` holds the index of another operand's `leg`, or NONE. */
  #findTwin(leg: number, operand: number): number {
    const across = this.across[leg];
    if (across !== NONE) return across === operand ? this.nextHolder[leg] : NONE;
    if (operand !== this.#searched) this.#prepareSearch(operand);
    const index = this.indexOf[leg];
    const twin = this.#table ? (this.#table.get(index) ?? NONE) : this.#markedLeg[index];
    return twin !== NONE && this.owner[twin] === operand ? twin : NONE;
  }

  /** A wide operand keeps a table of its own, and the others share the marks. */
  #prepareSearch(operand: number): void {
    this.#searched = operand;
    this.#table = this.#wideLegs.size > 0 ? this.#wideLegs.get(operand) : undefined;
    if (this.#table) return;
    if (this.numLegs[operand] > WIDE) {
      this.#wideLegs.set(operand, (this.#table = new Map<number, number>()));
    } else if (this.#marked === operand) return;
    else this.#marked = operand;
    for (let leg = this.firstLeg[operand]; leg !== NONE; leg = this.nextLeg[leg]) {
      if (this.across[leg] === NONE) this.#mark(leg);
    }
  }

  /** Makes a leg of the searched operand findable. */
  #mark(leg: number): void {
    if (this.#table) this.#table.set(this.indexOf[leg], leg);
    else this.#markedLeg[this.indexOf[leg]] = leg;
  }

  #linkToOperand(leg: number, operand: number): void {
    const first = this.firstLeg[operand];
    this.owner[leg] = operand;
    this.nextLeg[leg] = first;
    this.#previousLeg[leg] = NONE;
    if (first !== NONE) this.#previousLeg[first] = leg;
    this.firstLeg[operand] = leg;
    this.numLegs[operand]++;
  }

  #unlinkFromOperand(leg: number, operand: number): void {
    const previous = this.#previousLeg[leg];
    const next = this.nextLeg[leg];
    if (previous === NONE) this.firstLeg[operand] = next;
    else this.nextLeg[previous] = next;
    if (next !== NONE) this.#previousLeg[next] = previous;
    this.numLegs[operand]--;
  }

  #linkToIndex(leg: number): void {
    const index = this.indexOf[leg];
    if (this.numHolders[index]++ === 0) this.someHolder[index] = this.#previousHolder[leg] = leg;
    const first = this.someHolder[index];
    const last = this.#previousHolder[first];
    this.nextHolder[last] = this.#previousHolder[first] = leg;
    this.#previousHolder[leg] = last;
    this.nextHolder[leg] = first;
  }

  #unlinkFromIndex(leg: number): void {
    const index = this.indexOf[leg];
    const previous = this.#previousHolder[leg];
    const next = this.nextHolder[leg];
    this.nextHolder[previous] = this.someHolder[index] = next;
    this.#previousHolder[next] = previous;
    this.owner[leg] = NONE;
    this.numHolders[index]--;
  }
}
