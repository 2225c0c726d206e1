import { logAdd } from "../../common/logarithms.js";
import type { Network } from "../../network/network.js";
import { type CostModel, logStepCost } from "../../objectives/cost-model.js";
import { type Steps, StepWriter } from "../../tree/steps.js";
import { flopsWeight, type Goal, LOG_TOLERANCE, writeWeight } from "./goal.js";

/** At this many, the tables take 28 MiB and some tens of milliseconds to fill. */
export const MAX_SUBSET_TENSORS = 20;
/** Products up to this many bits can be summed, weighted and inverted within a double's range. */
const MAX_LINEAR_BITS = 960;
/** The clock is read every 256 subsets up to this many tensors, and more often beyond. */
const SLOW_CLOCK_TENSORS = 14;

/**
 * Finds the best tree of a few tensors by trying every split of every subset, held as a bit mask.
 *
 * With touched(S) the volume of the indices that S holds, and summed(S) that of the closed ones
 * that only S holds, joining A and B into S takes touched(S) / (summed(A) × summed(B)) flops and
 * leaves touched(S) / summed(S) elements. So no loop over splits looks at an index.
 *
 * The tables hold plain numbers where those fit, and logarithms otherwise. One instance serves
 * any number of networks in turn: call `begin`, `addIndex` for each index, and `solve`.
 */
export class SubsetSearch {
  readonly #touched: Float64Array;
  /** 1 / summed(S), as multiplying is faster than dividing. */
  readonly #unsummed: Float64Array;
  readonly #best: Float64Array;
  readonly #split: Int32Array;
  readonly #neighbours = new Int32Array(MAX_SUBSET_TENSORS);
  /** Each index's holders, complemented if the index is open. */
  readonly #holders: number[] = [];
  readonly #sizes: number[] = [];
  #numIndices = 0;
  #numTensors = 0;
  #logVolume = 0;
  #inLogs = false;

  constructor(maxTensors: number) {
    this.#touched = new Float64Array(1 << maxTensors);
    this.#unsummed = new Float64Array(1 << maxTensors);
    this.#best = new Float64Array(1 << maxTensors);
    this.#split = new Int32Array(1 << maxTensors);
  }

  /** Starts a new network. */
  begin(numTensors: number): void {
    this.#numTensors = numTensors;
    this.#numIndices = 0;
    this.#logVolume = 0;
  }

  /** Adds an index, held by the tensors in the mask `holders`. An open one is never summed. */
  addIndex(holders: number, isOpen: boolean, size: number, logSize: number): void {
    this.#holders[this.#numIndices] = isOpen ? ~holders : holders;
    this.#sizes[this.#numIndices++] = Math.max(size, 1);
    this.#logVolume += logSize;
  }

