import { expect, it } from "vitest";
import { labelNetwork } from "../../src/network/labelled.js";

it("keeps the terms as they were written, whatever the caller does to them later", () => {
  const first = [1, "2", 1];
  const labelled = labelNetwork([first, [], "😀2", ["1", 2]], [], { 1: 2, 2: 3, "😀": 4 });
  first.fill("changed");
  const written = [[1, "2", 1], [], ["😀", "2"], ["1", 2]];
  expect([...labelled.axes.items]).toEqual([0, 1, 0, 2, 1, 0, 1]);
  expect(structuredClone(labelled).inputs).toEqual(written);
  expect(labelled.inputs).toEqual(written);
  expect([labelled.inputs, ...labelled.inputs].every((list) => Object.isFrozen(list))).toBe(true);
});

it("names the first input that holds an index without a size", () => {
  expect(() => labelNetwork(["a", "", "ba", "b"], "", { a: 2 })).toThrow(
    'Index "b" of input 2 has no size.',
  );
});
