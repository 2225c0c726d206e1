// One step of coarsening.
import { below, uniform } from "../random";
import { release, used, Vector, zeros } from "./arena";
import { isExpired } from "./clock";
import { Hypergraph } from "./hypergraph";

/** A vertex rates at most this many pins of one net, which keeps large nets from costing n². */
const MOST_RATED_PINS = 12;

/**
 * Puts each vertex, in random order, with the neighbouring cluster to which it is tied most
 * heavily for that cluster's weight. No merge makes a cluster heavier than `mostWeight`. Fills
 * `clusterOf`, and returns the number of clusters.
 */
export function clusterVertices(graph: Hypergraph, mostWeight: i32, clusterOf: Vector<i32>): i32 {
  const mark = used();
  const numVertices = graph.numVertices;
  const leaderOf = zeros<i32>(numVertices);
  const weights = zeros<i32>(numVertices);
  const ratings = zeros<f32>(numVertices);
  const rated = zeros<i32>(numVertices);
  const order = zeros<i32>(numVertices);
  weights.copy(graph.vertexWeights, numVertices);
  for (let vertex = 0; vertex < numVertices; vertex++) {
    const place = below(vertex + 1);
    order[vertex] = order[place];
    order[place] = vertex;
    leaderOf[vertex] = vertex;
  }

  for (let visited = 0; visited < numVertices && !isExpired(); visited++) {
    const vertex = order[visited];
    if (weights[vertex] > graph.vertexWeights[vertex]) continue;

    let numRated = 0;
    for (let k = graph.netStart[vertex]; k < graph.netStart[vertex + 1]; k++) {
      const net = graph.nets[k];
      const size = graph.pinStart[net + 1] - graph.pinStart[net];
      const skipped = max(0, size - MOST_RATED_PINS);
      const first = graph.pinStart[net] + (skipped > 0 ? below(skipped + 1) : 0);
      const tie = <f32>graph.netWeights[net] / <f32>(size - 1);
      for (let at = first; at < first + size - skipped; at++) {
        const pin = graph.pins[at];
        if (pin == vertex || pin == numVertices) continue;
        const leader = leaderOf[pin];
        if (ratings[leader] == 0) rated[numRated++] = leader;
        ratings[leader] += tie;
      }
    }

    let best = -1;
    let bestRating: f64 = 0;
    for (let k = 0; k < numRated; k++) {
      const leader = rated[k];
      // The noise only breaks ties.
      const rating = (<f64>ratings[leader] / weights[leader]) * (1 + 0.01 * uniform());
      ratings[leader] = 0;
      if (rating > bestRating && weights[leader] + weights[vertex] <= mostWeight) {
        best = leader;
        bestRating = rating;
      }
    }
    if (best < 0) continue;
    leaderOf[vertex] = best;
    weights[best] += weights[vertex];
  }

  let numClusters = 0;
  for (let vertex = 0; vertex < numVertices; vertex++) {
    if (leaderOf[vertex] == vertex) clusterOf[vertex] = numClusters++;
  }
  for (let vertex = 0; vertex < numVertices; vertex++) {
    clusterOf[vertex] = clusterOf[leaderOf[vertex]];
  }
  release(mark);
  return numClusters;
}
