import { type Candidate, checkCount, compareCandidates, type Operator } from "./operator.js";

/** Draws `count` candidates, none twice; all of them if there are fewer. */
export function random<G>(count: number): Operator<G> {
  checkCount(count, "random");
  return (candidates, context) => context.random.shuffle([...candidates]).slice(0, count);
}

/** The `count` best, best first. Of two equals, the earlier wins. */
export function top<G>(count: number): Operator<G> {
  checkCount(count, "top");
  return (candidates) => [...candidates].sort(compareCandidates).slice(0, count);
}

/** The last `count`, which in a population are the youngest. */
export function last<G>(count: number): Operator<G> {
  checkCount(count, "last");
  return (candidates) => candidates.slice(Math.max(0, candidates.length - count));
}

/** The winners of `count` contests, each among `size` drawn at random. A winner enters no more. */
export function tournament<G>(count: number, size = 2): Operator<G> {
  checkCount(count, "tournament");
  checkCount(size, "tournament's size", 1);
  const draw = random<G>(size);
  return (candidates, context) => {
    const entrants = [...candidates];
    const winners: Candidate<G>[] = [];
    while (winners.length < count && entrants.length > 0) {
      const [winner] = top<G>(1)(draw(entrants, context), context);
      winners.push(...entrants.splice(entrants.indexOf(winner), 1));
    }
    return winners;
  };
}
