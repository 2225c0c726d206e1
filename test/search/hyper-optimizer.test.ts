import fc from "fast-check";
import { afterEach, describe, expect, it, vi } from "vitest";
import { recount } from "../../bench/recount.mjs";
import {
  arrayContractTree,
  ContractionTree,
  getHyperConstants,
  getHyperSpace,
  HyperOptimizer,
  latticeNetwork,
  listHyperFunctions,
  optimizeOptimal,
  parseNetwork,
  randomHypergraphNetwork,
  randomRegularNetwork,
  registerHyperFunction,
  registerHyperOptlib,
  registerPreset,
} from "../../dist/index.js";
import { bruteForce, cases, MODELS, trueCost } from "../finders/optimal/truth.js";
import { longChain, networks, SEEDED } from "../support/networks.js";

const args = ({ inputs, output, sizes }) => [inputs, output, sizes];
const search = (spec, options) => new HyperOptimizer(options).search(...args(spec));
const flopsOf = (spec, tree) => recount(spec, { ssaPath: tree.getSsaPath() }).flops;
const coded = (code, message) =>
  expect.objectContaining({ code, message: expect.stringMatching(message) });
const GRAPH = randomRegularNetwork({ numTensors: 60, degree: 3, seed: 1 });
const BUILT_IN = listHyperFunctions();

afterEach(() => vi.restoreAllMocks());

describe("results", () => {
  it.each(MODELS)("are exact on small networks under $kind", (model) => {
    const minimize = model.factor ? `${model.kind}-${model.factor}` : model.kind;
    fc.assert(
      fc.property(cases(1, 6), (spec) => {
        const optimizer = new HyperOptimizer({ minimize });
        const steps = Int32Array.from(
          optimizer
            .search(...args(spec))
            .getSsaPath()
            .flat(),
        );
        expect(trueCost(spec, steps, model).cost).toBe(bruteForce(spec, model, true).cost);
        expect(optimizer.stopReason).toBe("optimal");
      }),
      { ...SEEDED, numRuns: 30 },
    );
  });

  it.each(BUILT_IN)("are whole and finite with scalars and sizes 0 and 1: %s", (method) => {
    fc.assert(
      fc.property(networks({ maxTensors: 9 }), (spec) => {
        const options = {
          methods: [method],
          maxRepeats: 4,
          parallel: false,
          onTrialError: "raise",
        };
        const optimizer = new HyperOptimizer({ ...options, seed: 0 });
        const tree = optimizer.search(...args(spec));
        expect(tree.exactStats().flops).toBe(flopsOf(spec, tree));
        expect(optimizer.formatTrials() + tree.describe("full")).not.toMatch(/NaN|Infinity/);
      }),
      { ...SEEDED, numRuns: 25 },
    );
  });

  it("match the exact finder on a lattice beyond its default reach", () => {
    const spec = latticeNetwork({ shape: [4, 5], minSize: 4 });
    const exact = ContractionTree.fromPath(...args(spec), { path: optimizeOptimal(...args(spec)) });
    expect(flopsOf(spec, search(spec, { seed: 0 }))).toBeLessThanOrEqual(flopsOf(spec, exact));
  });

  it.each([
    [",ab,b->a", [[], [100, 100], [100]], 10_100],
    [
      "nu,uv,nv->n",
      [
        [1000, 20],
        [20, 20],
        [1, 20],
      ],
      20_400,
    ],
  ])("cost %s rightly", (equation, shapes, cost) => {
    expect(search(parseNetwork(equation, shapes)).totalFlops()).toBe(cost);
  });

  it("follow each objective", () => {
    const spec = randomHypergraphNetwork({
      numTensors: 50,
      numIndices: 70,
      minSize: 2,
      maxSize: 6,
      seed: 2,
    });
    const trees = Object.fromEntries(
      ["flops", "write", "size", "combo"].map((minimize) => [
        minimize,
        search(spec, { minimize, maxRepeats: 27, seed: 0 }),
      ]),
    );
    for (const other of Object.values(trees)) {
      expect(trees.flops.totalFlops()).toBeLessThanOrEqual(other.totalFlops() * 1.02);
      expect(trees.write.totalWrite()).toBeLessThanOrEqual(other.totalWrite() * 1.02);
      expect(trees.size.maxSize()).toBeLessThanOrEqual(other.maxSize());
      expect(trees.combo.comboCost()).toBeLessThanOrEqual(other.comboCost() * 1.02);
    }
  });

  it("are ranked by a custom objective, which can see the tree", () => {
    const optimizer = new HyperOptimizer({
      minimize: ({ tree }) => tree.peakSize(),
      maxRepeats: 9,
    });
    const tree = optimizer.search(...args(GRAPH));
    expect(tree.peakSize()).toBe(Math.min(...optimizer.getTrials().map(({ score }) => score)));
  });

  it("are never worse than the initial tree", () => {
    const initialTree = search(GRAPH, { maxRepeats: 27, seed: 0 });
    const tree = search(GRAPH, { initialTree, maxTime: 1e-4, parallel: false });
    expect(tree.totalFlops()).toBeLessThanOrEqual(initialTree.totalFlops());
  });

  it.each([0, 7])("depend on seed %i alone, whatever the threads", async (seed) => {
    const spec = randomRegularNetwork({ numTensors: 160, degree: 3, seed: 2 });
    const paths = [1, 2, 3].map((parallel) =>
      search(spec, { seed, parallel, maxRepeats: 20 }).getPath(),
    );
    const later = await new HyperOptimizer({ seed, maxRepeats: 20 }).searchAsync(...args(spec));
    for (const path of [...paths, later.getPath()]) expect(path).toEqual(paths[0]);
    expect(search(spec, { seed: seed + 1, maxRepeats: 20 }).getPath()).not.toEqual(paths[0]);
  });

  it.each([false, true])("cross from a worker for a chain of 70,000 (hub: %s)", async (hub) => {
    const spec = longChain(70_000, { hub });
    const tree = await new HyperOptimizer({ maxRepeats: 1 }).searchAsync(...args(spec));
    expect(tree.exactStats().flops).toBeLessThanOrEqual(recount(spec, spec).flops * 2n);
  });
});

