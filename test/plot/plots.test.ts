import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { magnitude, memory, powerOfTwo } from "../../src/formats/magnitudes.js";
import {
  ContractionTree,
  ContractionTreeCompressed,
  ContractionTreeMulti,
  einsumTree,
  HyperOptimizer,
  latticeNetwork,
  optimizeGreedy,
  type Trial,
} from "../../src/index.js";
import * as plot from "../../src/plot/index.js";
import { ledgerOf } from "../../src/plot/ledger.js";
import { outlineOf } from "../../src/plot/outline.js";
import { adviseOnTime } from "../../src/plot/report/advice.js";
import { formatReport } from "../../src/plot/report/report.js";
import { exploreSlicings } from "../../src/plot/slicings.js";
import { trialsToCsv } from "../../src/search/trial-table.js";
import { cases, expectError, longChain, SEEDED, treeOf } from "../support/networks.js";
import { HOSTILE, parseMarkup, SHOWN } from "../support/svg.js";

const VIEWS = [
  plot.plotRing,
  plot.plotTent,
  plot.plotFlat,
  plot.plotSpan,
  plot.plotCircuit,
  plot.plotRubberband,
];
const OF_TREES = [...VIEWS, plot.plotContractions, plot.plotSlicings, plot.plotNetwork];
const OF_TRIALS = [plot.plotTrials, plot.plotScatter, plot.plotParameters];
const CACHED = { trials: [], seconds: 0, stopReason: "cached" } as const;

const { inputs, output, sizes } = latticeNetwork({ shape: [6, 6], minSize: 3 });
const lattice = ContractionTree.fromPath(inputs, output, sizes, {
  path: optimizeGreedy(inputs, output, sizes),
});

function trial(id: number, score: number, changes: Partial<Trial> = {}): Trial {
  const logs = { log2Flops: score, log2Write: score, log2Size: 10, log2Slices: 0 };
  return {
    id,
    method: "greedy",
    params: { noise: id },
    score,
    ...logs,
    runs: 1,
    moves: 1,
    seconds: 1,
    foundAt: id,
    ...changes,
  };
}

function drawAll(tree: ContractionTree): string[] {
  const sources = [
    ...OF_TREES.map((draw) => draw(tree)),
    formatReport("x", tree, CACHED, "float64"),
  ];
  return sources.map((source) => parseMarkup(source).text);
}

