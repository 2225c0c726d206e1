import fc from "fast-check";
import { expect, it } from "vitest";
import { decode, pointsOf, randomDecisions } from "../../src/tuning/decisions.js";
import * as e from "../../src/tuning/evolution/index.js";
import { registerGenome } from "../../src/tuning/genomes.js";
import { boolean, custom, float, integer, manyOf, oneOf } from "../../src/tuning/space.js";
import { expectError, SEEDED } from "../support/networks.js";

const five = [3, 1, 4, NaN, 2].map((score, at) => ({ genome: "abcde"[at], score }));
const names = (operator, context = e.createContext({ seed: 1 })) =>
  operator(Object.freeze([...five]), context)
    .map(({ genome }) => genome)
    .join("");

it.each([
  ["top", e.top(9), "beacd"],
  ["last", e.last(2), "de"],
  ["last of none", e.last(0), ""],
  ["a tournament of all", e.tournament(9, 5), "beacd"],
  ["pipe", e.pipe(e.last(3), e.top(2)), "ec"],
  ["concat", e.concat(e.top(2), e.last(2)), "bede"],
  ["union", e.union(e.top(2), e.last(2)), "bed"],
  ["intersection", e.intersection(e.top(2), e.last(2)), "e"],
  ["difference", e.difference(e.identity(), e.top(1), e.last(1)), "acd"],
  ["symmetricDifference", e.symmetricDifference(e.top(2), e.last(2)), "bd"],
  ["slice", e.slice(1, -1), "bcd"],
  ["repeat", e.repeat(3, e.top(1)), "bbb"],
  ["when", e.when((list) => list.length > 5, e.top(1), e.last(1)), "e"],
  ["forEach", e.forEach(e.top(1), 2), "bce"],
  [
    "store and load",
    e.pipe(e.last(2), e.store("x"), e.top(1), e.concat(e.identity(), e.load("x"), e.load("y"))),
    "ede",
  ],
])("%s gives the expected candidates", (_, operator, expected) => {
  expect(names(operator)).toBe(expected);
});

it.each([
  ["random", e.random(1), 0.2],
  ["tournament", e.tournament(1, 2), 0.4],
  ["withProbability", e.withProbability(0.7, e.top(1), e.last(1)), 0.7],
])("%s picks the best as often as it should", (_, operator, chance) => {
  const picks = names(e.repeat(3000, operator));
  expect(picks.replace(/[^b]/g, "").length / 3000).toBeCloseTo(chance, 1);
  expect(names(e.repeat(3000, operator))).toBe(picks);
});

it("retries until a genome changes, but not for ever", () => {
  let calls = 0;
  const fifthTime = (list) => (++calls === 5 ? [list[0]] : structuredClone(list));
  expect([names(e.untilChanged(fifthTime, 3)), calls]).toEqual(["abcde", 3]);
  expect([names(e.untilChanged(fifthTime)), calls]).toEqual(["a", 5]);
});

it("numbers the fronts as peeling off the undominated does", () => {
  const point = fc.array(fc.nat(4), { minLength: 3, maxLength: 3 });
  const beats = (a, b) => a.every((x, k) => x <= b[k]) && a.some((x, k) => x < b[k]);
  fc.assert(
    fc.property(fc.array(point, { maxLength: 25 }), (points) => {
      let left = e.paretoRank()(
        points.map((score) => ({ genome: 0, score })),
        e.createContext(),
      );
      for (let layer = 0; left.length > 0; layer++) {
        const beaten = left.filter((one) => left.some((other) => beats(other.score, one.score)));
        expect(left.filter(({ rank }) => rank[0] !== layer)).toEqual(beaten);
        left = beaten;
      }
    }),
    SEEDED,
  );
});

it("drops the most crowded member of a front", () => {
  const front = [0, 4, 5, 6, 10].map((x) => ({ genome: x, score: [x, 10 - x] }));
  const kept = e.pipe(e.paretoRank(), e.top(4))(front, e.createContext());
  expect(kept.map(({ genome }) => genome)).toEqual([0, 10, 4, 6]);
});

it("always mutates, and breeds only what the space allows", () => {
  registerGenome<number[]>("growing", {
    random: () => [],
    mutate: (genes, uniform) => [...genes, uniform()],
  });
  const options = [1, { depth: integer(1, 3) }, float(0.1, 9, { log: true })];
  const space = {
    fixed: [integer(2, 2), oneOf(["only"]), manyOf(3, [1, 2, 3], { sorted: true })],
    nested: oneOf([null, { flag: boolean(), inner: oneOf(options) }]),
    many: [true, false].flatMap((distinct) =>
      [true, false].map((sorted) => manyOf(2, options, { distinct, sorted })),
    ),
    genes: custom<number[]>("growing"),
  };
  const context = e.createContext({ seed: 3, space });
  let parent = { genome: randomDecisions(space, context.random) as readonly never[] };
  for (let round = 0; round < 500; round++) {
    const parents = [parent, { genome: randomDecisions(space, context.random) }];
    const [crossed, mean] = e.concat(e.uniformCrossover(), e.average())(parents, context);
    expect(() => decode(space, mean.genome)).not.toThrow();
    const inherited = parents.flatMap(({ genome }) => pointsOf(space, genome));
    expect(inherited).toEqual(expect.arrayContaining(pointsOf(space, crossed.genome)));
    const [child] = e.mutate({ rate: 0 })([parent], context);
    expect(child.genome).not.toEqual(parent.genome);
    parent = child as typeof parent;
  }
  expect(decode(space, parent.genome).genes.length).toBeGreaterThan(20);
});

it("averages on the scale of each range", () => {
  const space = [float(0, 10), float(1, 100, { log: true }), integer(0, 9)];
  const parents = [{ genome: [1, 1, 2] }, { genome: [4, 100, 6] }];
  const [{ genome }] = e.average()(parents, e.createContext({ space }));
  expect(genome).toEqual([expect.closeTo(2.5), expect.closeTo(10), 4]);
});

it("refuses bad arguments by name", () => {
  expectError(() => e.top(-1), "INVALID_OPTION", /top must be a whole number/);
  expectError(() => e.withProbability(2, e.identity()), "INVALID_OPTION", /from 0 to 1/);
  expectError(() => e.pipe(e.top(1), 3 as never), "INVALID_OPTION", /pipe takes functions/);
  expectError(() => names(e.mutate()), "INVALID_ARGUMENT", /has a space/);
});
