import { type Network, withoutIndices } from "../network/network.js";
import { type LogCosts, logCosts } from "./costs.js";
import type { Steps } from "./steps.js";

/** A tree, and the indices for each of whose values it is run once. */
export interface SlicedTree {
  readonly steps: Steps;
  readonly sliced: readonly number[];
}

/** What every intermediate of one slice must fit. */
export interface SizeLimit {
  /** In elements. */
  readonly targetSize: number;
  /** Whether output indices may be sliced. */
  readonly allowOuter: boolean;
}

/** The network that one slice contracts. */
export function sliceOf(network: Network, sliced: readonly number[]): Network {
  return sliced.length === 0 ? network : withoutIndices(network, sliced);
}

/** log2 of the number of slices. */
export function logSliceCount({ logSizes }: Network, sliced: readonly number[]): number {
  return sliced.reduce((sum, index) => sum + logSizes[index], 0);
}

/** The costs of one slice. */
export function logSliceCosts(network: Network, { steps, sliced }: SlicedTree): LogCosts {
  return logCosts(sliceOf(network, sliced), steps);
}
