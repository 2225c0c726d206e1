import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { recount } from "../../bench/recount.mjs";
import {
  ContractionTree,
  optimizeGreedy,
  optimizeOptimal,
  parseNetwork,
  randomRegularNetwork,
} from "../../dist/index.js";
import { cases, SEEDED } from "../support/networks.js";

const QUICK = {
  subtreeReconfigure: {},
  subtreeReconfigureForest: { numTrees: 3, numRestarts: 2, subtreeSize: 6, parallel: false },
  simulatedAnneal: { tsteps: 8, numiter: 10 },
  parallelTemper: { tsteps: 5, numiter: 10, numTrees: 3, parallel: false },
  sliceAndReconfigure: { maxRepeats: 2, reconfOpts: { subtreeSize: 6 } },
  sliceAndReconfigureForest: { maxRepeats: 2, numTrees: 3, parallel: false },
};
const METHODS = Object.keys(QUICK);
const SLICING = METHODS.filter((method) => !method.startsWith("subtree"));
const UNSLICED = METHODS.filter((method) => !method.startsWith("slice"));

const refine = (tree, method, options = {}) =>
  tree[method]({ ...QUICK[method], seed: 1, ...options });
const limitFor = (method, targetSize) => (SLICING.includes(method) ? { targetSize } : {});
const planOf = (tree) => ({ ssaPath: tree.getSsaPath(), sliced: [...tree.slicedInds] });
const countOf = (tree) => recount(tree, planOf(tree));
const coded = (code, message) =>
  expect.objectContaining({ code, message: expect.stringMatching(message) });

function treeBy(finder, { inputs, output, sizes }, options?) {
  const path = finder(inputs, output, sizes, options);
  return ContractionTree.fromPath(inputs, output, sizes, { path });
}
const graph = (numTensors, degree = 4) => randomRegularNetwork({ numTensors, degree, seed: 2 });
const GREEDY = treeBy(optimizeGreedy, graph(50));
const TARGET = GREEDY.maxSize() / 64;
const SLICED = GREEDY.slice({ targetSize: TARGET, seed: 1 });

describe("refining", () => {
  it.each(UNSLICED)("%s improves a greedy tree", (method) => {
    expect(countOf(refine(GREEDY, method)).flops).toBeLessThan(countOf(GREEDY).flops);
  });

  it.each(UNSLICED)("%s keeps a sliced tree's indices and width", (method) => {
    const tree = refine(SLICED, method);
    expect(tree.slicedInds).toEqual(SLICED.slicedInds);
    expect(countOf(tree).size).toBeLessThanOrEqual(countOf(SLICED).size);
    expect(countOf(tree).flops).toBeLessThan(countOf(SLICED).flops);
  });

  it.each(SLICING)("%s fits the target for less than slicing alone", (method) => {
    const { size, flops } = countOf(refine(GREEDY, method, { targetSize: TARGET }));
    expect(size).toBeLessThanOrEqual(TARGET);
    expect(flops).toBeLessThan(countOf(SLICED).flops);
  });

  it.each(SLICING)("%s fits the target with no time at all", (method) => {
    const tree = refine(GREEDY, method, { targetSize: 16, maxTime: 1e-6 });
    expect(countOf(tree).size).toBeLessThanOrEqual(16);
  });

  it.each(["sliceAndReconfigure", "sliceAndReconfigureForest"])("%s reslices", (method) => {
    const overSliced = GREEDY.slice({ targetSize: 4, seed: 1 });
    const kept = refine(overSliced, method, { targetSize: TARGET });
    const afresh = refine(overSliced, method, { targetSize: TARGET, reslice: true });
    expect(kept.slicedInds).toEqual(overSliced.slicedInds);
    expect(afresh.slicedInds.length).toBeLessThan(overSliced.slicedInds.length);
    expect(countOf(afresh).size).toBeLessThanOrEqual(TARGET);
  });

  it.each(["simulatedAnneal", "parallelTemper"])("%s keeps an optimal tree's cost", (method) => {
    const best = treeBy(optimizeOptimal, graph(12, 3), { outerProducts: true });
    const tree = refine(best, method, { tstart: 15, tfinal: 15 });
    expect(countOf(tree).flops).toBe(countOf(best).flops);
  });

  it.each(["subtreeReconfigureForest", "parallelTemper", "sliceAndReconfigureForest"])(
    "%s gives one tree on any number of threads",
    (method) => {
      const limit = limitFor(method, 2 ** 8);
      // Stalling the first rounds gives the workers the time to start.
      let calls = 0;
      const onProgress = () => {
        if (calls++ < 5) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 120);
      };
      const options = { ...limit, ...(method.startsWith("subtree") && { numRestarts: 8 }) };
      const threaded = refine(GREEDY, method, { ...options, parallel: 2, onProgress });
      expect(planOf(threaded)).toEqual(planOf(refine(GREEDY, method, options)));
    },
  );

  it.each(METHODS)("%s reports progress that ends at its result", (method) => {
    const seen = [];
    const onProgress = (progress) => seen.push(progress);
    const tree = refine(GREEDY, method, { ...limitFor(method, TARGET), onProgress });
    const ascending = (values) => expect(values).toEqual(values.toSorted((a, b) => a - b));
    ascending(seen.map(({ fraction }) => fraction));
    ascending(seen.map(({ score }) => -score));
    expect(seen.at(-1).fraction).toBe(1);
    expect(seen.at(-1).log2Flops).toBeCloseTo(Math.log2(Number(countOf(tree).flops)), 6);
  });

  it("stops endless work at maxTime", () => {
    for (const method of ["simulatedAnneal", "parallelTemper"]) {
      const tree = refine(GREEDY, method, { tsteps: 1e9, numiter: 1e9, maxTime: 0.1 });
      expect(countOf(tree).flops).toBeLessThanOrEqual(countOf(GREEDY).flops);
    }
  });

  it.each(SLICING)("%s leaves projections, and outputs when told to", (method) => {
    const spec = parseNetwork("abp,bc,cdp,de->ae", [
      [4, 8, 2],
      [8, 8],
      [8, 8, 2],
      [8, 4],
    ]);
    const given = treeBy(optimizeGreedy, spec).removeInd("p", { project: 1 });
    const tree = refine(given, method, { targetSize: 16, allowOuter: false });
    expect(tree.maxSize()).toBe(16);
    expect(tree.slicedInds).toContain("p");
    expect(tree.slicedInds.filter((label) => "ae".includes(label))).toEqual([]);
    expect(() => refine(given, method, { targetSize: 8, allowOuter: false })).toThrow(/16/);
  });

  it("names the option at fault", () => {
    const refuses = (method, options, message) =>
      expect(() => GREEDY[method](options)).toThrow(coded("INVALID_OPTION", message));
    refuses("sliceAndReconfigure", {}, /targetSize of sliceAndReconfigure/);
    refuses("sliceAndReconfigure", { targetSize: 4, stepSize: 1 }, /stepSize/);
    refuses("sliceAndReconfigure", { targetSize: 4, reconfOpts: { maxitr: 1 } }, /maxiter/);
    refuses("subtreeReconfigureForest", { subtreeSelect: ["best"] }, /each one of "max"/);
    refuses("subtreeReconfigureForest", { subtreeSearch: [] }, /one or more/);
    refuses("simulatedAnneal", { tstart: 0 }, /tstart/);
    refuses("parallelTemper", { numTree: 2 }, /numTrees/);
  });
});

