import { expect, it } from "vitest";
import { einsumAsync, einsumTree } from "../../../dist/index.js";
import { filled } from "./naive.js";

const equation = "abx,bc,cdy,da->yx";
const shapes = [
  [160, 160, 6],
  [160, 160],
  [160, 160, 5],
  [160, 160],
];
const arrays = shapes.map((shape, k) => filled(shape, (at) => Math.sin(at * at + k)));
const whole = einsumTree(equation, shapes);
const tree = whole.removeInd("x").removeInd("y").removeInd("a");

it("gives the same bits on any number of threads", async () => {
  const fractions: number[] = [];
  const alone = tree.contract(arrays, {
    parallel: 1,
    onProgress: ({ fraction }) => fractions.push(fraction),
  });
  expect(fractions.length).toBeGreaterThan(2);
  expect(fractions.at(-1)).toBe(1);
  expect(tree.contract(arrays, { parallel: 2 })).toEqual(alone);
  expect(await tree.contractAsync(arrays, { parallel: 3 })).toEqual(alone);
  const unsliced = await einsumAsync(equation, arrays);
  const { mantissa, exponent } = await tree.contractAsync(arrays, { stripExponent: true });
  alone.data.forEach((value, at) => {
    expect(unsliced.data[at]).toBeCloseTo(value, 6);
    expect(mantissa.data[at] * 10 ** exponent).toBeCloseTo(value, 6);
  });
});

it("ends with ABORTED", async () => {
  const abortingOptions = () => {
    const controller = new AbortController();
    return { signal: controller.signal, onProgress: () => controller.abort() };
  };
  await expect(tree.contractAsync(arrays, abortingOptions())).rejects.toMatchObject({
    code: "ABORTED",
  });
  expect(() => tree.contract(arrays, abortingOptions())).toThrow(/aborted/);
  await expect(einsumAsync("a", [[1]], { signal: AbortSignal.abort() })).rejects.toThrow(/aborted/);
});
