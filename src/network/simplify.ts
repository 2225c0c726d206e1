import { lengthAt, listAt } from "../common/lists.js";
import { coarsen } from "./coarsen.js";
import { type DerivedNetwork, logTensorSizes, type Network } from "./network.js";

/** The holders of an index that a tensor considers as partners. It bounds the work on hyper-edges. */
const MOST_PARTNERS = 24;
/** A tensor with more legs than this waits to be chosen, so that hubs are not scanned repeatedly. */
const MOST_LEGS = 32;
const ROUNDING = 1e-9;
/** log2 of the largest result that a merge may grow to. */
const LARGEST_CLIQUE = 4;
/** Ranks merges that grow behind those that do not. */
const GROWING = 1e6;

/** A smaller network in which each tensor stands for a group of the original's. */
export interface Simplified {
  readonly network: DerivedNetwork;
  /** The merges, as the start of an SSA path on the original. */
  readonly merges: Int32Array;
  /** For each tensor of `network`, its node in that path. */
  readonly nodes: Int32Array;
  /** For each tensor of `network`, the largest original tensor of its group. */
  readonly representatives: Int32Array;
}

/**
 * Merges neighbours for as long as the result is no larger than the larger of the two, or is tiny
 * and links no indices that were not linked. This seldom costs much, but it can shut out the best
 * tree, so a search finishes on the original.
 */
export function simplify(network: Network): Simplified {
  const { numTensors, logSizes, isOutput } = network;
  const legs = Array.from({ length: numTensors }, (_, t) => new Set(listAt(network.terms, t)));
  const holders = Array.from(
    { length: network.numIndices },
    (_, index) => new Set(listAt(network.holders, index)),
  );
  const sizes = logTensorSizes(network);
  const ends = (index: number): number => holders[index].size + isOutput[index];

  /** How much larger than the larger of the two their result is. */
  function growth(small: number, large: number): number {
    let size = sizes[large];
    for (const index of legs[small]) {
      if (!legs[large].has(index)) size += logSizes[index];
      else if (ends(index) === 2) size -= logSizes[index];
    }
    return size - Math.max(sizes[small], sizes[large]);
  }

  /** Whether some tensor holds both indices. */
  function areLinked(a: number, b: number): boolean {
    if (holders[a].size > MOST_PARTNERS) return false;
    for (const tensor of holders[a]) if (legs[tensor].has(b)) return true;
    return false;
  }

  /** Indices that are linked pairwise must all meet in some step of any tree. */
  function formClique(a: number, b: number): boolean {
    for (const own of legs[a]) {
      if (legs[b].has(own)) continue;
      for (const other of legs[b]) if (!legs[a].has(other) && !areLinked(own, other)) return false;
    }
    return true;
  }

  function findPartner(tensor: number): number {
    let partner = -1;
    let lowest = Infinity;
    for (const index of legs[tensor]) {
      let tried = 0;
      for (const other of holders[index]) {
        if (other === tensor) continue;
        if (++tried > MOST_PARTNERS) break;
        const grown = growth(tensor, other);
        const size = grown + Math.max(sizes[tensor], sizes[other]);
        const rank = grown <= ROUNDING ? size : size + GROWING;
        if (rank >= lowest) continue;
        if (grown <= ROUNDING || (size <= LARGEST_CLIQUE && formClique(tensor, other))) {
          lowest = rank;
          partner = other;
        }
      }
    }
    return partner;
  }

  const mergedInto = new Int32Array(numTensors).fill(-1);
  const nodeOf = mergedInto.map((_, tensor) => tensor);
  const merges: number[] = [];
  const absorbed: number[] = [];
  function absorb(small: number, large: number): void {
    for (const index of legs[small]) {
      holders[index].delete(small);
      if (!legs[large].has(index)) {
        legs[large].add(index);
        holders[index].add(large);
        sizes[large] += logSizes[index];
      } else if (ends(index) === 1) {
        legs[large].delete(index);
        holders[index].clear();
        sizes[large] -= logSizes[index];
      }
    }
    legs[small].clear();
    mergedInto[small] = large;
    absorbed.push(small);
    merges.push(nodeOf[large], nodeOf[small]);
    nodeOf[large] = numTensors + absorbed.length - 1;
  }

  const queue = Array.from(nodeOf).sort((a, b) => sizes[a] - sizes[b]);
  const queued = new Uint8Array(numTensors).fill(1);
  function enqueue(tensor: number): void {
    if (!queued[tensor]) queue.push(tensor);
    queued[tensor] = 1;
  }
  for (const tensor of queue) {
    queued[tensor] = 0;
    const partner = legs[tensor].size > MOST_LEGS ? -1 : findPartner(tensor);
    if (partner < 0) continue;
    const touched = [...legs[tensor]];
    const keepPartner = lengthAt(network.terms, partner) >= lengthAt(network.terms, tensor);
    const small = keepPartner || legs[partner].size > MOST_LEGS ? tensor : partner;
    absorb(small, tensor + partner - small);
    enqueue(tensor + partner - small);
    for (const index of touched) if (holders[index].size <= 3) holders[index].forEach(enqueue);
  }

  const representatives = nodeOf.map((_, tensor) => tensor).filter((t) => mergedInto[t] < 0);
  const groupOf = new Int32Array(numTensors);
  representatives.forEach((tensor, group) => (groupOf[tensor] = group));
  for (const tensor of absorbed.reverse()) groupOf[tensor] = groupOf[mergedInto[tensor]];
  return {
    network: coarsen(network, groupOf, representatives.length),
    merges: Int32Array.from(merges),
    nodes: representatives.map((tensor) => nodeOf[tensor]),
    representatives,
  };
}