describe("limits", () => {
  it("counts trials, and continues on the same network only", () => {
    const optimizer = new HyperOptimizer({ maxRepeats: 5 });
    optimizer.search(...args(GRAPH));
    const { score } = optimizer.best;
    optimizer.search(...args(GRAPH));
    expect(optimizer.getTrials().map(({ id }) => id)).toEqual([...Array(10).keys()]);
    expect(optimizer.best.score).toBeLessThanOrEqual(score);
    expect(optimizer.stopReason).toBe("maxRepeats");
    optimizer.search(...args(latticeNetwork({ shape: [5, 5] })));
    expect(optimizer.getTrials()).toHaveLength(5);
  });

  it("gives each of two networks at once its own tree", async () => {
    const optimizer = new HyperOptimizer({ maxRepeats: 6 });
    const specs = [GRAPH, latticeNetwork({ shape: [6, 6] }), GRAPH];
    const trees = await Promise.all(specs.map((spec) => optimizer.searchAsync(...args(spec))));
    trees.forEach((tree, at) => expect(tree.exactStats().flops).toBe(flopsOf(specs[at], tree)));
  });

  it.each([
    ["annealing", latticeNetwork({ shape: [60, 60] }), undefined],
    [
      "the exact finder",
      randomRegularNetwork({ numTensors: 24, degree: 23, seed: 0 }),
      ["optimal"],
    ],
  ])("cuts %s short with a valid tree", (_, spec, methods) => {
    const optimizer = new HyperOptimizer({ maxTime: 0.2, methods });
    const tree = optimizer.search(...args(spec));
    expect(tree.exactStats().flops).toBe(flopsOf(spec, tree));
    expect(optimizer.stopReason).toBe("maxTime");
  });

  it("stops an easy network early, by rate or by default", () => {
    for (const maxTime of ["rate:1e9", undefined]) {
      const optimizer = new HyperOptimizer({ maxTime });
      optimizer.search(...args(GRAPH));
      expect(optimizer.stopReason).toBe("rate");
      expect(optimizer.getTrials().length).toBeLessThan(32);
    }
  });

  it("resolves with the best tree when aborted, even before the start", async () => {
    const controller = new AbortController();
    const onProgress = ({ trials }) => trials >= 3 && controller.abort();
    for (const signal of [controller.signal, AbortSignal.abort()]) {
      const optimizer = new HyperOptimizer({ maxTime: 1000, onProgress });
      const tree = await optimizer.searchAsync(...args(GRAPH), { signal });
      expect(tree.exactStats().flops).toBe(flopsOf(GRAPH, tree));
      expect(optimizer.stopReason).toBe("aborted");
    }
  });

  it("keeps findPath bound, and says how wide a tree must be", () => {
    const { findPath } = new HyperOptimizer();
    const network = [["abc", "ade", "bdf", "cef"], "", { a: 4, b: 4, c: 4, d: 4, e: 4, f: 4 }];
    expect(findPath(...network, 256)).toHaveLength(3);
    expect(() => findPath(...network, 64)).toThrow(
      coded("MEMORY_LIMIT", /reached 256 .*targetSize/),
    );
  });
});

