import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { log2, recount } from "../../bench/recount.mjs";
import { ContractionTree } from "../../src/api/contraction-tree.js";
import { parseNetwork } from "../../src/network/equation.js";
import { cases, expectError, longChain, SEEDED, treeOf } from "../support/networks.js";

const chain = treeOf({
  ...parseNetwork("ab,bc,cd,de->ae", [
    [2, 3],
    [3, 4],
    [4, 5],
    [5, 6],
  ]),
  ssaPath: [
    [0, 1],
    [2, 3],
    [4, 5],
  ],
});

describe("against independent counts", () => {
  test("totals equal a recount", () => {
    fc.assert(
      fc.property(cases(), (example) => {
        const tree = treeOf(example);
        const { flops, write, size } = recount(example, example);
        expect(tree.exactStats()).toEqual({ flops, write, size });
        expect(tree.totalFlops({ log: 2 })).toBeCloseTo(log2(flops), 10);
        expect(tree.comboCost()).toBe(Number(flops + 64n * write));
        expect(tree.arithmeticIntensity()).toBe(write ? Number(flops) / Number(write) : 0);
        expect(tree.describe("full") + tree.formatContractions()).not.toMatch(/NaN|Infinity/);
      }),
      SEEDED,
    );
  });

  test("peak, limit cost and scaling equal a replay of the steps", () => {
    fc.assert(
      fc.property(cases(), fc.constantFrom(undefined, "dfs", "surface"), (example, order) => {
        const tree = treeOf(example);
        let held = tree.leaves.reduce((sum, leaf) => sum + tree.getSize(leaf), 0);
        let [peak, limit, scaling] = [held, 0, 0];
        for (const [node, left, right] of tree.traverse(order)) {
          peak = Math.max(peak, held + tree.getSize(node));
          held += tree.getSize(node) - tree.getSize(left) - tree.getSize(right);
          limit += Math.max(tree.getFlops(node), 3 * tree.getSize(node));
          scaling = Math.max(scaling, tree.getInvolved(node).length);
        }
        expect(tree.peakSize({ order })).toBe(peak);
        expect(tree.comboCost({ factor: 3, combine: "max" })).toBe(limit);
        expect(tree.contractionScaling()).toBe(scaling);
      }),
      SEEDED,
    );
  });

  test("cotengra's answers for a chain of four", () => {
    expect(chain.describe()).toBe("log10[FLOPs]=2.28 log2[SIZE]=4.58");
    expect(chain.describe("concise")).toBe("F=2.28 C=3.48 S=4.58 P=6.36");
    expect(chain.describe("full")).toBe(
      "log10[FLOPS]=2.28 log10[COMBO]=3.48 log2[SIZE]=4.58 log2[PEAK]=6.36",
    );
    expect([chain.peakSize(), chain.totalWrite(), chain.maxSize()]).toEqual([82, 44, 24]);
    expect(chain.contractionCost()).toBe(192);
    expect(chain.contractionWidth()).toBe(Math.log2(24));
    expect(chain.totalFlops({ dtype: "float" })).toBe(384);
    expect(chain.totalFlops({ dtype: "complex64" })).toBe(768);
  });
});

test("formatContractions lists each step", () => {
  expect(chain.formatContractions({ dtype: "complex128" }).split("\n").slice(0, 2)).toEqual([
    "step  flops  log2  share  size  complex128    log2 sizes  indices",
    "   0     24   4.6  12.5%     8       128 B  2.6,3.6->3.0  a[b],[b]c->ac",
  ]);
  expect(chain.formatContractions({ sort: "flops", showBrackets: false })).toMatch(
    /^.*\n +1 .*cd,de/,
  );
  const escaped = ContractionTree.fromPath(
    [["\x1b[2J"], ["\x1b[2J"]],
    "",
    new Map([["\x1b[2J", 2]]),
    {
      path: [[0, 1]],
    },
  );
  expect(escaped.formatContractions()).not.toContain("\x1b");
});

test("bad options name themselves", () => {
  expectError(() => chain.totalFlops({ logg: 2 } as never), "INVALID_OPTION", /mean "log"/);
  expectError(() => chain.maxSize({ log: 3 } as never), "INVALID_OPTION", /log of maxSize/);
  expectError(() => chain.describe("long" as never), "INVALID_ARGUMENT", /"long"/);
});

describe("extremes", () => {
  test("costs beyond 2^1024 keep finite logarithms", () => {
    const labels = Array.from({ length: 1100 }, (_, i) => `i${i}`);
    const sizes = Object.fromEntries(labels.map((label) => [label, 2]));
    const closed = treeOf({ inputs: [labels, labels], output: [], sizes, ssaPath: [[0, 1]] });
    expect(closed.exactStats().flops).toBe(2n ** 1100n);
    expect(closed.totalFlops()).toBe(Infinity);
    expect(closed.totalFlops({ log: 2 })).toBe(1100);
    expect(closed.totalFlops({ log: 10 })).toBeCloseTo(331.133, 3);
    expect(closed.getFlops(2, { log: 2 })).toBe(1100);
    expect(closed.peakSize({ log: 2 })).toBe(1101);
    expect(closed.arithmeticIntensity({ log: 2 })).toBe(1100);
    expect(closed.formatContractions()).toContain("1.36e+331");

    const open = treeOf({ inputs: [labels, labels], output: labels, sizes, ssaPath: [[0, 1]] });
    expect(open.arithmeticIntensity()).toBe(1);
    expect(open.comboCost({ log: 2 })).toBeCloseTo(1100 + Math.log2(65), 9);
    expect(open.comboCost({ factor: 0, log: 2 })).toBe(1100);
  });

  test("costs beyond 2^53 are exact", () => {
    const network = parseNetwork("a,b->ab", [[2 ** 27 + 1], [2 ** 27 + 1]]);
    expect(treeOf({ ...network, ssaPath: [[0, 1]] }).exactStats().flops).toBe(18014398777917441n);
  });

  test.each([
    ["->", []],
    ["pqp->q", [2, 3, 2]],
  ])("%s has no step and costs nothing", (equation, shape) => {
    const tree = treeOf({ ...parseNetwork(equation, [shape]), ssaPath: [] });
    expect(tree.contractStats({ log: 10 })).toEqual({ flops: 0, write: 0, size: 0 });
    expect([tree.flatTree(), tree.getPath(), tree.descend("bfs")]).toEqual([0, [], []]);
    expect(tree.getNumpyPath()).toEqual(["einsum_path", [0]]);
  });

  test.each([false, true])("a chain of 70,000 matrices (hub: %s) needs no recursion", (hub) => {
    const example = longChain(70_000, { hub });
    const tree = treeOf(example);
    const { flops, write, size } = recount(example, example);
    expect(tree.exactStats()).toEqual({ flops, write, size });
    expect(tree.formatContractions().split("\n")).toHaveLength(1 + 69_999);
    expect(tree.nodeOf(tree.bitset(tree.root))).toBe(tree.root);
    expect(tree.getSubtree(tree.root, 1e6).leaves).toHaveLength(70_000);
    expect(tree.getSpans().next().done).toBe(false);
    expect(tree.flatTree()[1]).toBe(69_999);
    expect(tree.reorderForPeakSize().sortContractionIndices().getInds(tree.root)).toEqual(
      tree.output,
    );

    const { inputs, output, sizes } = tree;
    const copies = [
      ContractionTree.fromJSON(JSON.stringify(tree)),
      ContractionTree.fromPath(inputs, output, sizes, { path: tree.getPath("surface") }),
    ];
    for (const copy of copies) expect(copy.describe("full")).toBe(tree.describe("full"));
  });
});
