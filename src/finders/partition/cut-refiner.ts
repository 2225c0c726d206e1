import { MinHeap } from "../../common/heap.js";
import type { Context } from "../finder.js";
import type { Hypergraph } from "./hypergraph.js";

/** The least and the most that side 0 may weigh. */
export interface Balance {
  readonly min: number;
  readonly max: number;
}

/** Two sides, and how good they are. */
export interface Cut {
  /** 0 or 1 for each vertex, and then 1 for the anchor. */
  readonly sides: Uint8Array;
  /** The weight of the nets with pins on both sides. */
  readonly weight: number;
  /** How far the weight of side 0 lies outside its balance. */
  readonly excess: number;
}

/** Balance comes first, and then the weight of the cut. */
export function isBetterCut(a: Cut, b: Cut): boolean {
  return a.excess < b.excess || (a.excess === b.excess && a.weight < b.weight);
}

const MAX_PASSES = 6;
const MOVES_PER_CHECK = 1024;
/** Small enough never to outweigh a unit of gain within one pass of ordinary length. */
const RECENCY_BONUS = 2 ** -22;

/** Improves cuts by Fiduccia-Mattheyses passes. One refiner serves a graph and its coarser forms. */
export class CutRefiner {
  readonly #balance: Balance;
  readonly #context: Context;
  /** By 2 × net + side: how many pins lie there, and their XOR, which names a lone pin. */
  readonly #pinCounts: Int32Array;
  readonly #pinXors: Int32Array;
  /** How much lighter the cut gets if a vertex changes sides. */
  readonly #gains: Float64Array;
  /** The key of each vertex's live queue entry; NaN if it has none. */
  readonly #keys: Float64Array;
  readonly #locked: Uint8Array;
  readonly #moves: Int32Array;
  readonly #queues = [new MinHeap(), new MinHeap()];
  #graph: Hypergraph;
  #sides: Uint8Array = new Uint8Array(0);
  #cutWeight = 0;
  #firstSideWeight = 0;
  #recency = 0;
  #queueing = false;

  constructor(finest: Hypergraph, balance: Balance, context: Context) {
    this.#graph = finest;
    this.#balance = balance;
    this.#context = context;
    this.#pinCounts = new Int32Array(2 * finest.numNets);
    this.#pinXors = new Int32Array(2 * finest.numNets);
    this.#gains = new Float64Array(finest.numVertices + 1);
    this.#keys = new Float64Array(finest.numVertices + 1);
    this.#locked = new Uint8Array(finest.numVertices + 1);
    this.#moves = new Int32Array(finest.numVertices);
  }

