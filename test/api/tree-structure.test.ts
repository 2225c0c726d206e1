import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { ContractionTree } from "../../src/api/contraction-tree.js";
import { type Case, cases, expectError, SEEDED, treeOf } from "../support/networks.js";

const SIZES = { a: 2, b: 3, c: 4, d: 5, e: 6 };
const chain = ContractionTree.fromPath(["ab", "bc", "cd", "de"], "ae", SIZES, {
  path: Array(3).fill([0, 1]),
});

const nodesOf = (tree: ContractionTree) => Array.from({ length: tree.root + 1 }, (_, node) => node);

function leavesUnder(tree: ContractionTree, node: number): number[] {
  return tree.children(node)?.flatMap((child) => leavesUnder(tree, child)) ?? [node];
}

function forEachTree(check: (tree: ContractionTree, example: Case) => void): void {
  fc.assert(
    fc.property(cases(), (example) => check(treeOf(example), example)),
    SEEDED,
  );
}

describe("network", () => {
  test("is returned as it was given", () => {
    const tree = ContractionTree.fromPath(
      [[2, "x1", 2], ["2"]],
      ["x1"],
      { 2: 3, x1: 4 },
      { path: [[0, 1]] },
    );
    expect(tree.inputs).toEqual([[2, "x1", 2], ["2"]]);
    expect(Object.fromEntries(tree.sizes)).toEqual({ 2: 3, x1: 4 });
    expect(tree.getShapes()).toEqual([[3, 4, 3], [3]]);
    expect([tree.getEq(), chain.getEq()]).toEqual(["aba,a->b", "ab,bc,cd,de->ae"]);
    expect(tree.getEinsumEq(0)).toBe("aba->ab");
    expect(tree.getHypergraph().nodes).toEqual([[2, "x1"], [2]]);
    expect(tree.getHypergraph().edges.get(2)).toEqual([0, 1]);
  });

  test("a tree is a value with no visible state", () => {
    expect(chain.withObjective("combo-256").objective.name).toBe("combo-256");
    expect(chain.withObjective("size")).toBeInstanceOf(ContractionTree);
    expect(chain.objective.name).toBe("flops");
    expect(Reflect.ownKeys(chain)).toEqual([]);
    expectError(() => Reflect.construct(ContractionTree, [["a"]]), "INVALID_ARGUMENT", /fromPath/);
  });
});

describe("nodes", () => {
  test("legs are the labels held both inside and outside a node", () => {
    forEachTree((tree, { inputs, output, sizes }) => {
      const volume = (labels) => labels.reduce((product, label) => product * sizes[label], 1);
      for (const node of nodesOf(tree)) {
        const under = leavesUnder(tree, node);
        const outside = [...output, ...inputs.filter((_, i) => !under.includes(i)).flat()];
        const inside = new Set(under.flatMap((leaf) => inputs[leaf]));
        const legs = [...inside].filter((label) => outside.includes(label)).sort();
        expect(tree.getLegs(node).sort()).toEqual(legs);
        expect(tree.getInds(node).sort()).toEqual(legs);
        expect(tree.getSize(node)).toBe(volume(legs));
        expect(tree.getFlops(node)).toBe(under.length > 1 ? volume(tree.getInvolved(node)) : 0);
        expect(Math.abs(tree.getCentrality(node) - 0.5)).toBeLessThanOrEqual(0.5);
      }
      expect(tree.getInds(tree.root)).toEqual(output);
      expect(tree.getLeavesOrdered()).toEqual(leavesUnder(tree, tree.root));
    });
  });

  test("nodeOf finds exactly the bitsets of nodes", () => {
    forEachTree((tree) => {
      const bits = (node) => leavesUnder(tree, node).reduce((sum, leaf) => sum + 2 ** leaf, 0);
      const expected = nodesOf(tree).map((node) => BigInt(bits(node)));
      expect(nodesOf(tree).map((node) => tree.bitset(node))).toEqual(expected);
      const all = Array.from({ length: 2 ** tree.leaves.length + 3 }, (_, i) => BigInt(i - 1));
      expect(all.map((set) => tree.nodeOf(set) ?? -1)).toEqual(
        all.map((set) => expected.indexOf(set)),
      );
    });
  });

  test("a subtree covers its top node with as many leaves as asked", () => {
    forEachTree((tree) => {
      for (const search of ["bfs", "dfs", "random"] as const) {
        const subtree = tree.getSubtree(tree.root, 5, { search, seed: 3 });
        expect(subtree.leaves).toHaveLength(Math.min(5, tree.leaves.length));
        expect(subtree.branches).toHaveLength(subtree.leaves.length - 1);
        expect(subtree.leaves.flatMap((node) => leavesUnder(tree, node)).sort()).toEqual(
          tree.leaves,
        );
        expect(tree.getSubtree(tree.root, 5, { search, seed: 3 })).toEqual(subtree);
      }
    });
  });

  test("spans equal an enumeration by brute force", () => {
    forEachTree((tree, { inputs }) => {
      let seatings = [[...tree.leaves]];
      for (const [node, left, right] of tree.traverse()) {
        const summed = tree
          .getInvolved(node)
          .filter((label) => !tree.getLegs(node).includes(label));
        seatings = seatings.flatMap((seats) => {
          const ends = [seats[left], seats[right]];
          const bonded = summed.some((label) =>
            ends.every((end) => inputs[end].includes(`${label}`)),
          );
          return bonded ? ends.map((end) => [...seats, end]) : [];
        });
      }
      const found = Array.from(tree.getSpans(), (span) => [...span.values()]);
      expect(found.sort()).toEqual(seatings.sort());
    });
  });

  test("cotengra's answers for a chain of four", () => {
    expect(nodesOf(chain).map((node) => chain.getCentrality(node))).toEqual([
      0, 1, 1, 0, 0.5, 0.5, 0.5,
    ]);
    expect(Array.from(chain.getSpans(), (span) => [...span.values()].join(""))).toEqual([
      "0123121",
      "0123122",
    ]);
    expect(chain.getEinsumEq(5)).toBe("ab,bc->ac");
    expect(JSON.stringify(chain.flatTree())).toBe("[[0,1],[2,3]]");
    expect(JSON.stringify(chain.getNumpyPath())).toBe('["einsum_path",[0,1],[0,1],[0,1]]');
    expect(chain.descend().map(([node]) => node)).toEqual([6, 5, 4]);
    expect(chain.descend("bfs").map(([node]) => node)).toEqual([6, 4, 5]);
  });

  test.each([-1, 7, 1.5, "1"])("%j is no node", (node) => {
    expectError(() => chain.getLegs(node as number), "INVALID_ARGUMENT", /from 0 to 6/);
  });
});

