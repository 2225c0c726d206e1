import type { Network } from "../network/network.js";
import { sliceCount } from "./sliced.js";

/** An index that is taken out of a tree's steps. */
export interface RemovedIndex {
  readonly index: number;
  /** The one value that it is fixed to. Without one, the tree runs for each of its values. */
  readonly project?: number;
}

/** Output indices first, so that the slices of one chunk of the output are numbered in a row. */
export function inSliceOrder(
  { isOutput }: Network,
  removed: readonly RemovedIndex[],
): RemovedIndex[] {
  return removed.toSorted((a, b) => isOutput[b.index] - isOutput[a.index] || a.index - b.index);
}

/** The indices that run over all their values. */
export function unprojected(removed: readonly RemovedIndex[]): number[] {
  return removed.filter(({ project }) => project === undefined).map(({ index }) => index);
}

/** How many times a tree runs. */
export function runCount(network: Network, removed: readonly RemovedIndex[]): bigint {
  return sliceCount(network, unprojected(removed));
}

/** The value of each removed index in one slice. The last index changes fastest. */
export function sliceValues(
  { sizes }: Network,
  removed: readonly RemovedIndex[],
  slice: bigint,
): number[] {
  let rest = slice;
  const reversed = removed.toReversed().map(({ index, project }) => {
    if (project !== undefined) return project;
    const size = BigInt(sizes[index]);
    const value = Number(rest % size);
    rest /= size;
    return value;
  });
  return reversed.reverse();
}
