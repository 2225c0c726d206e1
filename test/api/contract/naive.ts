import type { DType, Tensor } from "../../../src/index.js";

export const DTYPES: DType[] = ["float32", "float64", "complex64", "complex128"];

export function tensor(shape: number[], values: ArrayLike<number>, dtype: DType): Tensor {
  const isSingle = dtype === "float32" || dtype === "complex64";
  return { data: isSingle ? Float32Array.from(values) : Float64Array.from(values), shape, dtype };
}

export function filled(shape: number[], value: (at: number) => number, dtype: DType = "float64") {
  const length = shape.reduce((a, b) => a * b, dtype.startsWith("complex") ? 2 : 1);
  return tensor(
    shape,
    Array.from({ length }, (_, at) => value(at)),
    dtype,
  );
}

/** 1, 2, 3, … in a shape. */
export const counting = (...shape: number[]): Tensor => filled(shape, (at) => at + 1);

/** Without negative zeros, which sums in another order may or may not give. */
export const numbers = ({ data }: { data: ArrayLike<number> }): number[] =>
  Array.from(data, (value) => value + 0);

/** Sums over every value of every label. The operands are complex, and so is the result. */
export function naive(
  inputs: string[][],
  output: string[],
  sizes: Record<string, number>,
  arrays: Tensor[],
): number[] {
  const labels = [...new Set(inputs.flat())];
  const volume = (term: string[]): number => term.reduce((all, label) => all * sizes[label], 1);
  const result = new Array<number>(2 * volume(output)).fill(0);
  for (let point = 0; point < volume(labels); point++) {
    const valueOf = (label: string): number =>
      Math.floor(point / volume(labels.slice(0, labels.indexOf(label)))) % sizes[label];
    const place = (term: string[]): number =>
      2 * term.reduce((at, label) => at * sizes[label] + valueOf(label), 0);
    let [re, im] = [1, 0];
    inputs.forEach((term, k) => {
      const [a, b] = arrays[k].data.subarray(place(term));
      [re, im] = [re * a - im * b, re * b + im * a];
    });
    result[place(output)] += re;
    result[place(output) + 1] += im;
  }
  return result.map((value) => value + 0);
}
