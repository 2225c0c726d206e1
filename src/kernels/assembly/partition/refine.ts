// Improves cuts by Fiduccia-Mattheyses passes.
import { below } from "../random";
import { Vector, zeros } from "./arena";
import { isExpired } from "./clock";
import { Hypergraph } from "./hypergraph";
import { Queue } from "./queue";

const MOST_PASSES = 6;
/** The low bits of a key say how recently it changed. */
const RECENCY_BITS = 22;

/** The least and the most that side 0 may weigh. */
let lightest = 0;
let heaviest = 0;

/** By 2 × net + side: how many pins lie there, and their XOR, which names a lone pin. */
let counts = changetype<Vector<i32>>(0);
let xors = changetype<Vector<i32>>(0);
/** How much lighter the cut gets if a vertex changes sides. */
let gains = changetype<Vector<i64>>(0);
let locked = changetype<Vector<bool>>(0);
let moves = changetype<Vector<i32>>(0);
let firstQueue = changetype<Queue>(0);
let secondQueue = changetype<Queue>(0);

let graph = changetype<Hypergraph>(0);
let sides = changetype<Vector<u8>>(0);
let firstSideWeight = 0;
let recency = 0;
let isQueueing = false;
/** The weight of the nets with pins on both sides of the last cut. */
export let cutWeight: i64 = 0;

export function setBalance(least: i32, most: i32): void {
  lightest = least;
  heaviest = most;
}

/** Takes the memory to refine a graph and its coarser forms. */
export function prepareRefining(finest: Hypergraph): void {
  counts = zeros<i32>(2 * finest.numNets);
  xors = zeros<i32>(2 * finest.numNets);
  gains = zeros<i64>(finest.numVertices + 1);
  locked = zeros<bool>(finest.numVertices + 1);
  moves = zeros<i32>(finest.numVertices);
  firstQueue = Queue.create(finest.numVertices);
  secondQueue = Queue.create(finest.numVertices);
}

/** How far the weight of the last cut's side 0 lies outside its balance. */
export function excess(): i32 {
  return max(0, max(lightest - firstSideWeight, firstSideWeight - heaviest));
}

/** Whether the last cut beats another. Balance comes first, and then the weight. */
export function beats(otherExcess: i32, otherWeight: i64): bool {
  return excess() < otherExcess || (excess() == otherExcess && cutWeight < otherWeight);
}

function offCentre(): i32 {
  return abs(2 * firstSideWeight - lightest - heaviest);
}

function countPins(): void {
  const start = graph.pinStart;
  const pins = graph.pins;
  counts.clear(2 * graph.numNets);
  xors.clear(2 * graph.numNets);
  gains.clear(graph.numVertices + 1);
  cutWeight = 0;
  for (let net = 0; net < graph.numNets; net++) {
    for (let k = start[net]; k < start[net + 1]; k++) {
      const slot = 2 * net + sides[pins[k]];
      counts[slot] += 1;
      xors[slot] ^= pins[k];
    }
    const weight = graph.netWeights[net];
    if (counts[2 * net] == 0 || counts[2 * net + 1] == 0) {
      for (let k = start[net]; k < start[net + 1]; k++) gains[pins[k]] -= weight;
      continue;
    }
    cutWeight += weight;
    if (counts[2 * net] == 1) gains[xors[2 * net]] += weight;
    if (counts[2 * net + 1] == 1) gains[xors[2 * net + 1]] += weight;
  }
  firstSideWeight = 0;
  for (let vertex = 0; vertex < graph.numVertices; vertex++) {
    if (sides[vertex] == 0) firstSideWeight += graph.vertexWeights[vertex];
  }
}

// @ts-expect-error: decorator
@inline
function queueOf(side: i32): Queue {
  return side == 0 ? firstQueue : secondQueue;
}

function addGain(vertex: i32, change: i64): void {
  gains[vertex] += change;
  if (!isQueueing || locked[vertex]) return;
  // Among equal gains the latest goes first, so that a pass moves whole clumps.
  queueOf(sides[vertex]).put(vertex, (gains[vertex] << RECENCY_BITS) + ++recency);
}

function addGainToPins(net: i32, change: i64): void {
  for (let k = graph.pinStart[net]; k < graph.pinStart[net + 1]; k++) {
    addGain(graph.pins[k], change);
  }
}

