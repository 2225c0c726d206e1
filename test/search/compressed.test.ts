import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, describe, expect, it } from "vitest";
import {
  ContractionTree,
  ContractionTreeCompressed,
  HyperCompressedOptimizer,
  HyperOptimizer,
  latticeNetwork,
  type Plan,
  ReusableHyperCompressedOptimizer,
} from "../../src/index.js";
import { einpath } from "../support/cli.js";

const lattice = latticeNetwork({ shape: [6, 6], minSize: 3 });
const query = [lattice.inputs, lattice.output, lattice.sizes] as const;
const QUICK = {
  maxRepeats: 4,
  seed: 0,
  parallel: false,
  pipeline: "anneal?sweeps=10",
  onTrialError: "raise",
} as const;
const folder = mkdtempSync(join(tmpdir(), "einpath-compressed-"));
afterAll(() => {
  rmSync(folder, { recursive: true });
});

describe("HyperCompressedOptimizer", () => {
  it.each([
    ["peak", "peakSize"],
    ["size", "maxSize"],
    ["write", "totalWrite"],
    ["flops", "totalFlops"],
    ["combo", "comboCost"],
  ] as const)("scores %s-compressed by the tree's own figure", (measure, method) => {
    const optimizer = new HyperCompressedOptimizer({
      ...QUICK,
      minimize: `${measure}-compressed-5`,
    });
    const tree = optimizer.search(...query);
    expect(tree.chi).toBe(5);
    const score = tree[method]({ log: 2 }) + 0.001 * tree.totalFlops({ log: 2 });
    expect(optimizer.best.score).toBeCloseTo(score, 9);
  });

  it.each(["greedy-compressed", "greedy-span", "partition-agglom"])(
    "%s takes odd networks",
    (method) => {
      const sizes = { a: 2, b: 1, c: 3, z: 0 };
      const star = Array.from({ length: 40 }, () => "a");
      for (const inputs of [
        ["aa"],
        ["", "", ""],
        ["ab", "ab", "c", "c"],
        ["az", "zc", "ca"],
        star,
      ]) {
        const optimizer = new HyperCompressedOptimizer({
          ...QUICK,
          methods: [method],
          pipeline: "anneal?sweeps=3,reconfigure",
        });
        const plan = optimizer.search(inputs, "", sizes).toJSON();
        expect(ContractionTree.fromJSON(plan).getPath()).toHaveLength(inputs.length - 1);
        expect(Number.isFinite(optimizer.best.score)).toBe(true);
        expect(optimizer.findPath(inputs, "", sizes)).toHaveLength(inputs.length - 1);
      }
    },
  );

  it("refuses what it cannot do before searching", () => {
    expect(() => new HyperCompressedOptimizer({ targetSize: 64 })).toThrow(/does not slice/);
    expect(() => new HyperCompressedOptimizer({ pipeline: "temper" })).toThrow(/no step "temper"/);
    expect(() => new HyperCompressedOptimizer({ minimize: "limit" })).toThrow(/no compressed/);
    expect(() => new HyperCompressedOptimizer({ chi: 4, minimize: "peak-compressed-8" })).toThrow(
      /chi/,
    );
    expect(() => new HyperOptimizer({ minimize: "peak-compressed" }).search(...query)).toThrow(
      /HyperCompressedOptimizer/,
    );
  });

  it("resumes a checkpoint only under the same chi", () => {
    const options = { ...QUICK, chi: 4, checkpoint: join(folder, "checkpoint.json") };
    const first = new HyperCompressedOptimizer(options);
    const second = new HyperCompressedOptimizer(options);
    const { ssaPath } = first.search(...query).toJSON();
    expect(second.search(...query).getSsaPath()).toEqual(ssaPath);
    expect(second.best).toEqual(first.best);
    expect(() => new HyperCompressedOptimizer({ ...options, chi: 5 }).search(...query)).toThrow(
      /resumed/,
    );
  });

  it("caches by chi and compressLate, and keeps the order", () => {
    const options = { ...QUICK, chi: 4, directory: join(folder, "cache") };
    const open = (changes: object) =>
      new ReusableHyperCompressedOptimizer({ ...options, ...changes });
    const found = open({}).search(...query);
    const hit = open({ cacheOnly: true }).search(...query);
    expect(hit).toBeInstanceOf(ContractionTreeCompressed);
    expect(hit.toJSON()).toEqual(found.toJSON());
    expect(open({ chi: 5 }).hashQuery(...query).missing).toBe(true);
    expect(open({ compressLate: true }).hashQuery(...query).missing).toBe(true);
  });
});

describe("einpath search --chi", () => {
  it("gives one plan with any number of workers, which info describes", () => {
    const network = JSON.stringify(latticeNetwork({ shape: [13, 13] }));
    const flags =
      "search - --chi 8 --compress-late --seed 1 --repeats 12 --step anneal?sweeps=10 --json";
    const [alone, together] = ["1", "3"].map(
      (workers) => einpath([...flags.split(" "), "--workers", workers], network).stdout,
    );
    const plan = JSON.parse(alone) as Plan;
    expect(plan.compressed).toEqual({ chi: 8, compressLate: true });
    expect((JSON.parse(together) as Plan).ssaPath).toEqual(plan.ssaPath);
    const peak = ContractionTree.fromJSON(plan).peakSize().toLocaleString("en-US");
    expect(einpath(["info", "-"], alone).stdout).toMatch(
      new RegExp(`Peak size +${peak} .*\nCompressed +to chi 8, before`),
    );
    expect(einpath(["search", "-", "--chi", "0"], network).status).toBe(2);
  });
});
