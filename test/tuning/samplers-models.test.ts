import { expect, it } from "vitest";
import { Random } from "../../src/common/random.js";
import { GaussianProcess } from "../../src/tuning/models/gaussian-process.js";
import { expectedImprovement, gaussian } from "../../src/tuning/models/normal.js";
import {
  factorRow,
  inverseFrom,
  solveLower,
  solveUpper,
} from "../../src/tuning/models/triangular.js";

it("solves and inverts a matrix whose inverse is known", () => {
  // min(i, j) has a tridiagonal inverse. Dividing by i × j makes its factor uneven.
  const indices = [1, 2, 3, 4, 5];
  const packed = (entry: (i: number, j: number) => number): number[] =>
    indices.flatMap((i) => indices.slice(0, i).map((j) => entry(i, j)));
  const inverse = (i: number, j: number): number =>
    i * j * (i === j ? (i < 5 ? 2 : 1) : Math.abs(i - j) === 1 ? -1 : 0);
  const near = (values: number[]): unknown[] =>
    values.map((value): unknown => expect.closeTo(value, 9));
  const factor = Float64Array.from(packed((i, j) => Math.min(i, j) / (i * j)));
  for (const row of indices.keys()) factorRow(factor, row);
  expect([...inverseFrom(factor, 5)]).toEqual(near(packed(inverse)));
  const vector = Float64Array.of(0, 0, 1, 0, 0);
  solveLower(factor, 5, vector);
  solveUpper(factor, 5, vector);
  expect([...vector]).toEqual(near(indices.map((i) => inverse(i, 3))));
});

it.each([-12, -7, -5, -1, 0, 3])("integrates the expected improvement for a gain of %d", (gain) => {
  let integral = 0;
  for (let x = 0.0005; x < 30; x += 0.001) integral += x * Math.exp(-((x - gain) ** 2) / 8) * 0.001;
  expect(expectedImprovement(gain, 2) / (integral / Math.sqrt(8 * Math.PI))).toBeCloseTo(1, 2);
});

function trained(noise: number): { model: GaussianProcess; error: number } {
  const random = new Random(2);
  const model = new GaussianProcess(3);
  const inputs = Array.from({ length: 80 }, () =>
    Float64Array.from({ length: 3 }, () => random.uniform()),
  );
  const truths = inputs.map(([x]) => Math.sin(6 * x));
  const targets = Float64Array.from(truths, (truth) => truth + noise * gaussian(random));
  for (const input of inputs) model.add(input);
  for (let round = 0; round < 3; round++) model.fit(targets);
  const errors = model.condition(targets).map((mean, at) => mean - truths[at]);
  return { model, error: Math.hypot(...errors) / Math.sqrt(errors.length) };
}

it("learns whether scores are noisy", () => {
  expect(trained(0).error).toBeLessThan(0.002);
  expect(trained(0.3).error).toBeLessThan(0.15);
});

it("expects less of a place that is being tried, and only for that long", () => {
  const { model } = trained(0.1);
  const place = Float64Array.of(0.78, 0, 1);
  const before = model.improvement(place);
  expect(model.assuming([place], () => model.improvement(place))).toBeLessThan(before);
  expect(model.improvement(place)).toBe(before);
});