describe("plug-ins", () => {
  const module = new URL("../support/finders/left-to-right.mjs", import.meta.url);
  const inOrder = (inputs) => inputs.slice(1).map(() => [0, 1]);
  registerHyperFunction("throws", () => {
    throw new Error("no luck");
  });
  registerHyperFunction("in-worker", module);
  registerHyperFunction("dies", module, {}, { action: "die" });
  registerHyperFunction("hangs", module, {}, { action: "hang" });

  it("samples a user's space, with overrides and constants", () => {
    const finder = vi.fn(inOrder);
    registerHyperFunction("mine", finder, { depth: { type: "integer", min: 1, max: 3 } }, { k: 5 });
    const space = { mine: { depth: { type: "integer", min: 8, max: 9 } } };
    search(GRAPH, { methods: ["mine"], space, maxRepeats: 16, seed: 0 });
    const seen = new Set(finder.mock.calls.map(([, , , { depth, k }]) => `${depth} ${k}`));
    expect(seen).toEqual(new Set(["8 5", "9 5"]));
    expect(getHyperSpace().mine.depth.max).toBe(3);
    expect(getHyperConstants().mine).toEqual({ k: 5 });
  });

  it.each([false, 2])("runs a module in a worker with parallel %s", (parallel) => {
    const tree = search(GRAPH, {
      methods: ["in-worker"],
      maxRepeats: 3,
      parallel,
      onTrialError: "raise",
    });
    expect(tree.exactStats().flops).toBe(flopsOf(GRAPH, tree));
  });

  it.each([
    ["throws", /no luck/],
    ["dies", /worker thread died/],
  ])("survives a finder that %s, or gives the cause", (method, cause) => {
    const warn = vi.spyOn(console, "warn").mockImplementation(() => {});
    const optimizer = new HyperOptimizer({ methods: [method, "greedy"], maxRepeats: 6, seed: 0 });
    optimizer.search(...args(GRAPH));
    expect(optimizer.best.method).toBe("greedy");
    expect(optimizer.getTrials("score").at(-1).error).toMatch(cause);
    expect(warn).toHaveBeenCalledOnce();
    for (const onTrialError of ["raise", "ignore"]) {
      const options = { methods: [method], maxRepeats: 2, onTrialError };
      expect(() => search(GRAPH, options)).toThrow(coded("TRIAL_FAILED", cause));
    }
  });

  it("abandons a worker that ignores the deadline", () => {
    const tree = search(GRAPH, { methods: ["greedy", "hangs"], maxTime: 0.5, parallel: 2 });
    expect(tree.exactStats().flops).toBe(flopsOf(GRAPH, tree));
  });

  it("names a module that does not load", () => {
    registerHyperFunction("absent", new URL("./absent.mjs", import.meta.url));
    expect(() => search(GRAPH, { methods: ["absent"] })).toThrow(
      coded("WORKER_FAILED", /"absent"/),
    );
  });

  it("asks a registered sampler, and tells it each score", () => {
    const sample = { method: { name: "greedy", params: { costmod: 2 } }, tstart: 1 };
    const feedback = vi.fn();
    let proposals = 0;
    const propose = () => ({ id: proposals++, decisions: [], value: sample });
    registerHyperOptlib("fixed", () => ({ setup() {}, recover() {}, propose, feedback }));
    const optimizer = new HyperOptimizer({ optlib: "fixed", methods: ["greedy"], maxRepeats: 4 });
    optimizer.search(...args(GRAPH));
    expect(optimizer.getTrials().at(-1).params).toEqual({ costmod: 2 });
    expect(feedback.mock.calls).toEqual(
      Array(3).fill([expect.objectContaining({ value: sample }), expect.any(Number)]),
    );
  });

  it("takes presets, paths, trees, optimizers and functions as optimize", () => {
    const spec = parseNetwork("ab,bc,cd->ad", [
      [2, 50],
      [50, 2],
      [2, 50],
    ]);
    const cost = (optimize) => arrayContractTree(...args(spec), { optimize }).totalFlops();
    for (const good of [
      undefined,
      "auto-hq",
      "greedy",
      "random-greedy",
      "optimal",
      new HyperOptimizer(),
    ]) {
      expect(cost(good)).toBe(400);
    }
    const path = [
      [1, 2],
      [0, 1],
    ];
    registerPreset("backwards", () => path);
    for (const poor of [
      path,
      "backwards",
      () => path,
      ContractionTree.fromPath(...args(spec), { path }),
    ]) {
      expect(cost(poor)).toBe(10_000);
    }
  });
});

