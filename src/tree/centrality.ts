import { largest } from "../common/logarithms.js";
import type { Network } from "../network/network.js";
import type { Steps } from "./steps.js";

/** Distances are measured from at most this many tensors, which keeps the time linear. */
const MAX_SOURCES = 128;

/** The number of hops from `source` to each tensor; the number of tensors where there is no way. */
function distancesFrom(network: Network, source: number): Int32Array {
  const { numTensors, numIndices, terms, holders } = network;
  const distances = new Int32Array(numTensors).fill(numTensors);
  const crossed = new Uint8Array(numIndices);
  const queue = [source];
  distances[source] = 0;
  for (const tensor of queue) {
    for (let k = terms.start[tensor]; k < terms.start[tensor + 1]; k++) {
      const index = terms.items[k];
      if (crossed[index]) continue;
      crossed[index] = 1;
      for (let h = holders.start[index]; h < holders.start[index + 1]; h++) {
        if (distances[holders.items[h]] < numTensors) continue;
        distances[holders.items[h]] = distances[tensor] + 1;
        queue.push(holders.items[h]);
      }
    }
  }
  return distances;
}

const known = new WeakMap<Network, Float64Array>();

/** From 0 for the tensor farthest from the others to 1 for the nearest. Trials share the array. */
export function leafCentralities(network: Network): Float64Array {
  const cached = known.get(network);
  if (cached) return cached;
  const { numTensors } = network;
  const numSources = Math.min(numTensors, MAX_SOURCES);
  const farness = new Float64Array(numTensors);
  for (let source = 0; source < numSources; source++) {
    const distances = distancesFrom(
      network,
      Math.floor(((source + 0.5) * numTensors) / numSources),
    );
    for (let tensor = 0; tensor < numTensors; tensor++) farness[tensor] += distances[tensor];
  }
  const farthest = largest(farness);
  const closeness = farness.map((total) => farthest - total);
  const closest = largest(closeness);
  const scaled = closeness.map((value) => (closest > 0 ? value / closest : 1));
  known.set(network, scaled);
  return scaled;
}

/** By node: an inner node has the mean of its children. */
export function centralities(network: Network, steps: Steps): Float64Array {
  const { numTensors } = network;
  const result = new Float64Array(steps.length + 1);
  result.set(leafCentralities(network));
  for (let step = 0; step < numTensors - 1; step++) {
    result[numTensors + step] = (result[steps[2 * step]] + result[steps[2 * step + 1]]) / 2;
  }
  return result;
}
