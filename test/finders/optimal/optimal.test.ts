import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { log2 } from "../../../bench/recount.mjs";
import { Deadline } from "../../../src/common/deadline.js";
import { Random } from "../../../src/common/random.js";
import { searchUnderCap } from "../../../src/finders/optimal/capped-search.js";
import type { Goal } from "../../../src/finders/optimal/goal.js";
import { findOptimal, optimalFinder } from "../../../src/finders/optimal/optimal.js";
import { connectedTensors } from "../../../src/finders/optimal/parts.js";
import { searchSubsets } from "../../../src/finders/optimal/subset-search.js";
import { type CostModel, FLOPS_MODEL } from "../../../src/objectives/cost-model.js";
import { type Steps, toPairs } from "../../../src/tree/steps.js";
import {
  avoidsOuterProducts,
  bruteForce,
  type Case,
  cases,
  type Edge,
  equation,
  fromEdges,
  lattice,
  logTrueCost,
  MODELS,
  networkOf,
  trueCost,
  widened,
} from "./truth.js";

const deadline = Deadline.never;
const FLOPS_GOAL: Goal = {
  model: FLOPS_MODEL,
  outerProducts: false,
  logSizeLimit: Infinity,
  deadline,
};

function solve(network: Case, outerProducts?: boolean, model: CostModel = FLOPS_MODEL): Steps {
  const { steps, complete } = findOptimal(
    networkOf(network),
    { outerProducts },
    { model, deadline },
  );
  expect(complete).toBe(true);
  return steps;
}

function completeGraph(numTensors: number): Case {
  const edges: Edge[] = [];
  for (let a = 0; a < numTensors; a++) {
    for (let b = 0; b < a; b++) edges.push({ holders: [a, b], size: 2 });
  }
  return fromEdges(numTensors, edges);
}

describe.each(MODELS)("under $kind", (model) => {
  describe.each([true, false])("with outerProducts %s", (outerProducts) => {
    const goal = { ...FLOPS_GOAL, model, outerProducts };
    const suitsOneSearch = (network: Case): boolean =>
      outerProducts || connectedTensors(networkOf(network)).length === 1;

    it("matches brute force", () => {
      const property = fc.property(cases(1, 6), (network) => {
        const best = bruteForce(network, model, outerProducts);
        const steps = solve(network, outerProducts, model);
        const found = trueCost(network, steps, model);
        expect(found.cost).toBe(best.cost);
        if (model.kind === "size") expect(found.flops).toBe(best.flops);
        if (!outerProducts) expect(avoidsOuterProducts(network, toPairs(steps))).toBe(true);
      });
      fc.assert(property, { seed: 1, numRuns: 40 });
    });

    it("matches brute force in the capped search", () => {
      const property = fc.property(cases(2, 6, [2, 3, 7]).filter(suitsOneSearch), (network) => {
        const steps = searchUnderCap(networkOf(network), goal) as Steps;
        expect(trueCost(network, steps, model).cost).toBe(
          bruteForce(network, model, outerProducts).cost,
        );
      });
      fc.assert(property, { seed: 2, numRuns: 25 });
    });

    it("matches brute force in both searches beyond 2^1024", () => {
      const property = fc.property(
        cases(3, 4, [2 ** 40, 3 ** 30]).filter(suitsOneSearch),
        (narrow) => {
          const network = widened(narrow, 15);
          const best = log2(bruteForce(network, model, outerProducts).cost);
          for (const search of [searchSubsets, searchUnderCap]) {
            const steps = search(networkOf(network), goal) as Steps;
            expect(logTrueCost(network, steps, model)).toBeCloseTo(best, 8);
          }
        },
      );
      fc.assert(property, { seed: 3, numRuns: 10 });
    });

    it("gets one cost from both searches, with or without a size limit", () => {
      const limits = fc.constantFrom(Infinity, Infinity, 6, 9, 12);
      const property = fc.property(
        cases(7, 11, [2, 3, 4]).filter(suitsOneSearch),
        limits,
        (network, logSizeLimit) => {
          const [bySubsets, underCap] = [searchSubsets, searchUnderCap].map((search) => {
            const steps = search(networkOf(network), { ...goal, logSizeLimit });
            return steps && trueCost(network, steps, model).cost;
          });
          expect(underCap).toBe(bySubsets);
        },
      );
      fc.assert(property, { seed: 4, numRuns: 25 });
    });

    it("loses nothing to its bounds and its choice of search", () => {
      const property = fc.property(cases(13, 14, [2, 3, 4]).filter(suitsOneSearch), (network) => {
        const unbounded = searchSubsets(networkOf(network), goal) as Steps;
        const found = trueCost(network, solve(network, outerProducts, model), model);
        expect(found.cost).toBe(trueCost(network, unbounded, model).cost);
      });
      fc.assert(property, { seed: 5, numRuns: 3 });
    });

    it.each([
      equation("->", {}),
      equation("pqp->q", { p: 2, q: 3 }),
      equation(",,,->", {}),
      equation("ab,bc,cd,d->a", { a: 2, b: 0, c: 3, d: 1 }),
      lattice(3, 3, 1),
      lattice(3, 3, 0),
    ])("gives a valid tree for degenerate network %#", (network) => {
      expect(() => trueCost(network, solve(network, outerProducts, model))).not.toThrow();
    });
  });
});