describe("trees", () => {
  test.each(OF_TREES)("%o gives the same image each time, with a viewBox", (draw) => {
    const svg = draw(lattice);
    expect(parseMarkup(svg).elements[0].attributes.viewBox).toMatch(/^0 0 \d+ \d+$/);
    expect(draw(lattice)).toBe(svg);
  });

  test.each(VIEWS)("%o marks every step with its own flops and bytes", (draw) => {
    const { texts } = parseMarkup(draw(lattice, { maxLeaves: 36, dtype: "complex128" }));
    [...lattice.traverse()].forEach(([node], step) => {
      const tips = texts.filter((text) => text.startsWith(`Step ${step};`));
      expect(tips).toHaveLength(1);
      expect(tips[0]).toContain(`flops ${lattice.getFlops(node).toLocaleString("en-US")} `);
      const bytes = 16 * lattice.getSize(node);
      if (bytes < 1024) expect(tips[0]).toContain(`, ${bytes} B`);
    });
  });

  test("any small tree plots, with sizes 0 and 1, one tensor and slices", () => {
    fc.assert(
      fc.property(cases(), fc.boolean(), (example, isSliced) => {
        const label = example.inputs.flat().at(0);
        drawAll(isSliced && label ? treeOf(example).removeInd(label) : treeOf(example));
      }),
      { ...SEEDED, numRuns: 50 },
    );
    expect(drawAll(einsumTree("ab->a", [[2, 3]])).join()).toContain("One tensor needs no step.");
  });

  test("an outline keeps every input and flop, within its limit", () => {
    fc.assert(
      fc.property(
        cases({ maxTensors: 30, minSize: 1 }),
        fc.integer({ min: 4, max: 12 }),
        (example, limit) => {
          const tree = treeOf(example);
          const { parts, leaves, leafOf, note } = outlineOf(ledgerOf(tree), limit);
          expect(leaves.length).toBeLessThanOrEqual(limit);
          expect(note !== false).toBe(example.inputs.length > limit);
          expect(leaves.map(({ tensors }) => tensors)).toEqual(
            leaves.map((_, at) => leafOf.filter((leaf) => leaf === at).length),
          );
          const flops = parts.reduce((sum, part) => sum + 2 ** part.flops, 0);
          expect((flops + 1) / (tree.totalFlops() + 1)).toBeCloseTo(1, 9);
          const singly = parts
            .filter(({ kind }) => kind === "step")
            .map(({ node }) => tree.getFlops(node));
          expect(Math.max(0, ...singly)).toBe(
            Math.max(0, ...[...tree.traverse()].map(([node]) => tree.getFlops(node))),
          );
        },
      ),
      SEEDED,
    );
  });

  test("a chain of 70,000 tensors is collapsed, and says so", { timeout: 60_000 }, () => {
    const chain = treeOf(longChain(70_000));
    for (const draw of [...VIEWS, plot.plotContractions, plot.plotNetwork]) {
      const svg = draw(chain);
      expect(svg.length).toBeLessThan(400_000);
      expect(parseMarkup(svg).text).toContain("Collapsed: ");
    }
  });

  test("costs beyond 2^1024 keep their magnitude", () => {
    const labels = Array.from({ length: 1100 }, (_, i) => `i${i}`);
    const twos = Object.fromEntries(labels.map((label) => [label, 2]));
    const texts = drawAll(
      treeOf({ inputs: [labels, labels], output: labels, sizes: twos, ssaPath: [[0, 1]] }),
    );
    for (const text of texts) expect(text).toContain("1.36e+331");
  });

  test.each([false, true])(
    "a compressed tree shows compressed figures (late: %s)",
    (compressLate) => {
      const tree = ContractionTreeCompressed.fromTree(lattice, { chi: 3, compressLate });
      const { totalFlops, totalWrite, maxSize, peak } = ledgerOf(tree);
      const logs = tree.compressedContractStats({ log: 2 });
      expect(totalFlops).toBeCloseTo(logs.flops, 9);
      expect([totalWrite, maxSize, peak]).toEqual([logs.write, logs.size, logs.peak]);
      for (const text of drawAll(tree).slice(0, VIEWS.length + 1)) {
        expect(text).toContain("Compressed to chi 3");
        expect(text).toContain(tree.totalFlops().toLocaleString("en-US"));
        expect(text).not.toContain(lattice.totalFlops().toLocaleString("en-US"));
      }
      expect(tree.formatContractions()).toMatch(/^step +flops if exact/);
    },
  );

  test("sliced and many-configuration trees count all their runs", () => {
    const sliced = lattice.slice({ targetSlices: 9, seed: 0 });
    expect(ledgerOf(sliced).totalFlops).toBeCloseTo(sliced.totalFlops({ log: 2 }), 9);
    expect(ledgerOf(sliced).peak).toBe(sliced.peakSize({ log: 2 }));
    for (const draw of VIEWS) expect(draw(sliced)).toContain("holds a sliced index");
    const many = ContractionTreeMulti.fromTree(lattice, {
      variableInds: inputs[7],
      numConfigs: 20,
    });
    expect(ledgerOf(many).totalFlops).toBeCloseTo(many.multiStats({ log: 2 }).flops, 9);
    expect(ledgerOf(many).totalWrite).toBeCloseTo(many.multiStats({ log: 2 }).write, 9);
    expect(drawAll(many)[0]).toContain("expected for all 20 settings");
  });

  test("slicings shrink the tree, never for free, and stop in time", () => {
    const { points } = exploreSlicings(lattice);
    expect(points.length).toBeGreaterThan(2);
    points.slice(1).forEach(({ size, overhead }, at) => {
      expect(size).toBeLessThan(points[at].size);
      expect(overhead).toBeGreaterThanOrEqual(points[at].overhead);
    });
    expect(exploreSlicings(lattice, 1e-9).ending).toMatch(/^Time ran out/);
  });
});

