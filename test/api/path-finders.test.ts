import { expect, it } from "vitest";
import {
  optimizeElimination,
  optimizeGreedy,
  optimizeRandomGreedy,
} from "../../src/api/path-finders.js";
import { latticeCase } from "../finders/heuristic-cases.js";

const FUNCTIONS = Object.entries({ optimizeGreedy, optimizeRandomGreedy, optimizeElimination });

it.each(FUNCTIONS)("%s returns a linear path", (_, optimize) => {
  const path = optimize(["ab", "bc", "cd"], "ad", { a: 50, b: 2, c: 50, d: 2 });
  expect(path.map((pair) => pair.toSorted())).toEqual([
    [1, 2],
    [0, 1],
  ]);
  expect(optimize(["aa"], "a", { a: 2 })).toEqual([]);
});

it.each(FUNCTIONS)("%s takes a seed and a time limit", (_, optimize) => {
  const { inputs, output, sizes } = latticeCase(6);
  const seeded = (): number[][] => optimize(inputs, output, sizes, { seed: "x" });
  expect(seeded()).toEqual(seeded());
  expect(optimize(inputs, output, sizes, { maxTime: 1e-9 })).toHaveLength(35);
});

it("names the function and the option at fault", () => {
  const network = [["a", "a"], "", { a: 2 }] as const;
  expect(() => optimizeGreedy(...network, { costMod: 1 } as never)).toThrow(
    /optimizeGreedy.*costmod/,
  );
  expect(() => optimizeGreedy(...network, { minimize: "size" } as never)).toThrow(/minimize/);
  expect(() => optimizeRandomGreedy(...network, { costmod: [2, 1] })).toThrow(/costmod.*pair/);
  expect(optimizeRandomGreedy(...network, { minimize: "size", costmod: [1, 2] })).toHaveLength(1);
});
