import fc from "fast-check";
import { expect, test } from "vitest";
import { recount } from "../../bench/recount.mjs";
import { ContractionTree } from "../../src/api/contraction-tree.js";
import { linearToSsa, ssaToLinear } from "../../src/tree/paths.js";
import { cases, expectError, longChain, SEEDED, treeOf } from "../support/networks.js";

const follow = (options: object) =>
  ContractionTree.fromPath(
    ["ab", "bc", "cd", "de"],
    "ae",
    { a: 2, b: 3, c: 4, d: 5, e: 6 },
    options,
  );
const ssaText = (options: object) => JSON.stringify(follow(options).getSsaPath());

test("a valid path is followed exactly, and converts like a shrinking list", () => {
  fc.assert(
    fc.property(cases({ maxTensors: 40 }), (example) => {
      let list = example.inputs.map((_, id) => id);
      const path = example.ssaPath.map((ids, step) => {
        const positions = ids.map((id) => list.indexOf(id));
        list = [...list.filter((id) => !ids.includes(id)), example.inputs.length + step];
        return positions;
      });
      const ascending = path.map((positions) => positions.toSorted((a, b) => a - b));
      expect(linearToSsa(path)).toEqual(example.ssaPath);
      expect(ssaToLinear(example.ssaPath)).toEqual(ascending);
      expect(treeOf(example).getSsaPath()).toEqual(example.ssaPath);
      expect(treeOf(example).getPath()).toEqual(ascending);
    }),
    SEEDED,
  );
});

test("an incomplete path converts given the number of inputs", () => {
  expect(linearToSsa([[2, 3], [2]], 4)).toEqual([[2, 3], [4]]);
  expect(ssaToLinear([[2, 3], [4]], 4)).toEqual([[2, 3], [2]]);
  expectError(() => ssaToLinear([], 0), "INVALID_ARGUMENT", /numInputs/);
});

test("steps may have one operand or many", () => {
  expect(ssaText({ path: [[0], [0, 3], [0, 1], [0, 1]] })).toBe("[[1,0],[2,3],[4,5]]");
  const tree = follow({
    ssaPath: [
      [1, 2, 3],
      [0, 4],
    ],
  });
  expect(tree.children(tree.root)).toEqual([0, tree.nodeOf(0b1110n)]);
});

test("autocomplete keeps the steps that were given", () => {
  fc.assert(
    fc.property(cases(), fc.nat(6), (example, length) => {
      const { inputs, output, sizes } = example;
      const ssaPath = example.ssaPath.slice(0, length);
      const tree = ContractionTree.fromPath(inputs, output, sizes, { ssaPath, autocomplete: true });
      expect(tree.getSsaPath().slice(0, length)).toEqual(ssaPath);
      expect(tree.exactStats().flops).toBe(recount(example, { ssaPath: tree.getSsaPath() }).flops);
    }),
    SEEDED,
  );
});

test("edge paths give cotengra's trees", () => {
  expect(ssaText({ edgePath: "bcd" })).toBe("[[0,1],[2,4],[3,5]]");
  expect(ssaText({ edgePath: ["d", "b", "c", "c", "a"] })).toBe("[[2,3],[0,1],[4,5]]");
  expect(ssaText({ edgePath: "cb", autocomplete: true })).toBe("[[1,2],[0,4],[3,5]]");
});

test("a long edge path takes near linear time", () => {
  const { inputs, output, sizes } = longChain(70_000, { hub: true });
  const edgePath = inputs.map((term) => term[0]);
  expect(ContractionTree.fromPath(inputs, output, sizes, { edgePath }).maxSize()).toBe(8);
});

test.each([
  ['{"ssaPath":[[0,1],[2,3]]}', /leaves 2 tensors.*autocomplete/],
  ['{"ssaPath":[[1,1],[2,3],[4,5]]}', /Step 0 names operand 1 twice/],
  ['{"ssaPath":[[0,1],[1,2],[4,5]]}', /Step 1 names tensor 1, which step 0 already used/],
  ['{"ssaPath":[[0,4]]}', /only 0 to 3 exist/],
  ['{"path":[[0,1],[0,3]]}', /Step 1 names position 3, but the last is 2/],
  ['{"path":[[0,-1]]}', /holds -1/],
  ['{"path":[0,1]}', /Step 0 must be a list/],
  ['{"path":"greedy"}', /list of steps/],
  ['{"edgePath":"bz"}', /"z" is in no input/],
  ['{"path":[],"ssaPath":[]}', /exactly one/],
  ["{}", /exactly one/],
])("%s is refused", (options, message) => {
  expectError(() => follow(JSON.parse(options)), "INVALID_PATH", message);
});