describe("trials", () => {
  test("an optimizer and its trials give one image", () => {
    const optimizer = new HyperOptimizer({ maxRepeats: 6, parallel: false, seed: 1 });
    optimizer.search(inputs, output, sizes);
    for (const draw of OF_TRIALS) {
      expect(draw(optimizer)).toBe(draw(optimizer.getTrials()));
      expect(parseMarkup(draw(optimizer)).text).toMatch(/Trial \d/);
    }
  });

  test("none, one, failed and far worse trials are accounted for", () => {
    for (const draw of OF_TRIALS) {
      expect(parseMarkup(draw([trial(0, Infinity)])).text).toContain("No trial has a tree");
      expect(parseMarkup(draw([trial(0, 0)])).text).toContain("1 trial");
    }
    const { text } = parseMarkup(
      plot.plotTrials([20, 21, 22, 23, 3000, Infinity].map((score, id) => trial(id, score))),
    );
    expect(text).toMatch(/6 trials, of which 1 failed.*Left out: 1 trial, far above/);
  });

  test("a parameter that one trial leaves unset keeps its numeric axis", () => {
    const trials = [trial(0, 5, { params: {} }), trial(1, 6), trial(11, 7)];
    expect(parseMarkup(plot.plotParameters(trials)).texts).toEqual(
      expect.arrayContaining(["default", "4", "10"]),
    );
  });

  test.each([
    [[60, 60.01, 60.02, 70], "maxTime", "Probably not."],
    [[60, 62, 64], "maxTime", "Probably."],
    [[10, 12, 14], "maxTime", "Only if the tree will run many times."],
    [[60], "optimal", "No."],
    [[], "cached", "Unknown."],
  ] as const)("would more time help scores %j, ended by %s? %s", (scores, stopReason, verdict) => {
    const trials = scores.map((score, id) => trial(id, score));
    expect(adviseOnTime({ trials, seconds: 1, stopReason }, scores[0] ?? 60).verdict).toBe(verdict);
  });
});

describe("hostile text stays text", () => {
  const odd = "\0\ufffe\ud800";
  const labels = [HOSTILE, odd, "c", "d"];
  const tree = ContractionTree.fromPath(
    [
      [HOSTILE, odd, "c"],
      [HOSTILE, odd, "d"],
    ],
    ["c", "d"],
    new Map(labels.map((label) => [label, 4])),
    { path: [[0, 1]] },
  );
  const trials = [0, 1].map((id) =>
    trial(id, 9, { method: HOSTILE, params: { [HOSTILE]: HOSTILE + odd } }),
  );

  test("in labels", () => {
    const sliced = tree.removeInd(HOSTILE).removeInd(odd);
    for (const text of drawAll(sliced)) {
      expect(text).toContain(SHOWN);
      expect(text).toContain("\\u0000\\ufffe\\ud800");
    }
    expect(tree.formatContractions({ color: false })).toContain('[</svg><script>"&\\u001b[2J]');
    expect(tree.formatContractions({ color: true })).toContain("\x1b[36m[</svg>");
    expect(tree.formatContractions({ color: true })).not.toContain("\x1b[2J");
  });

  test("in titles, methods, parameters and names", () => {
    const title = HOSTILE + odd;
    const report = formatReport(title, tree, { ...CACHED, trials }, "float64");
    const sources = [
      ...OF_TREES.map((draw) => draw(tree, { title })),
      ...OF_TRIALS.map((draw) => draw(trials)),
      report,
    ];
    for (const source of sources)
      expect(parseMarkup(source).text).toContain(`${SHOWN}"&\\u001b[2J`);
  });

  test("in a cell of the trials CSV", () => {
    const csv = trialsToCsv([trial(0, 9, { method: '=HYPERLINK("x")', error: "=1+1" })]);
    expect(csv).toContain(`,"'=HYPERLINK(""x"")",`);
    expect(csv).toContain(`,"'=1+1"\r\n`);
  });
});

test("bad arguments name themselves", () => {
  expectError(() => plot.plotRing({} as never), "INVALID_ARGUMENT", /takes a ContractionTree/);
  expectError(() => plot.plotTrials(lattice as never), "INVALID_ARGUMENT", /or its trials/);
  expectError(() => plot.plotNetwork(null as never), "INVALID_ARGUMENT", /inputs, output/);
  expectError(() => plot.plotTent(lattice, { maxLeaves: 1e5 }), "INVALID_OPTION", /4 to 1000/);
  expectError(
    () => plot.plotParameters([trial(0, 1)], { method: "gredy" }),
    "INVALID_OPTION",
    /mean "greedy"/,
  );
});

test.each([
  [-Infinity, "0", "0 B"],
  [7, "128", "1 KiB"],
  [Math.log2(999_999_999), "1 billion", "7.45 GiB"],
  [32, "4.29 billion", "32 GiB"],
  [80, "1.21e+24", "9.67e+24 B"],
])("2^%d elements read as %s and %s", (log2, count, bytes) => {
  expect([magnitude(powerOfTwo(log2)), memory(powerOfTwo(log2), 8)]).toEqual([count, bytes]);
});