function move(vertex: i32): void {
  const side = <i32>sides[vertex];
  const gain = gains[vertex];
  sides[vertex] = <u8>(side ^ 1);
  cutWeight -= gain;
  firstSideWeight += (2 * side - 1) * graph.vertexWeights[vertex];
  for (let k = graph.netStart[vertex]; k < graph.netStart[vertex + 1]; k++) {
    const net = graph.nets[k];
    const weight = graph.netWeights[net];
    const from = 2 * net + side;
    const to = from ^ 1;
    const left = counts[from] - 1;
    const met = counts[to];
    counts[from] = left;
    counts[to] = met + 1;
    xors[from] ^= vertex;
    if (left + met == 1) {
      // Most nets have two pins, and then one update does the work of two.
      addGain(xors[from] ^ xors[to], 2 * (left - met) * weight);
    } else {
      if (met == 0) addGainToPins(net, weight);
      else if (met == 1) addGain(xors[to], -weight);
      if (left == 0) addGainToPins(net, -weight);
      else if (left == 1) addGain(xors[from], weight);
    }
    xors[to] ^= vertex;
  }
  gains[vertex] = -gain;
}

function queueBoundary(): void {
  locked.clear(graph.numVertices);
  locked[graph.numVertices] = true;
  firstQueue.clear();
  secondQueue.clear();
  recency = 0;
  isQueueing = true;
  for (let net = 0; net < graph.numNets; net++) {
    if (counts[2 * net] == 0 || counts[2 * net + 1] == 0) continue;
    for (let k = graph.pinStart[net]; k < graph.pinStart[net + 1]; k++) {
      const pin = graph.pins[k];
      if (queueOf(sides[pin]).places[pin] == 0) addGain(pin, 0);
    }
  }
}

/** Lets a side go on growing once it has swallowed a whole connected component. */
function anyFreeVertex(side: i32): i32 {
  const numVertices = graph.numVertices;
  // Random probes, because a scan would cross the same run of moved vertices again and again.
  for (let probe = 0; probe < 2 * numVertices; probe++) {
    const vertex = probe < numVertices ? below(numVertices) : probe - numVertices;
    if (<i32>sides[vertex] == side && !locked[vertex]) return vertex;
  }
  return -1;
}

/** The free vertex with the best gain, from the heavy side if there is one; −1 if none is left. */
function nextVertex(): i32 {
  if (excess() > 0) {
    const heavy = firstSideWeight > heaviest ? 0 : 1;
    return queueOf(heavy).size > 0 ? queueOf(heavy).pop() : anyFreeVertex(heavy);
  }
  if (firstQueue.size + secondQueue.size == 0) return -1;
  const takesFirst =
    secondQueue.size == 0 || (firstQueue.size > 0 && firstQueue.keys[1] > secondQueue.keys[1]);
  return queueOf(takesFirst ? 0 : 1).pop();
}

/** Moves each vertex at most once, returns to the best cut seen, and says if that is better. */
function runPass(): bool {
  const patience = min(8 + (graph.numVertices >> 2), 40 + (graph.numVertices >> 5));
  const startExcess = excess();
  const startWeight = cutWeight;
  let bestExcess = startExcess;
  let bestWeight = startWeight;
  let bestOffCentre = offCentre();
  let numMoves = 0;
  let numKept = 0;

  queueBoundary();
  while (numMoves - numKept < patience && !isExpired()) {
    const vertex = nextVertex();
    if (vertex < 0) break;
    locked[vertex] = true;
    move(vertex);
    moves[numMoves++] = vertex;
    const ties = excess() == bestExcess && cutWeight == bestWeight;
    if (ties ? offCentre() < bestOffCentre : beats(bestExcess, bestWeight)) {
      bestExcess = excess();
      bestWeight = cutWeight;
      bestOffCentre = offCentre();
      numKept = numMoves;
    }
  }
  isQueueing = false;
  while (numMoves > numKept) move(moves[--numMoves]);
  return beats(startExcess, startWeight);
}

/** Improves `ofSides` in place. A side that is too light first grows by its best neighbours. */
export function refine(ofGraph: Hypergraph, ofSides: Vector<u8>): void {
  graph = ofGraph;
  sides = ofSides;
  countPins();
  for (let pass = 0; pass < MOST_PASSES && !isExpired(graph.numVertices); pass++) {
    if (!runPass()) break;
  }
}
