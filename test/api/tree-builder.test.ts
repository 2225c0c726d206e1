import { expect, test } from "vitest";
import { TreeBuilder } from "../../src/api/tree-builder.js";
import { expectError } from "../support/networks.js";

const start = () => TreeBuilder.fromEquation("ab,bc,cd,de->ae", { a: 2, b: 3, c: 4, d: 5, e: 6 });

test("builds a tree step by step, and nodes keep their numbers", () => {
  const builder = start();
  const pair = builder.contractPair(3, 2);
  expect(builder.incompleteNodes()).toEqual([0, 1, pair]);
  expect(builder.isComplete()).toBe(false);
  const root = builder.contractNodes([0, 1, pair]);
  expect([builder.isComplete(), builder.incompleteNodes()]).toEqual([true, []]);
  const tree = builder.autocomplete().build();
  expect([tree.root, tree.children(pair)]).toEqual([root, [3, 2]]);
});

test("takes shapes, and autocompletes", () => {
  const builder = TreeBuilder.fromEquation(",ab,b->a", [[], [100, 100], [100]]);
  expect(builder.autocomplete().build().totalFlops()).toBe(10_100);
});

test("a refused step changes nothing", () => {
  const builder = start();
  builder.contractPair(0, 1);
  expectError(() => builder.contractPair(2, 0), "INVALID_PATH", /0 is already contracted/);
  expectError(() => builder.contractPair(2, 2), "INVALID_PATH", /2 is named twice/);
  expectError(() => builder.contractPair(2, 5), "INVALID_PATH", /5 does not exist/);
  expectError(() => builder.contractNodes([]), "INVALID_PATH", /one or more/);
  expectError(() => builder.build(), "INVALID_PATH", /3 nodes are left/);
  expect(builder.incompleteNodes()).toEqual([2, 3, 4]);
});

test("an ellipsis needs shapes", () => {
  expectError(() => TreeBuilder.fromEquation("a...", { a: 2 }), "INVALID_NETWORK", /shapes/);
});
