// Multilevel bisection: coarsen, cut the coarsest graph, and refine on the way back.
import { below } from "../random";
import { release, used, Vector, zeros } from "./arena";
import { isExpired } from "./clock";
import { clusterVertices } from "./clusters";
import { Hypergraph, mapVertices } from "./hypergraph";
import { beats, cutWeight, excess, prepareRefining, refine } from "./refine";

/** Coarsening stops at this many vertices, or once a level keeps more than `STALLED_SHARE`. */
const COARSEST_VERTICES = 32;
const STALLED_SHARE = 0.9;
/** It also stops at a quarter of what the module can address. */
const MOST_BYTES: usize = 1 << 30;

/** Grows one side from a random vertex. */
function grow(graph: Hypergraph, side: u8, sides: Vector<u8>): void {
  memory.fill(changetype<usize>(sides), side ^ 1, graph.numVertices);
  sides[below(graph.numVertices)] = side;
  sides[graph.numVertices] = 1;
  refine(graph, sides);
}

/** The better of two cuts: side 0 grown, and side 1 grown. */
function cutAfresh(graph: Hypergraph, sides: Vector<u8>): void {
  const other = zeros<u8>(graph.numVertices + 1);
  grow(graph, 0, other);
  const otherExcess = excess();
  const otherWeight = cutWeight;
  grow(graph, 1, sides);
  if (beats(otherExcess, otherWeight)) return;
  sides.copy(other, graph.numVertices);
  // The refiner must end on the cut that is kept, whose figures the caller reads.
  refine(graph, sides);
}

/** One attempt. A `clusterWeight` of 0 turns coarsening off. */
function cut(graph: Hypergraph, sides: Vector<u8>, clusterWeight: i32): void {
  const numVertices = graph.numVertices;
  const clusterOf = zeros<i32>(numVertices);
  const coarsens = clusterWeight > 0 && numVertices > COARSEST_VERTICES && used() < MOST_BYTES;
  const numClusters = coarsens ? clusterVertices(graph, clusterWeight, clusterOf) : numVertices;
  if (numClusters > STALLED_SHARE * numVertices) {
    cutAfresh(graph, sides);
    return;
  }
  const coarseSides = zeros<u8>(numClusters + 1);
  cut(mapVertices(graph, clusterOf, numClusters), coarseSides, clusterWeight);
  for (let vertex = 0; vertex < numVertices; vertex++) {
    sides[vertex] = coarseSides[clusterOf[vertex]];
  }
  sides[numVertices] = 1;
  if (!isExpired()) refine(graph, sides);
}

/**
 * Fills `sides` with the best of `attempts` cuts of a graph whose vertices weigh 1, and returns its
 * weight. Past the deadline, the sides are arbitrary.
 */
export function bisect(graph: Hypergraph, sides: Vector<u8>, attempts: i32, coarsen: bool): i64 {
  const mark = used();
  prepareRefining(graph);
  const tried = zeros<u8>(graph.numVertices + 1);
  const clusterWeight = coarsen ? (2 * graph.numVertices) / COARSEST_VERTICES : 0;
  let bestExcess = i32.MAX_VALUE;
  let bestWeight: i64 = 0;
  for (let made = 0; made < attempts && (made == 0 || !isExpired()); made++) {
    const attemptMark = used();
    cut(graph, tried, clusterWeight);
    release(attemptMark);
    if (!beats(bestExcess, bestWeight)) continue;
    bestExcess = excess();
    bestWeight = cutWeight;
    sides.copy(tried, graph.numVertices);
  }
  release(mark);
  return bestWeight;
}