describe("order", () => {
  test("every order makes each node once, after its children", () => {
    forEachTree((tree, example) => {
      const orders = [undefined, "dfs", "surface", (node: number) => -node] as const;
      const upward = orders.map((order) => tree.traverse(order));
      for (const steps of [...upward, tree.descend().reverse(), tree.descend("bfs").reverse()]) {
        const ready = new Set(tree.leaves);
        for (const [node, left, right] of steps) {
          expect(ready.delete(left) && ready.delete(right)).toBe(true);
          ready.add(node);
        }
        expect([...ready]).toEqual([tree.root]);
      }
      for (const order of orders) {
        expect(treeOf({ ...example, ssaPath: tree.getSsaPath(order) }).flatTree()).toEqual(
          tree.flatTree(),
        );
      }
    });
  });

  test("a function puts the lowest score first, and must give a number", () => {
    expect(chain.traverse((node) => -node).map(([node]) => node)).toEqual([5, 4, 6]);
    expectError(() => chain.traverse(() => NaN), "INVALID_ARGUMENT", /node 4 got NaN/);
    expectError(() => chain.getPath("bfs" as never), "INVALID_ARGUMENT", /"bfs"/);
  });

  test("reorderForPeakSize is no worse than any depth-first order", () => {
    forEachTree((tree) => {
      const depthFirstOrders = (node: number): number[][] => {
        const [left, right] = tree.children(node)?.map(depthFirstOrders) ?? [];
        if (!left) return [[]];
        return left.flatMap((a) => right.flatMap((b) => [a.concat(b, node), b.concat(a, node)]));
      };
      const peaks = depthFirstOrders(tree.root).map((nodes) =>
        tree.peakSize({ order: (node) => nodes.indexOf(node) }),
      );
      const reordered = tree.reorderForPeakSize();
      expect(reordered.peakSize()).toBe(Math.min(tree.peakSize(), ...peaks));
      expect(reordered.flatTree()).toEqual(tree.flatTree());
    });
  });

  test("sortContractionIndices permutes only intermediates, and lines up the favoured step", () => {
    forEachTree((tree) => {
      for (const priority of ["flops", "size", "root", "leaves"] as const) {
        const sorted = tree.sortContractionIndices({ priority });
        for (const node of nodesOf(tree)) expect(sorted.getLegs(node)).toEqual(tree.getLegs(node));
        for (const node of [...tree.leaves, tree.root]) {
          expect(sorted.getInds(node)).toEqual(tree.getInds(node));
        }
      }
      const [left = 0] = tree.children(tree.root) ?? [];
      if (!tree.children(left)) return;
      const axes = tree.sortContractionIndices({ priority: "root" }).getInds(left);
      expect(axes.map((label) => (tree.output.includes(label) ? "k" : "s")).join("")).toMatch(
        /^k*s*$/,
      );
    });
  });
});
