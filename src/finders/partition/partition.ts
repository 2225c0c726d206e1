import { type PartitionKernel, withPartitionKernel } from "../../kernels/partition-kernel.js";
import type { DerivedNetwork, Network } from "../../network/network.js";
import type { Context } from "../finder.js";

/** What a tree builder asks of a partitioner. */
export interface PartitionRequest {
  /** From 2 to the number of tensors. */
  readonly parts: number;
  /** With two parts, the share of the tensors that is meant for the last; more parts are even. */
  readonly lastShare: number;
  /** At each bisection, the smaller side may miss its share by this fraction of it. */
  readonly imbalance: number;
  /**
   * Open indices tie their tensors to the last part, at this share of their weight. At 1, a cut
   * measures the size of the first part's result.
   */
  readonly openWeight: number;
  /** Each index's weight is multiplied by a random factor from 1 to 1 + `jitter`. */
  readonly jitter: number;
  /** Each bisection keeps the best of this many independent runs. */
  readonly attempts: number;
  /** Without it, sides grow tensor by tensor: worse on irregular graphs, but smoother on grids. */
  readonly coarsen: boolean;
}

/** Gives each tensor a part. Any numbers will do, and any count of different ones. */
export type Partitioner = (
  network: DerivedNetwork,
  request: PartitionRequest,
  context: Context,
) => ArrayLike<number>;

/** The kernel counts attempts in 32 bits. */
const MOST_ATTEMPTS = 2 ** 31 - 1;

/** Copies arrays, widest elements first, into a kernel, and returns their addresses. */
function copyInto(kernel: PartitionKernel, arrays: ArrayBufferView[]): number[] {
  let end = kernel.allocate(arrays.reduce((sum, { byteLength }) => sum + byteLength, 0));
  const memory = new Uint8Array(kernel.memory.buffer);
  return arrays.map(({ buffer, byteOffset, byteLength }) => {
    memory.set(new Uint8Array(buffer, byteOffset, byteLength), end);
    return (end += byteLength) - byteLength;
  });
}

/** Partitions by recursive multilevel bisection. The highest part is the one with the open indices. */
export const multilevelPartition = (
  network: Network,
  request: PartitionRequest,
  { random, deadline }: Context,
): Int32Array =>
  withPartitionKernel(deadline, (kernel) => {
    const { numTensors, numIndices, holders } = network;
    const { parts, lastShare, imbalance, openWeight, jitter, coarsen } = request;
    const arrays = [network.logSizes, holders.start, holders.items, network.isOutput];
    const [logSizes, start, items, isOutput] = copyInto(kernel, arrays);
    const seed = random.uint32();
    kernel.loadNetwork(
      numTensors,
      numIndices,
      logSizes,
      start,
      items,
      isOutput,
      openWeight,
      jitter,
      seed,
    );
    const attempts = Math.min(request.attempts, MOST_ATTEMPTS);
    const partOf = kernel.partition(parts, lastShare, imbalance, attempts, coarsen) >>> 0;
    return new Int32Array(kernel.memory.buffer, partOf, numTensors).slice();
  });

/** The items of each part that has any, in ascending order of part. */
export function groupByPart(items: readonly number[], partOf: ArrayLike<number>): number[][] {
  const groups = new Map<number, number[]>();
  items.forEach((item, position) => {
    const group = groups.get(partOf[position]);
    if (group === undefined) groups.set(partOf[position], [item]);
    else group.push(item);
  });
  return [...groups].sort(([a], [b]) => a - b).map(([, group]) => group);
}
