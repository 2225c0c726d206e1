import type { Context } from "../finder.js";
import { clusterVertices } from "./cluster.js";
import { type Balance, type Cut, CutRefiner, isBetterCut } from "./cut-refiner.js";
import { type Hypergraph, mapVertices } from "./hypergraph.js";

/** Coarsening stops at this many vertices, or once a level keeps more than `STALLED_SHARE`. */
const COARSEST_VERTICES = 32;
const STALLED_SHARE = 0.9;
const INITIAL_CUTS = 4;

type Effort = Pick<Context, "random" | "deadline">;

/**
 * A light cut within `balance`, as the best of `attempts` multilevel runs: coarsen, cut the
 * coarsest graph, and refine on the way back. Past the deadline, the sides are arbitrary.
 */
export function bisect(
  graph: Hypergraph,
  balance: Balance,
  attempts: number,
  effort: Effort,
): Uint8Array {
  const refiner = new CutRefiner(graph, balance, effort);
  let best: Cut | undefined;
  for (let attempt = 0; attempt < attempts; attempt++) {
    const cut = cutByLevels(graph, refiner, effort);
    if (cut === undefined) break;
    if (best === undefined || isBetterCut(cut, best)) best = cut;
  }
  return best?.sides ?? new Uint8Array(graph.numVertices + 1).fill(1);
}

function cutByLevels(graph: Hypergraph, refiner: CutRefiner, effort: Effort): Cut | undefined {
  const maxClusterWeight = (2 * graph.totalWeight) / COARSEST_VERTICES;
  const levels: { finer: Hypergraph; clusterOf: Int32Array }[] = [];
  let coarsest = graph;
  while (coarsest.numVertices > COARSEST_VERTICES) {
    const { clusterOf, numClusters } = clusterVertices(coarsest, maxClusterWeight, effort);
    if (effort.deadline.expired) return undefined;
    if (numClusters > STALLED_SHARE * coarsest.numVertices) break;
    levels.push({ finer: coarsest, clusterOf });
    coarsest = mapVertices(coarsest, clusterOf, numClusters);
  }

  let cut = initialCut(coarsest, refiner, effort);
  for (const { finer, clusterOf } of levels.reverse()) {
    if (effort.deadline.expired) return undefined;
    const sides = new Uint8Array(finer.numVertices + 1).fill(1);
    for (let vertex = 0; vertex < finer.numVertices; vertex++) {
      sides[vertex] = cut.sides[clusterOf[vertex]];
    }
    cut = refiner.refine(finer, sides);
  }
  return cut;
}

/** Grows each side in turn: side 0 from a random vertex, and side 1 from the anchor's nets too. */
function initialCut(graph: Hypergraph, refiner: CutRefiner, { random, deadline }: Effort): Cut {
  const { numVertices } = graph;
  const grow = (side: number): Cut => {
    const sides = new Uint8Array(numVertices + 1).fill(side ^ 1);
    sides[random.below(numVertices)] = side;
    sides[numVertices] = 1;
    return refiner.refine(graph, sides);
  };
  let best = grow(0);
  for (let tried = 1; tried < INITIAL_CUTS && !deadline.expired; tried++) {
    const cut = grow(tried % 2);
    if (isBetterCut(cut, best)) best = cut;
  }
  return best;
}