  /** Improves `sides` in place. A side that is too light first grows by its best neighbours. */
  refine(graph: Hypergraph, sides: Uint8Array): Cut {
    this.#load(graph, sides);
    for (let pass = 0; pass < MAX_PASSES; pass++) {
      const isSlow = graph.numVertices >= MOVES_PER_CHECK;
      if ((isSlow && this.#context.deadline.expired) || !this.#runPass()) break;
    }
    return { sides, weight: this.#cutWeight, excess: this.#excess() };
  }

  #load(graph: Hypergraph, sides: Uint8Array): void {
    const { numVertices, numNets, netWeights, vertexWeights } = graph;
    const { start, items } = graph.pins;
    const counts = this.#pinCounts.fill(0, 0, 2 * numNets);
    const xors = this.#pinXors.fill(0, 0, 2 * numNets);
    const gains = this.#gains.fill(0, 0, numVertices + 1);
    let cutWeight = 0;
    for (let net = 0; net < numNets; net++) {
      for (let k = start[net]; k < start[net + 1]; k++) {
        const slot = 2 * net + sides[items[k]];
        counts[slot]++;
        xors[slot] ^= items[k];
      }
      const weight = netWeights[net];
      if (counts[2 * net] === 0 || counts[2 * net + 1] === 0) {
        for (let k = start[net]; k < start[net + 1]; k++) gains[items[k]] -= weight;
        continue;
      }
      cutWeight += weight;
      if (counts[2 * net] === 1) gains[xors[2 * net]] += weight;
      if (counts[2 * net + 1] === 1) gains[xors[2 * net + 1]] += weight;
    }
    let firstSideWeight = 0;
    for (let vertex = 0; vertex < numVertices; vertex++) {
      if (sides[vertex] === 0) firstSideWeight += vertexWeights[vertex];
    }
    this.#graph = graph;
    this.#sides = sides;
    this.#cutWeight = cutWeight;
    this.#firstSideWeight = firstSideWeight;
  }

  #excess(): number {
    const { min, max } = this.#balance;
    return Math.max(0, min - this.#firstSideWeight, this.#firstSideWeight - max);
  }

  #offCentre(): number {
    return Math.abs(2 * this.#firstSideWeight - this.#balance.min - this.#balance.max);
  }

  /** Moves each vertex at most once, returns to the best cut seen, and says if that is better. */
  #runPass(): boolean {
    const { numVertices } = this.#graph;
    const patience = Math.min(8 + (numVertices >> 2), 40 + (numVertices >> 5));
    const startExcess = this.#excess();
    const startWeight = this.#cutWeight;
    let bestExcess = startExcess;
    let bestWeight = startWeight;
    let bestOffCentre = this.#offCentre();
    let numMoves = 0;
    let numKept = 0;

    this.#queueBoundary();
    while (numMoves - numKept < patience) {
      const vertex = this.#nextVertex();
      if (vertex < 0) break;
      this.#locked[vertex] = 1;
      this.#move(vertex);
      this.#moves[numMoves++] = vertex;
      const excess = this.#excess();
      const change = excess - bestExcess || this.#cutWeight - bestWeight;
      if (change < 0 || (change === 0 && this.#offCentre() < bestOffCentre)) {
        bestExcess = excess;
        bestWeight = this.#cutWeight;
        bestOffCentre = this.#offCentre();
        numKept = numMoves;
      }
      if (numMoves % MOVES_PER_CHECK === 0 && this.#context.deadline.expired) return false;
    }
    this.#queueing = false;
    while (numMoves > numKept) this.#move(this.#moves[--numMoves]);
    return bestExcess < startExcess || bestWeight < startWeight;
  }

  #queueBoundary(): void {
    const { numVertices, numNets } = this.#graph;
    const { start, items } = this.#graph.pins;
    const counts = this.#pinCounts;
    const keys = this.#keys.fill(NaN, 0, numVertices);
    this.#locked.fill(0, 0, numVertices);
    this.#locked[numVertices] = 1;
    this.#queues[0].clear();
    this.#queues[1].clear();
    this.#recency = 0;
    this.#queueing = true;
    for (let net = 0; net < numNets; net++) {
      if (counts[2 * net] === 0 || counts[2 * net + 1] === 0) continue;
      for (let k = start[net]; k < start[net + 1]; k++) {
        if (Number.isNaN(keys[items[k]])) this.#addGain(items[k], 0);
      }
    }
  }

  /** The free vertex with the best gain, from the heavy side if there is one; −1 if none is left. */
  #nextVertex(): number {
    const { min, max } = this.#balance;
    if (this.#firstSideWeight < min || this.#firstSideWeight > max) {
      const heavy = this.#firstSideWeight > max ? 0 : 1;
      for (const queue = this.#queues[heavy]; queue.size > 0;) {
        const vertex = this.#popLive(queue);
        if (vertex >= 0) return vertex;
      }
      return this.#anyFreeVertex(heavy);
    }
    const first = this.#queues[0];
    const second = this.#queues[1];
    while (first.size + second.size > 0) {
      const takeFirst = second.size === 0 || (first.size > 0 && first.topKey < second.topKey);
      const vertex = this.#popLive(takeFirst ? first : second);
      if (vertex >= 0) return vertex;
    }
    return -1;
  }

  /** Pops one entry, and returns its vertex, or −1 if the entry is out of date. */
  #popLive(queue: MinHeap): number {
    const key = queue.topKey;
    const vertex = queue.pop();
    return this.#keys[vertex] === key && this.#locked[vertex] === 0 ? vertex : -1;
  }

  /** Lets a side go on growing once it has swallowed a whole connected component. */
  #anyFreeVertex(side: number): number {
    const { numVertices } = this.#graph;
    // Random probes, because a scan would cross the same run of moved vertices again and again.
    for (let probe = 0; probe < 2 * numVertices; probe++) {
      const vertex =
        probe < numVertices ? this.#context.random.below(numVertices) : probe - numVertices;
      if (this.#sides[vertex] === side && this.#locked[vertex] === 0) return vertex;
    }
    return -1;
  }

  #move(vertex: number): void {
    const { nets, netWeights, vertexWeights } = this.#graph;
    const counts = this.#pinCounts;
    const xors = this.#pinXors;
    const side = this.#sides[vertex];
    const gain = this.#gains[vertex];
    this.#sides[vertex] = side ^ 1;
    this.#cutWeight -= gain;
    this.#firstSideWeight += (2 * side - 1) * vertexWeights[vertex];
    for (let k = nets.start[vertex]; k < nets.start[vertex + 1]; k++) {
      const net = nets.items[k];
      const weight = netWeights[net];
      const from = 2 * net + side;
      const to = from ^ 1;
      const left = --counts[from];
      const met = counts[to]++;
      xors[from] ^= vertex;
      if (left + met === 1) {
        // Most nets have two pins, and then one update does the work of two.
        this.#addGain(xors[from] ^ xors[to], 2 * (left - met) * weight);
      } else {
        if (met === 0) this.#addGainToPins(net, weight);
        else if (met === 1) this.#addGain(xors[to], -weight);
        if (left === 0) this.#addGainToPins(net, -weight);
        else if (left === 1) this.#addGain(xors[from], weight);
      }
      xors[to] ^= vertex;
    }
    this.#gains[vertex] = -gain;
  }

  #addGainToPins(net: number, change: number): void {
    const { start, items } = this.#graph.pins;
    for (let k = start[net]; k < start[net + 1]; k++) this.#addGain(items[k], change);
  }

  #addGain(vertex: number, change: number): void {
    const gain = (this.#gains[vertex] += change);
    if (!this.#queueing || this.#locked[vertex] === 1) return;
    // Among equal gains the latest goes first, so that a pass moves whole clumps.
    const key = -gain - (this.#recency += RECENCY_BONUS);
    this.#keys[vertex] = key;
    this.#queues[this.#sides[vertex]].push(key, vertex);
  }
}
