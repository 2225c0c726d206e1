import { listAt } from "../common/lists.js";
import type { Network } from "../network/network.js";
import { findMeetings } from "./costs.js";
import { childrenOf } from "./order.js";
import type { Steps } from "./steps.js";

/** For each node, the leaves at which it can sit, each with the bonds that allow it. */
function feasibleSites(network: Network, steps: Steps): Map<number, number[]>[] {
  const { numTensors, holders } = network;
  const bonds = Array.from({ length: numTensors - 1 }, (): number[] => []);
  findMeetings(network, steps).summedAt.forEach((step, index) => {
    if (step >= 0) bonds[step].push(index);
  });
  const sites = Array.from({ length: numTensors }, (_, leaf) => new Map([[leaf, [] as number[]]]));
  bonds.forEach((summed, step) => {
    const found = new Map<number, number[]>();
    for (const index of summed) {
      const sides = childrenOf(steps, numTensors + step).map((child) =>
        listAt(holders, index).filter((leaf) => sites[child].has(leaf)),
      );
      if (sides.some((side) => side.length === 0)) continue;
      for (const leaf of [...sides[0], ...sides[1]]) {
        if (found.has(leaf)) found.get(leaf)?.push(index);
        else found.set(leaf, [index]);
      }
    }
    sites.push(found);
  });
  return sites;
}

/**
 * Every way to seat each node at one of its leaves so that each step moves one child to the
 * other's seat, along a bond that the step sums. There can be exponentially many.
 */
export function* spans(network: Network, steps: Steps): Generator<Map<number, number>> {
  const { numTensors, holders } = network;
  const sites = feasibleSites(network, steps);
  const seats = new Int32Array(sites.length);
  // An odometer over the steps, whose fastest digit is the first step.
  const chosen = new Int32Array(numTensors - 1);
  const numChoices = new Int32Array(numTensors - 1);

  const seatChildren = (step: number): void => {
    const seat = seats[numTensors + step];
    const [left, right] = childrenOf(steps, numTensors + step);
    const [stays, moves] = sites[left].has(seat) ? [left, right] : [right, left];
    const bonds = sites[numTensors + step].get(seat) ?? [];
    const neighbours = new Set(bonds.flatMap((index) => [...listAt(holders, index)]));
    const choices = [...neighbours].filter((leaf) => sites[moves].has(leaf));
    numChoices[step] = choices.length;
    seats[stays] = seat;
    seats[moves] = choices[chosen[step]];
  };

  for (const rootSeat of sites[steps.length].keys()) {
    seats[steps.length] = rootSeat;
    let digit: number;
    do {
      for (let step = numTensors - 2; step >= 0; step--) seatChildren(step);
      yield new Map(seats.entries());
      for (digit = 0; digit < chosen.length && ++chosen[digit] === numChoices[digit]; digit++) {
        chosen[digit] = 0;
      }
    } while (digit < chosen.length);
  }
}
