import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { makeFixture, RECIPES } from "../../scripts/fixture-recipes.mjs";
import type { NetworkSpec } from "../../src/network/equation.js";
import * as generators from "../../src/network/generators.js";
import { formatEquation } from "../../src/network/symbols.js";
import { expectError } from "../support/networks.js";

const { circuitNetwork, latticeNetwork, matrixChainNetwork } = generators;
const { randomHypergraphNetwork, randomRegularNetwork } = generators;

const holdersOf = ({ inputs, sizes }: NetworkSpec) =>
  Object.keys(sizes).map((label) => [...inputs.keys()].filter((i) => inputs[i].includes(label)));

test("the fixtures are what the generators give", () => {
  const folder = new URL("../../fixtures/networks/", import.meta.url);
  const names = Object.keys(RECIPES);
  expect(readdirSync(folder).sort()).toEqual(names.map((name) => `${name}.json`).sort());
  for (const name of names) {
    const stored = JSON.parse(readFileSync(new URL(`${name}.json`, folder), "utf8"));
    expect(stored).toEqual(makeFixture(generators, name));
  }
});

test("a lattice bonds neighbours", () => {
  const bonds = holdersOf(latticeNetwork({ shape: [2, 3] })).map((pair) => pair.join(""));
  expect(bonds.sort()).toEqual(["01", "03", "12", "14", "25", "34", "45"]);
  const torus = latticeNetwork({ shape: [3, 4, 2, 1], cyclic: true });
  expect(torus.inputs.map((term) => term.length)).toEqual(Array(24).fill(5));
});

test.each([
  [1, 0],
  [2, 1],
  [6, 5],
  [9, 4],
  [40, 3],
])("%i tensors of degree %i make a simple regular graph", (numTensors, degree) => {
  const network = randomRegularNetwork({ numTensors, degree, seed: 0 });
  expect(network.inputs.map((term) => new Set(term).size)).toEqual(Array(numTensors).fill(degree));
  expect(new Set(holdersOf(network).map(String)).size).toBe((numTensors * degree) / 2);
});

test("a hypergraph follows its options and its seed", () => {
  const options = { numTensors: 9, numIndices: 60, numOutputs: 2, minSize: 3, maxSize: 5, seed: 0 };
  const network = randomHypergraphNetwork(options);
  expect(new Set(holdersOf(network).map((holders) => holders.length))).toEqual(new Set([2, 3, 4]));
  expect(new Set(Object.values(network.sizes))).toEqual(new Set([3, 4, 5]));
  expect(network.output).toHaveLength(2);
  expect(randomHypergraphNetwork(options)).toEqual(network);
  expect(randomHypergraphNetwork({ ...options, seed: 1 })).not.toEqual(network);
});

test("a chain is a product of matrices", () => {
  const { inputs, output } = matrixChainNetwork({ numTensors: 3 });
  expect(formatEquation(inputs, output)).toBe("ab,bc,cd->ad");
});

test("a circuit has states, one gate per bond in four layers, and measurements", () => {
  const { inputs, output } = circuitNetwork({ shape: [3, 3], depth: 4, numOutputs: 2, seed: 0 });
  expect(inputs.map((term) => term.length).join("")).toMatch(/^1{9}4{12}1{7}$/);
  expect(output).toHaveLength(2);
});

test("impossible requests are refused", () => {
  expectError(() => randomRegularNetwork({ numTensors: 5 }), "INVALID_OPTION", /must be even/);
  expectError(() => latticeNetwork({ shape: [2, 0] }), "INVALID_OPTION", /shape/);
  expectError(() => latticeNetwork({ shape: [1e6, 1e6] }), "LIMIT_EXCEEDED", /tensors/);
  expectError(() => matrixChainNetwork({ numTensors: 2, maxSize: 1 }), "INVALID_OPTION", /minSize/);
});