  /**
   * Returns log2 of the least cost, or `Infinity` if no tree costs less than 2^`logCap` or the
   * deadline expires. Under "size" the last result is left out, as no order changes it.
   */
  solve({ model, logSizeLimit, outerProducts, deadline }: Goal, logCap = Infinity): number {
    const inLogs = this.#logVolume + Math.log2(1 + writeWeight(model)) > MAX_LINEAR_BITS;
    this.#inLogs = inLogs;
    this.#tabulate();
    if (!outerProducts) this.#findNeighbours();

    const best = this.#best;
    const all = (1 << this.#numTensors) - 1;
    const cap = inLogs ? logCap : 2 ** logCap;
    const sizeLimit = inLogs ? logSizeLimit + LOG_TOLERANCE : 2 ** (logSizeLimit + LOG_TOLERANCE);
    const free = inLogs ? -Infinity : 0;
    const isWidth = model.kind === "size";
    const isLimit = model.kind === "limit";
    const perFlop = flopsWeight(model);
    const perWrite = writeWeight(model);
    const clockMask = 255 >> Math.max(0, this.#numTensors - SLOW_CLOCK_TENSORS);
    for (let set = 1; set <= all; set++) {
      if ((set & clockMask) === 0 && deadline.expired) return Infinity;
      if ((set & (set - 1)) === 0) {
        best[set] = free;
        continue;
      }
      best[set] = Infinity;
      const size = this.#size(set);
      if (set !== all && size > sizeLimit) continue;
      if (!outerProducts && !this.#isConnected(set)) continue;
      if (isWidth) {
        this.#splitByWidth(set, set === all ? free : size, cap);
      } else if (inLogs) {
        this.#splitInLogs(set, model, cap);
      } else {
        // The step that consumes this result takes at least a flop for each of its elements.
        const budget = set === all ? cap : cap - perFlop * size;
        const write = perWrite * size;
        const least = isLimit ? Math.max(size, write) : perFlop * size + write;
        if (least < budget) this.#splitBySum(set, perFlop, isLimit ? 0 : write, least, budget);
      }
    }
    return inLogs ? best[all] : Math.log2(best[all]);
  }

  /** One operand of the best last step of `set`, after a `solve` that found a tree. */
  firstOperand(set: number): number {
    return this.#split[set];
  }

  /** log2 of the size of the result of `set`, after `solve`. */
  logSize(set: number): number {
    return this.#inLogs ? this.#size(set) : Math.log2(this.#size(set));
  }

  /** log2 of the flops of joining two disjoint sets, after `solve`. */
  logFlops(a: number, b: number): number {
    const unsummed = this.#unsummed;
    const touched = this.#touched[a | b];
    if (this.#inLogs) return touched + unsummed[a] + unsummed[b];
    return Math.log2(touched * unsummed[a] * unsummed[b]);
  }

  /** The sets that the best tree's steps produce, each before its operands. */
  bestSets(): number[] {
    const sets = [(1 << this.#numTensors) - 1];
    for (let k = 0; k < sets.length; k++) {
      const a = this.#split[sets[k]];
      const b = sets[k] ^ a;
      if ((a & (a - 1)) !== 0) sets.push(a);
      if ((b & (b - 1)) !== 0) sets.push(b);
    }
    return sets;
  }

  #size(set: number): number {
    const touched = this.#touched[set];
    return this.#inLogs ? touched + this.#unsummed[set] : touched * this.#unsummed[set];
  }

  /** Tries each split of `set`, whose step costs `perFlop` × flops + `extra`, but at least `least`. */
  #splitBySum(set: number, perFlop: number, extra: number, least: number, budget: number): void {
    const best = this.#best;
    const unsummed = this.#unsummed;
    const touched = perFlop * this.#touched[set];
    const rest = set & (set - 1);
    let lowest = budget;
    let chosen = 0;
    for (let b = rest; b !== 0; b = (b - 1) & rest) {
      const a = set ^ b;
      const below = best[a] + best[b];
      if (below + least >= lowest) continue;
      const step = touched * unsummed[a] * unsummed[b] + extra;
      const total = below + (step > least ? step : least);
      if (total < lowest) {
        lowest = total;
        chosen = a;
      }
    }
    if (chosen !== 0) this.#record(set, chosen, lowest);
  }

  #splitInLogs(set: number, model: CostModel, cap: number): void {
    const best = this.#best;
    const size = this.#size(set);
    const rest = set & (set - 1);
    let lowest = cap;
    for (let b = rest; b !== 0; b = (b - 1) & rest) {
      const a = set ^ b;
      if (best[a] >= lowest || best[b] >= lowest) continue;
      const step = logStepCost(model, this.logFlops(a, b), size);
      if (step >= lowest) continue;
      const total = logAdd(logAdd(best[a], best[b]), step);
      if (total < lowest) this.#record(set, a, (lowest = total));
    }
  }

  #splitByWidth(set: number, size: number, cap: number): void {
    if (size >= cap) return;
    const best = this.#best;
    const rest = set & (set - 1);
    let lowest = cap;
    for (let b = rest; b !== 0; b = (b - 1) & rest) {
      const a = set ^ b;
      if (best[a] >= lowest || best[b] >= lowest) continue;
      lowest = Math.max(best[a], best[b]);
      this.#record(set, a, Math.max(lowest, size));
    }
  }

  #record(set: number, operand: number, cost: number): void {
    this.#best[set] = cost;
    this.#split[set] = operand;
  }

  #tabulate(): void {
    const inLogs = this.#inLogs;
    const count = 1 << this.#numTensors;
    // The volume of the indices that no tensor outside a set holds. `best` is free until later.
    const within = this.#best.fill(inLogs ? 0 : 1, 0, count);
    const summed = this.#unsummed.fill(inLogs ? 0 : 1, 0, count);
    for (let index = 0; index < this.#numIndices; index++) {
      const holders = this.#holders[index];
      const size = this.#sizes[index];
      const set = holders < 0 ? ~holders : holders;
      if (inLogs) {
        within[set] += Math.log2(size);
        if (holders > 0) summed[set] += Math.log2(size);
      } else {
        within[set] *= size;
        if (holders > 0) summed[set] *= size;
      }
    }
    if (inLogs) sumOverSubsets(within, summed, count);
    else multiplyOverSubsets(within, summed, count);

    const touched = this.#touched;
    const volume = within[count - 1];
    for (let set = 0; set < count; set++) {
      const untouched = within[count - 1 - set];
      touched[set] = inLogs ? volume - untouched : volume / untouched;
      summed[set] = inLogs ? -summed[set] : 1 / summed[set];
    }
  }

