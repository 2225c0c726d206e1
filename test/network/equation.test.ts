import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { TreeBuilder } from "../../src/api/tree-builder.js";
import { parseNetwork } from "../../src/network/equation.js";
import { getSymbol } from "../../src/network/symbols.js";
import { expectError } from "../support/networks.js";

const parse = (equation: string, shapes: string) => parseNetwork(equation, JSON.parse(shapes));

test("every known case keeps its shapes, and has the shape of numpy's result", () => {
  const file = new URL("../../fixtures/cases/einsum.json", import.meta.url);
  for (const known of JSON.parse(readFileSync(file, "utf8"))) {
    const shapes = known.operands.map((operand) => operand.shape);
    const { inputs, output, sizes } = parseNetwork(known.equation, shapes);
    const shapeOf = (term: string[]) => term.map((label) => sizes[label]);
    expect(inputs.map(shapeOf)).toEqual(shapes);
    expect(shapeOf(output), known.equation).toEqual(known.expected.shape);
  }
});

test("an implicit output is the ellipsis, then the single labels by code point", () => {
  expect(parse("😀b, \uffeeAa b", "[[2,3],[4,5,6,3]]").output).toEqual(["A", "a", "\uffee", "😀"]);
  const { output, sizes } = parse("z...b,...b", "[[2,3,1,5],[4,5]]");
  expect(output.map((label) => sizes[label])).toEqual([3, 4, 2]);
});

test("a broadcast axis is not costed at full size", () => {
  const builder = TreeBuilder.fromEquation("nu,uv,nv->n", JSON.parse("[[1000,20],[20,20],[1,20]]"));
  builder.contractPair(0, builder.contractPair(1, 2));
  expect(builder.build().totalFlops()).toBe(20_400);
});

test.each([
  ["ab,bc->ac", "[[2,2],[3,2]]", /"b" has size 2 in operand 0, but 3 in operand 1/],
  ["aa->a", "[[1,3]]", /"a" has sizes 1 and 3 in operand 0/],
  ["...,...", "[[2],[3]]", /under the ellipsis has size 2 in operand 0/],
  ["a...->a", "[[2,3]]", /output needs one/],
  ["...a...", "[[2]]", /more than one ellipsis/],
  ["a.b", "[[2,3]]", /"\.", which cannot be a label/],
  ["a->b", "[[2]]", /"b" is in no input/],
  ["a->aa", "[[2]]", /"a" appears twice/],
  ["a->a->a", "[[2]]", /more than one "->"/],
  ["a,b", "[[2]]", /2 operands/],
  ["a,bc", "[[2],[3]]", /operand 1 has 1 axes/],
  ["a", "[[2.5]]", /operand 0 holds 2.5/],
])("%s with %s is refused", (equation, shapes, message) => {
  expectError(() => parse(equation, shapes), "INVALID_NETWORK", message);
});

test("getSymbol agrees with cotengra, and every symbol can stand in an equation", () => {
  expect([0, 25, 26, 51, 52, 55_155, 55_156].map(getSymbol).join("")).toBe("azAZÀ\ud7ff\ue000");
  const symbols = Array.from({ length: 70_000 }, (_, i) => getSymbol(i));
  expect(parseNetwork(symbols.join(""), [symbols.map(() => 1)]).inputs).toEqual([symbols]);
  expectError(() => getSymbol(-1), "INVALID_ARGUMENT", /-1/);
});
