import { range } from "../../common/lists.js";
import type { Context } from "../finder.js";
import type { Hypergraph } from "./hypergraph.js";

/** Each vertex's cluster, numbered from 0 up. */
export interface Clustering {
  readonly clusterOf: Int32Array;
  readonly numClusters: number;
}

/** A vertex rates at most this many pins of one net, which keeps large nets from costing n². */
const MAX_RATED_PINS = 12;
const VERTICES_PER_CHECK = 2048;

/**
 * Puts each vertex, in random order, with the neighbouring cluster to which it is tied most
 * heavily for that cluster's weight. No merge makes a cluster heavier than `maxWeight`.
 */
export function clusterVertices(
  graph: Hypergraph,
  maxWeight: number,
  { random, deadline }: Context,
): Clustering {
  const { numVertices, pins, nets, netWeights, vertexWeights } = graph;
  const leaderOf = range(numVertices);
  const weights = vertexWeights.slice();
  const ratings = new Float64Array(numVertices);
  const rated = new Int32Array(numVertices);
  const order = random.shuffle(range(numVertices));

  for (let visited = 0; visited < numVertices; visited++) {
    if ((visited + 1) % VERTICES_PER_CHECK === 0 && deadline.expired) break;
    const vertex = order[visited];
    if (weights[vertex] > vertexWeights[vertex]) continue;

    let numRated = 0;
    for (let k = nets.start[vertex]; k < nets.start[vertex + 1]; k++) {
      const net = nets.items[k];
      const size = pins.start[net + 1] - pins.start[net];
      const skipped = Math.max(0, size - MAX_RATED_PINS);
      const first = pins.start[net] + (skipped > 0 ? random.below(skipped + 1) : 0);
      const tie = netWeights[net] / (size - 1);
      for (let p = first; p < first + size - skipped; p++) {
        const pin = pins.items[p];
        if (pin === vertex || pin === numVertices) continue;
        const leader = leaderOf[pin];
        if (ratings[leader] === 0) rated[numRated++] = leader;
        ratings[leader] += tie;
      }
    }

    let best = -1;
    let bestRating = 0;
    for (let r = 0; r < numRated; r++) {
      const leader = rated[r];
      // The noise only breaks ties.
      const rating = (ratings[leader] / weights[leader]) * (1 + 0.01 * random.uniform());
      ratings[leader] = 0;
      if (rating > bestRating && weights[leader] + weights[vertex] <= maxWeight) {
        best = leader;
        bestRating = rating;
      }
    }
    if (best < 0) continue;
    leaderOf[vertex] = best;
    weights[best] += weights[vertex];
  }
  return numberClusters(leaderOf);
}

function numberClusters(leaderOf: Int32Array): Clustering {
  const clusterOf = new Int32Array(leaderOf.length);
  let numClusters = 0;
  for (let vertex = 0; vertex < leaderOf.length; vertex++) {
    if (leaderOf[vertex] === vertex) clusterOf[vertex] = numClusters++;
  }
  for (let vertex = 0; vertex < leaderOf.length; vertex++) {
    clusterOf[vertex] = clusterOf[leaderOf[vertex]];
  }
  return { clusterOf, numClusters };
}