  #findNeighbours(): void {
    this.#neighbours.fill(0);
    for (let index = 0; index < this.#numIndices; index++) {
      const holders = Math.max(this.#holders[index], ~this.#holders[index]);
      for (let left = holders; left !== 0; left &= left - 1) {
        this.#neighbours[lowestBit(left)] |= holders;
      }
    }
  }

  #isConnected(set: number): boolean {
    let reached = set & -set;
    for (let waiting = reached; waiting !== 0;) {
      const found = this.#neighbours[lowestBit(waiting)] & set & ~reached;
      waiting = (waiting & (waiting - 1)) | found;
      reached |= found;
    }
    return reached === set;
  }
}

/** The position of the lowest set bit of a word that is not 0. */
export function lowestBit(word: number): number {
  return 31 - Math.clz32(word & -word);
}

/** The zeta transform of two tables: each entry becomes the product of its subsets' entries. */
function multiplyOverSubsets(first: Float64Array, second: Float64Array, count: number): void {
  for (let bit = 1; bit < count; bit <<= 1) {
    for (let set = bit; set < count; set = (set + 1) | bit) {
      first[set] *= first[set ^ bit];
      second[set] *= second[set ^ bit];
    }
  }
}

function sumOverSubsets(first: Float64Array, second: Float64Array, count: number): void {
  for (let bit = 1; bit < count; bit <<= 1) {
    for (let set = bit; set < count; set = (set + 1) | bit) {
      first[set] += first[set ^ bit];
      second[set] += second[set ^ bit];
    }
  }
}

/**
 * The best tree of 2 to `MAX_SUBSET_TENSORS` tensors, unless none that meets the goal costs less
 * than 2^`logCap`, or the deadline expires.
 */
export function searchSubsets(network: Network, goal: Goal, logCap = Infinity): Steps | undefined {
  const { numTensors, numIndices, holders, isOutput, sizes, logSizes } = network;
  const search = new SubsetSearch(numTensors);
  search.begin(numTensors);
  for (let index = 0; index < numIndices; index++) {
    let mask = 0;
    for (let k = holders.start[index]; k < holders.start[index + 1]; k++) {
      mask |= 1 << holders.items[k];
    }
    if (mask !== 0) search.addIndex(mask, isOutput[index] === 1, sizes[index], logSizes[index]);
  }
  if (search.solve(goal, logCap) === Infinity) return undefined;

  const writer = new StepWriter(numTensors);
  const nodes = new Map<number, number>();
  const nodeOf = (set: number): number => nodes.get(set) ?? lowestBit(set);
  for (const set of search.bestSets().reverse()) {
    const operand = search.firstOperand(set);
    nodes.set(set, writer.join(nodeOf(operand), nodeOf(set ^ operand)));
  }
  return writer.steps;
}
