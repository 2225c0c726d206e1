import { describe, expect, it } from "vitest";
import {
  arrayContractTree,
  bindStep,
  defineStep,
  derivePreset,
  HyperOptimizer,
  latticeNetwork,
  optimizeGreedy,
  parseNetwork,
  presetOptions,
} from "../../dist/index.js";

const args = ({ inputs, output, sizes }) => [inputs, output, sizes];
const GRID = latticeNetwork({ shape: [5, 5] });
const CHAIN = parseNetwork("ab,bc,cd->ad", [
  [2, 3],
  [3, 4],
  [4, 5],
]);
const explain = (options) => new HyperOptimizer(options).explain();

function run(options, spec = GRID) {
  const optimizer = new HyperOptimizer({
    seed: 1,
    maxRepeats: 1,
    onTrialError: "raise",
    ...options,
  });
  optimizer.search(...args(spec));
  return optimizer;
}

const notes = [];
const note = defineStep(
  "note",
  (tree, options, context) => (notes.push({ ...options, ...context }), tree),
  { id: { type: "integer", min: 0, max: 9 } },
  { tag: "none" },
);

describe("a pipeline", () => {
  it("runs chained, repeated and nested steps in order, from text or data", () => {
    const data = [
      { step: "note", id: 1 },
      {
        repeat: 2,
        steps: [
          { step: "note", id: 2 },
          { repeat: 2, steps: "note?id=3" },
        ],
      },
    ];
    for (const pipeline of [
      JSON.parse(JSON.stringify(data)),
      "note?id=1, 2*(note?id=2, 2*note?id=3)",
    ]) {
      notes.length = 0;
      run({ pipeline });
      expect(notes.slice(0, 8).map(({ id }) => id)).toEqual([1, 2, 3, 3, 2, 3, 3, 1]);
      expect(explain({ pipeline })).toContain(
        "    pipeline[1].steps[1].steps[0]: note?id=3&tag=none",
      );
    }
  });

  it("is by default what the manual says", () => {
    const given = run({ pipeline: "anneal,reconfigure?effort=0.1", maxRepeats: 4 });
    expect(given.path).toEqual(run({ maxRepeats: 4 }).path);
  });

  it("when empty leaves trees as found, and runs none twice", () => {
    const initialTree = optimizeGreedy(...args(GRID));
    const found = arrayContractTree(...args(GRID), { optimize: initialTree });
    expect(run({ pipeline: [], initialTree }).path).toEqual(found.getPath());
    const trials = run({ pipeline: [], maxRepeats: 9 }).getTrials();
    expect(trials.map(({ runs, moves }) => [runs, moves])).toEqual(Array(9).fill([1, 0]));
  });

  it("scales annealing by sweeps", () => {
    const [few, many] = [100, 1000].map(
      (sweeps) => run({ pipeline: { step: "anneal", sweeps } }).best.moves,
    );
    expect(many / few).toBeGreaterThan(5);
  });

  it("leaves time for later steps", () => {
    notes.length = 0;
    run({ pipeline: "4*note?id=0", maxTime: 100, targetSize: 64 });
    expect(notes[0].maxTime).toBeLessThanOrEqual(25);
    expect(notes[3].maxTime).toBeGreaterThan(50);
    expect(notes[0].targetSize).toBe(64);
  });

  it("does not multiply targetSlices in later runs", () => {
    expect(
      run({ slicingOpts: { targetSlices: 4 }, minimize: "size", maxRepeats: 9 }).tree.nslices,
    ).toBe(4);
  });

  const cyclic = [];
  cyclic.push(cyclic);
  it.each([
    ["aneal", /pipeline\[0\].*Did you mean "anneal"/],
    ["anneal,(anneal?sweeps=-1)", /sweeps of step "anneal" \(pipeline\[1\].steps\[0\]\)/],
    ["anneal?sweps=1", /Did you mean "sweeps"/],
    ["anneal?sweeps", /name=value/],
    ["2*(anneal", /parentheses/],
    ["note", /Option id/],
    ["1000*(1000*anneal)", /more than 10000 steps/],
    [{ steps: [], repeat: 1.5 }, /repeat must be/],
    [{ steps: [], times: 2 }, /"times"/],
    [[7], /pipeline\[0\] must be/],
    [cyclic, /nest/],
  ])("is refused before the search: case %#", (pipeline, message) => {
    expect(() => new HyperOptimizer({ pipeline })).toThrow(message);
  });
});

