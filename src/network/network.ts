import { type Lists, packLists, transposeLists } from "../common/lists.js";

/**
 * A hypergraph with dense integer ids: plain data, so that it crosses to workers as it is.
 * No term repeats an index, and none holds a lone index (one that no other term and not the
 * output holds), because those are summed beforehand at no counted cost.
 */
export interface Network {
  readonly numTensors: number;
  readonly numIndices: number;
  /** The indices of each tensor. */
  readonly terms: Lists;
  /** The tensors that hold each index, ascending. Empty for an index that no term holds. */
  readonly holders: Lists;
  readonly isOutput: Uint8Array;
  readonly sizes: Float64Array;
  /** log2 of each size; 0 for size 0, which keeps every search figure finite. */
  readonly logSizes: Float64Array;
}

/** A network made from another, with the id that each of its indices had there. */
export interface DerivedNetwork extends Network {
  readonly origin: Int32Array;
}

/** Builds a network, dropping repeated and lone indices from the terms. Ids are kept. */
export function createNetwork(terms: Lists, isOutput: Uint8Array, sizes: Float64Array): Network {
  const kept = keptTerms(terms, isOutput, () => true);
  return assemble(kept, isOutput, sizes);
}

/** The same network without the given indices in any term. Ids are kept. */
export function withoutIndices(network: Network, indices: Iterable<number>): Network {
  const removed = new Uint8Array(network.numIndices);
  for (const index of indices) removed[index] = 1;
  const kept = keptTerms(network.terms, network.isOutput, (index) => removed[index] === 0);
  return assemble(kept, network.isOutput, network.sizes);
}

/**
 * The network that a search needs for `terms`, whose indices are those of `parent`: renumbered
 * densely, and without indices of size 0 or 1. Takes time in proportion to `terms` alone.
 */
export function deriveNetwork(
  parent: Pick<Network, "sizes">,
  terms: readonly ArrayLike<number>[],
  isOpen: (index: number) => boolean,
): DerivedNetwork {
  const packed = packLists(terms);
  const localIds = new Map<number, number>();
  for (let k = 0; k < packed.items.length; k++) {
    let local = localIds.get(packed.items[k]);
    if (local === undefined) localIds.set(packed.items[k], (local = localIds.size));
    packed.items[k] = local;
  }
  const seen = Int32Array.from(localIds.keys());
  const open = new Uint8Array(seen.length).map((_, local) => (isOpen(seen[local]) ? 1 : 0));
  const kept = keptTerms(packed, open, (local) => parent.sizes[seen[local]] > 1);

  const finalIds = new Int32Array(seen.length).fill(-1);
  const locals: number[] = [];
  for (let k = 0; k < kept.items.length; k++) {
    const local = kept.items[k];
    if (finalIds[local] < 0) finalIds[local] = locals.push(local) - 1;
    kept.items[k] = finalIds[local];
  }
  const origin = new Int32Array(locals).map((local) => seen[local]);
  const sizes = new Float64Array(origin).map((index) => parent.sizes[index]);
  const isOutput = new Uint8Array(locals.map((local) => open[local]));
  return { ...assemble(kept, isOutput, sizes), origin };
}

/** log2 of each tensor's size. */
export function logTensorSizes({ numTensors, terms, logSizes }: Network): Float64Array {
  const result = new Float64Array(numTensors);
  for (let tensor = 0; tensor < numTensors; tensor++) {
    for (let k = terms.start[tensor]; k < terms.start[tensor + 1]; k++) {
      result[tensor] += logSizes[terms.items[k]];
    }
  }
  return result;
}

function keptTerms(terms: Lists, isOutput: Uint8Array, keep: (index: number) => boolean): Lists {
  const numTensors = terms.start.length - 1;
  const lastHolder = new Int32Array(isOutput.length).fill(-1);
  const uses = new Int32Array(isOutput);
  for (let tensor = 0; tensor < numTensors; tensor++) {
    for (let k = terms.start[tensor]; k < terms.start[tensor + 1]; k++) {
      const index = terms.items[k];
      if (lastHolder[index] !== tensor) uses[index]++;
      lastHolder[index] = tensor;
    }
  }
  lastHolder.fill(-1);
  const start = new Int32Array(numTensors + 1);
  const items = new Int32Array(terms.items.length);
  let count = 0;
  for (let tensor = 0; tensor < numTensors; tensor++) {
    for (let k = terms.start[tensor]; k < terms.start[tensor + 1]; k++) {
      const index = terms.items[k];
      if (lastHolder[index] !== tensor && uses[index] > 1 && keep(index)) items[count++] = index;
      lastHolder[index] = tensor;
    }
    start[tensor + 1] = count;
  }
  return { start, items: items.slice(0, count) };
}

function assemble(terms: Lists, isOutput: Uint8Array, sizes: Float64Array): Network {
  return {
    numTensors: terms.start.length - 1,
    numIndices: sizes.length,
    terms,
    holders: transposeLists(terms, sizes.length),
    isOutput,
    sizes,
    logSizes: sizes.map((size) => (size > 1 ? Math.log2(size) : 0)),
  };
}
