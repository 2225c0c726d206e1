import { type Lists, transposeLists } from "../../common/lists.js";
import type { Random } from "../../common/random.js";
import type { Network } from "../../network/network.js";

/**
 * What the partitioner cuts. Besides the vertices there is an anchor, whose id is `numVertices`:
 * it weighs nothing and always lies on side 1, so a net that holds it is cut by any pin on side 0.
 */
export interface Hypergraph {
  readonly numVertices: number;
  readonly numNets: number;
  /** The vertices of each net: at least two, all different. */
  readonly pins: Lists;
  /** The nets of each vertex, and then of the anchor. */
  readonly nets: Lists;
  /** Whole numbers, so that gains can be updated without rounding errors. */
  readonly netWeights: Float64Array;
  readonly vertexWeights: Float64Array;
  readonly totalWeight: number;
}

/** How a network's indices become nets. */
export interface NetOptions {
  /**
   * The anchor holds the open indices, at this share of their weight. At 1, a cut measures the
   * size of side 0's result; at 0, there is no anchor.
   */
  readonly openWeight: number;
  /** Each weight is multiplied by a random factor from 1 to 1 + `jitter`. */
  readonly jitter: number;
}

const WEIGHT_PER_BIT = 64;

/** The tensors as vertices of weight 1, and the indices as nets weighted by their log size. */
export function toHypergraph(
  network: Network,
  { openWeight, jitter }: NetOptions,
  random: Random,
): Hypergraph {
  const { numTensors, numIndices, holders, isOutput, logSizes } = network;
  const nets = new NetCollector(numTensors, numIndices, holders.items.length + numIndices);
  for (let index = 0; index < numIndices; index++) {
    if (logSizes[index] === 0) continue;
    for (let k = holders.start[index]; k < holders.start[index + 1]; k++) {
      nets.addPin(holders.items[k]);
    }
    const isAnchored = openWeight > 0 && isOutput[index] === 1;
    if (isAnchored) nets.addPin(numTensors);
    const factor = (isAnchored ? openWeight : 1) * (1 + jitter * random.uniform());
    nets.endNet(Math.ceil(WEIGHT_PER_BIT * logSizes[index] * factor));
  }
  return nets.build(new Float64Array(numTensors).fill(1));
}

/** Merges the vertices that share a value of `targetOf`, and drops those whose value is −1. */
export function mapVertices(
  graph: Hypergraph,
  targetOf: Int32Array,
  numTargets: number,
): Hypergraph {
  const { numVertices, numNets, netWeights, vertexWeights } = graph;
  const { start, items } = graph.pins;
  const nets = new NetCollector(numTargets, numNets, items.length);
  for (let net = 0; net < numNets; net++) {
    for (let k = start[net]; k < start[net + 1]; k++) {
      const target = items[k] === numVertices ? numTargets : targetOf[items[k]];
      if (target >= 0) nets.addPin(target);
    }
    nets.endNet(netWeights[net]);
  }
  const weights = new Float64Array(numTargets);
  for (let vertex = 0; vertex < numVertices; vertex++) {
    if (targetOf[vertex] >= 0) weights[targetOf[vertex]] += vertexWeights[vertex];
  }
  return nets.build(weights);
}

/** Gathers nets pin by pin. It drops those that no cut can cross, and merges equal ones. */
class NetCollector {
  readonly #start: Int32Array;
  readonly #items: Int32Array;
  readonly #weights: Float64Array;
  /** An open-addressed table of net + 1, by the hash of the net's pins. */
  readonly #table: Int32Array;
  /** For each vertex, the last value of `#serial` at which it was added. */
  readonly #addedAt: Int32Array;
  #serial = 1;
  #hash = 0;
  #numNets = 0;
  #numPins = 0;

  constructor(numVertices: number, maxNets: number, maxPins: number) {
    this.#start = new Int32Array(maxNets + 1);
    this.#items = new Int32Array(maxPins);
    this.#weights = new Float64Array(maxNets);
    this.#table = new Int32Array(2 << (32 - Math.clz32(maxNets)));
    this.#addedAt = new Int32Array(numVertices + 1);
  }

  addPin(vertex: number): void {
    if (this.#addedAt[vertex] === this.#serial) return;
    this.#addedAt[vertex] = this.#serial;
    this.#items[this.#numPins++] = vertex;
    // A sum, so that the order of the pins does not matter.
    const mixed = Math.imul(vertex + 1, 0x9e3779b1);
    this.#hash = (this.#hash + Math.imul(mixed ^ (mixed >>> 15), 0x85ebca6b)) | 0;
  }

  endNet(weight: number): void {
    if (this.#numPins - this.#start[this.#numNets] > 1) {
      const table = this.#table;
      const mask = table.length - 1;
      let slot = (this.#hash ^ (this.#hash >>> 16)) & mask;
      while (table[slot] !== 0 && !this.#hasSamePins(table[slot] - 1)) slot = (slot + 1) & mask;
      if (table[slot] === 0) {
        table[slot] = ++this.#numNets;
        this.#start[this.#numNets] = this.#numPins;
      }
      this.#weights[table[slot] - 1] += weight;
    }
    this.#numPins = this.#start[this.#numNets];
    this.#hash = 0;
    this.#serial++;
  }

  build(vertexWeights: Float64Array): Hypergraph {
    const numVertices = vertexWeights.length;
    const pins = {
      start: this.#start.subarray(0, this.#numNets + 1),
      items: this.#items.subarray(0, this.#numPins),
    };
    let totalWeight = 0;
    for (let vertex = 0; vertex < numVertices; vertex++) totalWeight += vertexWeights[vertex];
    return {
      numVertices,
      numNets: this.#numNets,
      pins,
      nets: transposeLists(pins, numVertices + 1),
      netWeights: this.#weights.subarray(0, this.#numNets),
      vertexWeights,
      totalWeight,
    };
  }

  #hasSamePins(net: number): boolean {
    const start = this.#start;
    if (start[net + 1] - start[net] !== this.#numPins - start[this.#numNets]) return false;
    for (let k = start[net]; k < start[net + 1]; k++) {
      if (this.#addedAt[this.#items[k]] !== this.#serial) return false;
    }
    return true;
  }
}