describe.each(METHODS)("%s", (method) => {
  const OBJECTIVES = {
    flops: (tree) => Number(countOf(tree).flops),
    write: (tree) => Number(countOf(tree).write),
    size: (tree) => Number(countOf(tree).size),
    combo: (tree) => Number(countOf(tree).flops + 64n * countOf(tree).write),
    "limit-8": (tree) => tree.comboCost({ factor: 8, combine: "max" }),
    // It wants the opposite of what the moves achieve.
    custom: (tree) => -tree.totalFlops(),
  };

  it.each(Object.entries(OBJECTIVES))("is never worse under %s", (name, costOf) => {
    const minimize = name === "custom" ? ({ tree }) => costOf(tree) : name;
    const limit = limitFor(method, TARGET);
    const tree = refine(SLICED, method, { ...limit, minimize });
    expect(costOf(tree)).toBeLessThanOrEqual(costOf(SLICED));
    expect(countOf(tree).size).toBeLessThanOrEqual(TARGET);
    expect(tree.objective.name).toMatch(name);
    const fresh = refine(GREEDY, method, { ...limit, minimize });
    expect(countOf(fresh).size).toBeLessThanOrEqual(limit.targetSize ?? Infinity);
  });

  it.each([
    ["->", [[]]],
    ["pqp->q", [[2, 3, 2]]],
    [",,,->", [[], [], [], []]],
    [
      "ab,bc,cd,da->",
      [
        [1, 1],
        [1, 1],
        [1, 1],
        [1, 1],
      ],
    ],
    [
      "ab,bc,cd,de->ae",
      [
        [2, 0],
        [0, 3],
        [3, 4],
        [4, 2],
      ],
    ],
  ])("takes %s", (equation, shapes) => {
    const given = treeBy(optimizeGreedy, parseNetwork(equation, shapes));
    const onProgress = (progress) => expect(Object.values(progress)).not.toContain(NaN);
    const limits = [limitFor(method, 4), ...(UNSLICED.includes(method) ? [{}] : [])];
    for (const limit of limits) {
      const tree = refine(given, method, { ...limit, onProgress });
      expect(tree.getSsaPath()).toHaveLength(shapes.length - 1);
      expect(tree.totalFlops({ log: 2 })).not.toBeNaN();
    }
  });

  it("holds its promises on any small network", () => {
    const property = fc.property(cases({ minSize: 1 }), ({ inputs, output, sizes, ssaPath }) => {
      const given = ContractionTree.fromPath(inputs, output, sizes, { ssaPath });
      const { targetSize = Infinity } = limitFor(method, 6);
      const [before, after] = [given, refine(given, method, limitFor(method, 6))].map(countOf);
      if (ssaPath.length > 0) expect(after.size).toBeLessThanOrEqual(targetSize);
      if (before.size <= targetSize) expect(after.flops).toBeLessThanOrEqual(before.flops);
    });
    fc.assert(property, { ...SEEDED, numRuns: 40 });
  });
});
