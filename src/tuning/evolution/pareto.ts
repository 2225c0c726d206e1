import { compareLists, objectivesOf, type Operator } from "./operator.js";

function dominates(a: number[], b: number[]): boolean {
  return a.every((value, k) => value <= b[k]) && a.some((value, k) => value < b[k]);
}

/** The positions of the points in layers, each of which only earlier layers dominate. */
function frontsOf(points: number[][]): number[][] {
  const fronts: number[][] = [];
  // In this order, whatever dominates a point has been placed before it.
  for (const at of [...points.keys()].sort((a, b) => compareLists(points[a], points[b]))) {
    const home = fronts.find((front) => !front.some((k) => dominates(points[k], points[at])));
    if (home) home.push(at);
    else fronts.push([at]);
  }
  return fronts;
}

/** For each point, the gaps between its neighbours as shares of the front's extent, summed. */
function roomAround(front: number[][]): number[] {
  const room = front.map(() => 0);
  front[0].forEach((_, objective) => {
    const order = [...front.keys()].sort((a, b) => front[a][objective] - front[b][objective] || 0);
    const values = order.map((at) => front[at][objective]);
    const extent = values[values.length - 1] - values[0];
    order.forEach((at, place) => {
      const isEnd = place === 0 || place === order.length - 1;
      room[at] += isEnd ? Infinity : (values[place + 1] - values[place - 1]) / extent || 0;
    });
  });
  return room;
}

/**
 * Copies its candidates with a `rank` as in NSGA-II: the number of their non-dominated front, and
 * then their crowding distance, negated. Selectors after it go by that rank.
 */
export function paretoRank<G>(): Operator<G> {
  return (candidates) => {
    const scores = candidates.map(({ score }) => objectivesOf(score));
    const length = scores.reduce((most, score) => Math.max(most, score.length), 0);
    const points = scores.map((score) => Array.from({ length }, (_, k) => score[k] ?? Infinity));
    const ranked = [...candidates];
    frontsOf(points).forEach((front, layer) => {
      roomAround(front.map((at) => points[at])).forEach((room, k) => {
        ranked[front[k]] = { ...candidates[front[k]], rank: [layer, -room] };
      });
    });
    return ranked;
  };
}