describe("shorthands", () => {
  it("build a pipeline, whose targetSize is the search's", () => {
    const options = {
      reconfOpts: { forested: true },
      slicingOpts: { targetSize: 8 },
      simulatedAnnealingOpts: {},
    };
    expect(explain(options).match(/(?<=: )[\w-]+/g)).toEqual([
      "anneal",
      "slice",
      "reconfigure-forest",
    ]);
    expect(run({ simulatedAnnealingOpts: { targetSize: 8 } }).tree.maxSize()).toBeLessThanOrEqual(
      8,
    );
    expect(() => explain({ ...options, pipeline: [] })).toThrow(/only one/);
  });
});

describe("a user's step", () => {
  const url = new URL("../support/steps/slice-label.mjs", import.meta.url);
  const remote = defineStep("slice-label", url, {}, { label: "b" });

  it("can be bound in part, and is checked at once", () => {
    const partial = bindStep(note, { tag: "x" });
    expect(bindStep(partial, { id: 4 })).toEqual({ step: "note", tag: "x", id: 4 });
    expect(partial).toEqual({ step: "note", tag: "x" });
    expect(() => bindStep(partial, { id: 10 })).toThrow(/from 0 to 9/);
  });

  it("runs in workers when it is a module", () => {
    expect(run({ pipeline: bindStep(remote, { label: "c" }) }, CHAIN).tree.slicedInds).toEqual([
      "c",
    ]);
    expect(() => run({ pipeline: [remote, "note?id=1"] })).toThrow(/only in workers/);
  });

  it("stays on the calling thread when it is a function", async () => {
    notes.length = 0;
    const optimizer = new HyperOptimizer({
      pipeline: "note?id=1",
      maxRepeats: 4,
      maxTime: 60,
      parallel: 2,
    });
    await optimizer.searchAsync(...args(GRID));
    expect(notes).toHaveLength(optimizer.getTrials().reduce((sum, { runs }) => sum + runs, 0));
  });

  it.each([
    [() => 5, /not a ContractionTree/],
    [() => arrayContractTree(...args(GRID), { optimize: "greedy" }), /another network/],
    [(tree) => tree.removeInd("b", { project: 0 }), /projected/],
    [(tree) => tree.removeInd("a"), /allowOuter/],
  ])("is named when it fails: case %#", (refine, reason) => {
    const pipeline = ["reconfigure", defineStep("bad", refine)];
    const attempt = () => run({ pipeline, targetSize: 99, allowOuter: false }, CHAIN);
    expect(attempt).toThrow(/Step "bad" \(pipeline\[1\]\) failed/);
    expect(attempt).toThrow(reason);
  });

  it("takes only plain ranges", () => {
    const ranges = { pair: { type: "manyOf", count: 2, options: [1, 2, 3] } };
    expect(() => defineStep("nested", (tree) => tree, ranges)).toThrow(/oneOf of constants/);
  });

  it("cannot replace a built-in step", () => {
    expect(() => defineStep("anneal", (tree) => tree)).toThrow(/built in/);
  });
});

describe("presets", () => {
  it("derive from one another without changing their base", () => {
    derivePreset("quick", "auto", { "pipeline[0].sweeps": 20 });
    derivePreset("tight", "quick", { targetSize: 8, "pipeline[0].sweeps": 30 });
    expect(explain(presetOptions("quick"))).toContain("anneal?sweeps=20");
    expect(presetOptions("tight")).toMatchObject({
      maxRepeats: 32,
      pipeline: [{ sweeps: 30 }, {}],
    });
    expect(presetOptions("auto").pipeline).toBeUndefined();
    expect(arrayContractTree(...args(GRID), { optimize: "tight" }).maxSize()).toBeLessThanOrEqual(
      8,
    );
  });

  it.each([
    ["auto", "pipeline[5].sweeps", /has no item/],
    ["auto", "pipeline[0].sweps", /Did you mean "sweeps"/],
    ["auto", "pipeline..x", /not a key path/],
    ["auto", "__proto__.x", /Unknown option/],
    ["greedy", "seed", /no options/],
  ])("refuse %s with %s", (base, path, message) => {
    expect(() => presetOptions(base, { [path]: 1 })).toThrow(message);
  });
});
