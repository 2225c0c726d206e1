import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { log2, readNetwork, recount } from "../../bench/recount.mjs";

const cases = JSON.parse(
  readFileSync(new URL("../../fixtures/cases/costs.json", import.meta.url), "utf8"),
);
const onePair = { ssaPath: [[0, 1]] };

describe("recount", () => {
  it.each(cases)("matches cotengra on case %#", (known) => {
    const costs = recount({ ...known, sizes: known.size_dict }, known);
    for (const name of ["flops", "write", "size", "slices"]) {
      expect(costs[name], name).toBe(BigInt(known[name]));
    }
  });

  it("takes strings as terms, and 1 and '1' as one label", () => {
    const sizes = new Map().set(1, 2).set("2", 3n).set("😀", 5);
    const costs = recount({ inputs: [[1, 2], "2😀"], output: "1😀", sizes }, onePair);
    expect(costs).toEqual({ flops: 30n, write: 10n, size: 10n, slices: 1n, optEinsumFlops: 60n });
  });

  it("charges for a lone index only in opt_einsum's count", () => {
    const network = { inputs: ["ax", "b"], output: "ab", sizes: { a: 2, b: 3, x: 7 } };
    expect(recount(network, onePair)).toMatchObject({ flops: 6n, optEinsumFlops: 84n });
  });

  it("recovers the size of a result after summing an empty index", () => {
    const network = { inputs: ["ab", "bc"], output: "ac", sizes: { a: 2, b: 0, c: 3 } };
    expect(recount(network, onePair)).toMatchObject({ flops: 0n, size: 6n });
  });

  it.each([
    ["[[0,1]]", /need 2 steps/],
    ["[[1,1],[0,3]]", /used twice/],
    ["[[0,1],[1,2]]", /used twice/],
    ["[[0,3],[1,2]]", /does not exist/],
    ["[[0,1,2],[3]]", /not a pair/],
  ])("rejects the path %s", (path, message) => {
    const network = { inputs: ["a", "a", "a"], output: "", sizes: { a: 2 } };
    expect(() => recount(network, { ssaPath: JSON.parse(path) })).toThrow(message);
  });

  it("counts a hub with 50,000 legs without visiting them at every step", () => {
    const labels = Array.from({ length: 50_000 }, (_, label) => label);
    const inputs = [...labels.map((label) => [label]), labels];
    const sizes = new Map(labels.map((label) => [label, 1]));
    const ssaPath = labels.map((label) => [label, labels.length + label]);
    expect(recount({ inputs, output: [], sizes }, { ssaPath }).flops).toBe(50_000n);
  });
});

describe("readNetwork", () => {
  it.each([
    { inputs: [["0", "1"]], output: ["1"], size_dict: { 0: 2, 1: 3 } },
    { einsum: { ixs: [[0, 1]], iy: [1] }, size: { 0: 2, 1: 3 } },
    { ixs: [[0, 1]], iy: [1], sizes: [2, 3] },
  ])("reads layout %#", (layout) => {
    const folder = mkdtempSync(join(tmpdir(), "einpath-"));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    writeFileSync(join(folder, "network.json"), JSON.stringify(layout));
    expect(readNetwork(join(folder, "network.json"))).toEqual({
      inputs: [["0", "1"]],
      output: ["1"],
      sizes: new Map().set("0", 2n).set("1", 3n),
    });
  });
});

it("takes logarithms of zero and of costs beyond a double", () => {
  expect([0n, 1n, 8n, 2n ** 1100n].map(log2)).toEqual([0, 0, 3, 1100]);
});