describe("known answers", () => {
  it("joins a scalar to the vector, not the matrix", () => {
    const network = equation(",ab,b->a", { a: 100, b: 100 });
    expect(trueCost(network, solve(network)).flops).toBe(10_100n);
  });

  it.each(["ah,h,hb", "ah,hb,h", "h,ah,hb", "h,hb,ah", "hb,ah,h", "hb,h,ah"])(
    "finds 1,020 for %s",
    (inputs) => {
      const network = equation(`${inputs}->ab`, { a: 2, h: 10, b: 50 });
      for (const outer of [true, false])
        expect(trueCost(network, solve(network, outer)).flops).toBe(1020n);
    },
  );

  it("orders tensors that share 1,100 indices", () => {
    const network = widened(equation("a,ab,b->", { a: 2, b: 1 }), 1100);
    expect(trueCost(network, solve(network)).flops).toBe(2n ** 1100n + 1n);
  });

  it("takes an outer product of two vectors among 18 tensors only when allowed", () => {
    const network = fromEdges(18, [
      { holders: [0, 2], size: 2 },
      { holders: [1, 2], size: 2 },
      { holders: [2, 3], size: 1000 },
      ...Array.from({ length: 14 }, (_, k) => ({ holders: [k + 3, k + 4], size: k < 2 ? 50 : 3 })),
      { holders: [2], size: 7, isOpen: true },
    ]);
    const withOuter = solve(network, true);
    expect(avoidsOuterProducts(network, toPairs(withOuter))).toBe(false);
    expect(trueCost(network, withOuter).flops).toBeLessThan(
      trueCost(network, solve(network)).flops,
    );
  });

  it("matches the textbook recurrence on a chain of 70 matrices", () => {
    const random = new Random(5);
    const sizes = Array.from({ length: 71 }, () => 2 + random.below(40));
    const network = fromEdges(
      70,
      sizes.map((size, k) => ({
        holders: [k - 1, k].filter((tensor) => tensor >= 0 && tensor < 70),
        size,
        isOpen: k === 0 || k === 70,
      })),
    );
    const best = sizes.map(() => sizes.map(() => 0));
    for (let length = 2; length <= 70; length++) {
      for (let from = 0, to = length; to <= 70; from++, to++) {
        best[from][to] = Infinity;
        for (let cut = from + 1; cut < to; cut++) {
          const cost = best[from][cut] + best[cut][to] + sizes[from] * sizes[cut] * sizes[to];
          best[from][to] = Math.min(best[from][to], cost);
        }
      }
    }
    expect(trueCost(network, solve(network)).flops).toBe(BigInt(best[0][70]));
  });

  it("gets one cost from both searches on a 4 × 4 lattice", () => {
    const network = lattice(4, 4);
    const bySubsets = searchSubsets(networkOf(network), FLOPS_GOAL) as Steps;
    expect(trueCost(network, solve(network)).flops).toBe(trueCost(network, bySubsets).flops);
  });

  it("multiplies many separate parts", () => {
    const edges = Array.from({ length: 40 }, (_, k) => ({ holders: [2 * k, 2 * k + 1], size: 3 }));
    const network = fromEdges(100, edges);
    const context = { model: FLOPS_MODEL, deadline, random: new Random(0) };
    const steps = optimalFinder.find(networkOf(network), {}, context);
    expect(trueCost(network, steps).flops).toBe(40n * 3n + 59n);
  });
});

describe("limits", () => {
  it.each(MODELS)("cuts a complete graph of 24 short under $kind", (model) => {
    const network = completeGraph(24);
    const result = findOptimal(networkOf(network), {}, { model, deadline: Deadline.after(0.05) });
    expect(result.complete).toBe(false);
    expect(() => trueCost(network, result.steps)).not.toThrow();
  });

  it("returns a valid tree wherever it is aborted", () => {
    for (const network of [completeGraph(11), lattice(3, 5)]) {
      for (let reads = 0; reads < 40; reads += 3) {
        let left = reads;
        const context = { model: MODELS[2], deadline: new Deadline(Infinity, () => left-- <= 0) };
        const { steps, complete } = findOptimal(networkOf(network), {}, context);
        expect(complete).toBe(left >= 0);
        expect(() => trueCost(network, steps)).not.toThrow();
      }
    }
  });

  it("throws past the memory bound, unless there is a time limit", () => {
    const network = networkOf(completeGraph(24));
    expect(() => searchUnderCap(network, FLOPS_GOAL, 2 ** 16)).toThrow(
      expect.objectContaining({ code: "LIMIT_EXCEEDED" }),
    );
    const timed = { ...FLOPS_GOAL, deadline: Deadline.after(1000) };
    expect(searchUnderCap(network, timed, 2 ** 16)).toBeUndefined();
  });
});
