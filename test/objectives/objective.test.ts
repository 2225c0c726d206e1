import { describe, expect, it } from "vitest";
import { parseOptions } from "../../src/common/options.js";
import {
  ComboObjective,
  FlopsObjective,
  LimitObjective,
  minimizeOption,
  Objective,
  resolveObjective,
  type ScoredTrial,
  SizeObjective,
  WriteObjective,
} from "../../src/objectives/objective.js";

function trial(log2Flops: number, log2Write: number, log2Size: number, log2Cost = 0): ScoredTrial {
  return {
    log2Flops,
    log2Write,
    log2Size,
    log2Cost,
    flops: 2 ** log2Flops,
    write: 2 ** log2Write,
    size: 2 ** log2Size,
    get tree(): never {
      throw new Error("The tree was built needlessly.");
    },
  };
}

describe("scores", () => {
  it("follows the primary total, and stays finite beyond doubles", () => {
    const huge = trial(3000, 2000, 1500, 3001);
    expect(new FlopsObjective().scoreTrial(huge)).toBeCloseTo(3003.5);
    expect(new WriteObjective().scoreTrial(huge)).toBeCloseTo(2004.5);
    expect(new SizeObjective({ secondaryWeight: 0 }).scoreTrial(huge)).toBe(1500);
    expect(new ComboObjective().scoreTrial(huge)).toBe(3001);
    expect(new LimitObjective().scoreTrial(huge)).toBe(3001);
  });

  it("lets the other totals break only near-ties", () => {
    const objective = new FlopsObjective();
    const base = objective.scoreTrial(trial(40, 30, 25));
    expect(objective.scoreTrial(trial(40, 29, 25))).toBeLessThan(base);
    expect(objective.scoreTrial(trial(40.05, 20, 15))).toBeGreaterThan(base);
  });

  it.each([
    ["flops", 1024],
    ["write", 32],
    ["size", 32],
    ["combo", 3072],
    ["limit", 2048],
    ["limit-2", 1024],
  ])("scores a step under %s", (name, cost) => {
    expect(2 ** resolveObjective(name).scoreStep({ log2Flops: 10, log2Size: 5 })).toBeCloseTo(cost);
  });

  it.each(["flops", "write", "size", "combo", "limit"])(
    "prefers the slice that costs less or shrinks more under %s",
    (name) => {
      const score = (total: number, log2Reduction: number): number =>
        resolveObjective(name).scoreSlice({
          log2Flops: total,
          log2Write: total,
          log2Size: total,
          log2Cost: total,
          log2Reduction,
        });
      expect(score(30, 1)).toBeLessThan(score(31, 1));
      expect(score(30, 2)).toBeLessThan(score(30, 1));
    },
  );
});

describe("resolveObjective", () => {
  it.each([
    [undefined, "flops", "flops", 0],
    ["write", "write", "write", 0],
    ["size", "size", "size", 0],
    ["combo", "combo-64", "combo", 64],
    ["combo-256", "combo-256", "combo", 256],
    ["limit-0.5", "limit-0.5", "limit", 0.5],
    ["limit-1e-7", "limit-1e-7", "limit", 1e-7],
  ])("reads %s", (given, name, kind, factor) => {
    expect(resolveObjective(given)).toMatchObject({ name, model: { kind, factor } });
    expect(resolveObjective(name).model).toEqual({ kind, factor });
  });

  it("suggests the nearest name", () => {
    expect(() => resolveObjective("flop")).toThrow('Did you mean "flops"?');
    expect(() => resolveObjective("cmobo-256")).toThrow('Did you mean "combo"?');
  });

  it.each(["combo-0", "combo-", "limit--1", "limit-Infinity", "combo-x"])("refuses %s", (name) => {
    expect(() => resolveObjective(name)).toThrow("must be a number above 0");
  });

  it("keeps a subclass, which searches by flops unless it says otherwise", () => {
    class Narrowest extends Objective {
      scoreTrial({ log2Size }: ScoredTrial): number {
        return log2Size;
      }
    }
    const objective = new Narrowest();
    expect(resolveObjective(objective)).toBe(objective);
    expect(objective).toMatchObject({ name: "custom", model: { kind: "flops" } });
  });

  it("wraps a function, and checks what it returns", () => {
    expect(resolveObjective(({ write }) => write).scoreTrial(trial(5, 4, 3))).toBe(16);
    expect(() => resolveObjective(() => NaN).scoreTrial(trial(5, 4, 3))).toThrow("returned NaN");
  });
});

it("validates options", () => {
  expect(() => new ComboObjective({ factor: 0 })).toThrow("factor of ComboObjective");
  expect(() => new SizeObjective({ secondaryWeight: -1 })).toThrow("secondaryWeight");
  expect(() => parseOptions({ minimize: minimizeOption }, { minimize: 3 }, "search")).toThrow(
    "minimize of search",
  );
});
