import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { log2 } from "../../bench/recount.mjs";
import { Deadline } from "../../src/common/deadline.js";
import { parseOptions } from "../../src/common/options.js";
import { Random } from "../../src/common/random.js";
import { type CostModel, FLOPS_MODEL } from "../../src/objectives/cost-model.js";
import {
  reconfigure,
  type Reconfigured,
  type ReconfigureOptions,
  reconfigureOptions,
} from "../../src/refine/reconfigure.js";
import { type Steps, StepWriter } from "../../src/tree/steps.js";
import {
  bruteForce,
  type Case,
  cases,
  equation,
  fromEdges,
  lattice,
  logTrueCost,
  MODELS,
  networkOf,
  trueCost,
  widened,
} from "../finders/optimal/truth.js";

const DEFAULTS = parseOptions(reconfigureOptions, {}, "reconfigure");

function refine(
  network: Case,
  steps: Steps,
  options: Partial<ReconfigureOptions> = {},
  model: CostModel = FLOPS_MODEL,
  deadline = Deadline.never,
): Reconfigured {
  const context = { model, deadline, random: new Random(0) };
  return reconfigure(networkOf(network), steps, { ...DEFAULTS, ...options }, context);
}

function randomTree({ inputs }: Case, seed: number): Steps {
  const random = new Random(seed);
  const writer = new StepWriter(inputs.length);
  const live = [...inputs.keys()];
  const take = (): number => live.splice(random.below(live.length), 1)[0];
  while (live.length > 1) live.push(writer.join(take(), take()));
  return writer.steps;
}

function leftToRight({ inputs }: Case): Steps {
  const writer = new StepWriter(inputs.length);
  for (let tensor = 1, node = 0; tensor < inputs.length; tensor++) node = writer.join(node, tensor);
  return writer.steps;
}

const anyOptions = fc.record({
  subtreeSize: fc.integer({ min: 2, max: 8 }),
  subtreeSearch: fc.constantFrom("bfs", "dfs", "random"),
  weightWhat: fc.constantFrom("flops", "size"),
  select: fc.constantFrom("max", "min", "random"),
  maxiter: fc.option(fc.nat(20), { nil: undefined }),
  negligibleBits: fc.option(fc.nat(10), { nil: undefined }),
});

describe.each(MODELS)("under $kind", (model) => {
  it("reaches the optimum when one subtree is the whole tree", () => {
    const property = fc.property(cases(1, 6), fc.nat(), (network, seed) => {
      const { steps } = refine(network, randomTree(network, seed), {}, model);
      const best = bruteForce(network, model, true);
      const found = trueCost(network, steps, model);
      expect(found.cost).toBe(best.cost);
      if (model.kind === "size") expect(found.flops).toBe(best.flops);
    });
    fc.assert(property, { seed: 1, numRuns: 25 });
  });

  it("does so beyond 2^1024", () => {
    const property = fc.property(cases(4, 4, [2 ** 40, 3 ** 30]), fc.nat(), (narrow, seed) => {
      const network = widened(narrow, 15);
      const { steps } = refine(network, randomTree(network, seed), {}, model);
      expect(logTrueCost(network, steps, model)).toBeCloseTo(
        log2(bruteForce(network, model, true).cost),
        8,
      );
    });
    fc.assert(property, { seed: 2, numRuns: 10 });
  });

  it("never makes a tree worse, and leaves the given one as it was", () => {
    const property = fc.property(cases(1, 30), fc.nat(), anyOptions, (network, seed, options) => {
      const given = randomTree(network, seed);
      const { steps, solved } = refine(network, given, options, model);
      expect(given).toEqual(randomTree(network, seed));
      expect(solved).toBeLessThanOrEqual(options.maxiter ?? Infinity);
      const before = trueCost(network, given, model);
      const after = trueCost(network, steps, model);
      expect(after.cost).toBeLessThanOrEqual(before.cost);
      if (model.kind === "size" && after.cost === before.cost) {
        expect(after.flops).toBeLessThanOrEqual(before.flops);
      }
    });
    fc.assert(property, { seed: 3, numRuns: 60 });
  });

  it("keeps to a size limit", () => {
    const property = fc.property(cases(5, 25), fc.nat(), (network, seed) => {
      const narrow = refine(network, randomTree(network, seed), {}, MODELS[2]).steps;
      const { size } = trueCost(network, narrow);
      const { steps } = refine(network, narrow, { logSizeLimit: 0 }, model);
      expect(trueCost(network, steps).size).toBeLessThanOrEqual(size);
    });
    fc.assert(property, { seed: 4, numRuns: 30 });
  });

  it("accepts sizes of 0 and 1", () => {
    for (const network of [lattice(3, 4, 0), lattice(3, 4, 1), equation(",,,->", {})]) {
      expect(() =>
        trueCost(network, refine(network, randomTree(network, 0), {}, model).steps),
      ).not.toThrow();
    }
  });
});

describe("reconfigure", () => {
  const grid = lattice(8, 8);

  it.each(["bfs", "dfs"] as const)("leaves no %s subtree that could improve", (subtreeSearch) => {
    for (let seed = 0; seed < 5; seed++) {
      const once = refine(grid, randomTree(grid, seed), { subtreeSearch }).steps;
      expect(refine(grid, once, { subtreeSearch }).steps).toEqual(once);
    }
  });

  it("gives up flops for the size limit only where it must", () => {
    const tall = equation("ab,bc,cd->ad", { a: 2, b: 3, c: 100, d: 60 });
    expect(trueCost(tall, refine(tall, Int32Array.of(1, 2, 3, 0)).steps).flops).toBe(12_600n);
    const limited = (logSizeLimit: number): bigint =>
      trueCost(tall, refine(tall, Int32Array.of(1, 2, 3, 0), { logSizeLimit }).steps).flops;
    expect(limited(Math.log2(200))).toBe(12_600n);
    expect(limited(Math.log2(199))).toBe(18_360n);
  });

  it("solves fewer subtrees when it skips negligible steps", () => {
    const start = refine(grid, randomTree(grid, 0)).steps;
    expect(refine(grid, start, { negligibleBits: 4 }).solved).toBeLessThan(
      refine(grid, start).solved,
    );
  });

  it("stops at an expired deadline", () => {
    const given = randomTree(grid, 0);
    expect(refine(grid, given, {}, FLOPS_MODEL, new Deadline(0))).toEqual({
      steps: given,
      solved: 0,
    });
  });

  it("handles a tree 70,000 levels deep", () => {
    const chain = lattice(1, 70_000);
    const { steps, solved } = refine(chain, leftToRight(chain), { subtreeSize: 4 });
    expect(solved).toBeLessThan(2 * 70_000);
    expect(trueCost(chain, steps).flops).toBe(4n * 69_998n + 2n);
  });

  it("leaves alone a tree whose legs would not fit in memory", () => {
    const star = fromEdges(
      20_001,
      Array.from({ length: 20_000 }, (_, k) => ({ holders: [0, k + 1], size: 2 })),
    );
    expect(refine(star, leftToRight(star)).solved).toBe(0);
  });
});