describe("records", () => {
  it("have a Pareto front that nothing dominates, and CSV in which text stays text", () => {
    registerHyperFunction("=1+1", (inputs) => inputs.slice(1).map(() => [0, 1]));
    const optimizer = new HyperOptimizer({ methods: ["=1+1", "greedy"], maxRepeats: 12, seed: 0 });
    optimizer.search(...args(GRAPH));
    const front = optimizer.paretoFront();
    for (const trial of optimizer.getTrials()) {
      const covers = (best) => best.log2Flops <= trial.log2Flops && best.log2Size <= trial.log2Size;
      expect(front.some(covers)).toBe(true);
    }
    expect(optimizer.trialsToCsv()).toContain(`,"'=1+1",`);
    expect(optimizer.formatTrials().split("\n")).toHaveLength(13);
  });
});

it.each([
  [{ max_time: 1 }, /Did you mean "maxTime"/],
  [{ maxTime: "soon" }, /maxTime .* "soon"/],
  [{ methods: ["gredy"] }, /Did you mean "greedy"/],
  [{ optlib: "randm" }, /Did you mean "random"/],
  [{ space: { greedy: { costmd: { type: "boolean" } } } }, /Did you mean "costmod"/],
  [{ space: { greedy: { costmod: { type: "float", min: 2, max: 1 } } } }, /"costmod".*min <= max/],
  [{ parallel: 0 }, /parallel/],
])("refuses %j at once", (options, message) => {
  expect(() => new HyperOptimizer(options)).toThrow(coded("INVALID_OPTION", message));
});
