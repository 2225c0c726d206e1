import type { Context } from "../finder.js";
import { clusterVertices } from "./cluster.js";
import { type Balance, type Cut, CutRefiner, isBetterCut } from "./cut-refiner.js";
import { type Hypergraph, mapVertices } from "./hypergraph.js";

/** How hard a bisection tries. */
export interface BisectOptions {
  /** The best of this many independent runs is kept. */
  readonly attempts: number;
  /** Without it, sides grow vertex by vertex: worse on irregular graphs, but smoother on grids. */
  readonly coarsen: boolean;
}

/** Coarsening stops at this many vertices, or once a level keeps more than `STALLED_SHARE`. */
const COARSEST_VERTICES = 32;
const STALLED_SHARE = 0.9;

/** One step of coarsening: a graph, and the vertex of the next graph for each of its own. */
interface Level {
  readonly finer: Hypergraph;
  readonly clusterOf: Int32Array;
}

/**
 * The sides of a light cut within `balance`. Each attempt coarsens, cuts the coarsest graph, and
 * refines on the way back. Past the deadline, the sides are arbitrary.
 */
export function bisect(
  graph: Hypergraph,
  balance: Balance,
  { attempts, coarsen }: BisectOptions,
  context: Context,
): Uint8Array {
  const refiner = new CutRefiner(graph, balance, context);
  const attempt = (): Cut => {
    const { levels, coarsest } = coarsenTo(graph, coarsen ? COARSEST_VERTICES : Infinity, context);
    let cut = initialCut(coarsest, refiner, context);
    for (const level of levels.reverse()) {
      const sides = projectSides(cut.sides, level);
      cut = context.deadline.expired ? { ...cut, sides } : refiner.refine(level.finer, sides);
    }
    return cut;
  };
  let best = attempt();
  for (let made = 1; made < attempts && !context.deadline.expired; made++) {
    const cut = attempt();
    if (isBetterCut(cut, best)) best = cut;
  }
  return best.sides;
}

function coarsenTo(
  graph: Hypergraph,
  numVertices: number,
  context: Context,
): { levels: Level[]; coarsest: Hypergraph } {
  const maxClusterWeight = (2 * graph.totalWeight) / numVertices;
  const levels: Level[] = [];
  let coarsest = graph;
  while (coarsest.numVertices > numVertices) {
    const { clusterOf, numClusters } = clusterVertices(coarsest, maxClusterWeight, context);
    if (numClusters > STALLED_SHARE * coarsest.numVertices || context.deadline.expired) break;
    levels.push({ finer: coarsest, clusterOf });
    coarsest = mapVertices(coarsest, clusterOf, numClusters);
  }
  return { levels, coarsest };
}

/** The better of two cuts: side 0 grown from a random vertex, and side 1 grown likewise. */
function initialCut(graph: Hypergraph, refiner: CutRefiner, { random, deadline }: Context): Cut {
  const grow = (side: number): Cut => {
    const sides = new Uint8Array(graph.numVertices + 1).fill(side ^ 1);
    sides[random.below(graph.numVertices)] = side;
    sides[graph.numVertices] = 1;
    return deadline.expired
      ? { sides, weight: Infinity, excess: Infinity }
      : refiner.refine(graph, sides);
  };
  const first = grow(0);
  const second = grow(1);
  return isBetterCut(second, first) ? second : first;
}

function projectSides(coarseSides: Uint8Array, { finer, clusterOf }: Level): Uint8Array {
  const sides = new Uint8Array(finer.numVertices + 1).fill(1);
  for (let vertex = 0; vertex < finer.numVertices; vertex++) {
    sides[vertex] = coarseSides[clusterOf[vertex]];
  }
  return sides;
}
