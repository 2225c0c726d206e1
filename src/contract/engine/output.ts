// Adds up slices, and puts chunks in their places. It all happens outside the module's memory.
import { EinpathError } from "../../common/errors.js";
import type { ContractionSpec, FloatArray, ScaledData } from "../types.js";

/** A sum takes a new exponent only for a term this many doublings above it, so rarely. */
const HEADROOM = 16;

/** Where the numbers of a chunk lie in the whole output. All lengths count real numbers. */
export interface OutputLayout {
  readonly length: number;
  readonly chunkLength: number;
  /** A chunk is made of runs of this many adjacent numbers. */
  readonly run: number;
  /** The axes that lead from run to run, innermost first. */
  readonly axes: readonly { readonly size: number; readonly stride: number }[];
  /** The stride of each sliced index of the output, in the order of the slices' digits. */
  readonly digitStrides: readonly number[];
}

/** `sliced` is in the order that numbers the slices. `width` is the real numbers in an element. */
export function layOutOutput(spec: ContractionSpec, sliced: number[], width: number): OutputLayout {
  const projected = new Map(spec.projected);
  const axes: { size: number; stride: number }[] = [];
  const digitStrides: number[] = [];
  let [length, chunkLength, run] = [width, width, width];
  for (const index of spec.outputIds.toReversed()) {
    const size = projected.has(index) ? 1 : spec.sizes[index];
    const digit = sliced.indexOf(index);
    if (digit >= 0) digitStrides[digit] = length;
    else {
      if (run === length) run *= size;
      else axes.push({ size, stride: length });
      chunkLength *= size;
    }
    length *= size;
  }
  return { length, chunkLength, run, axes, digitStrides };
}

/** An array of zeros. */
export function allocate(length: number, isDouble: boolean): FloatArray {
  try {
    return isDouble ? new Float64Array(length) : new Float32Array(length);
  } catch (cause) {
    const message = `The result needs ${length * (isDouble ? 8 : 4)} bytes, which the runtime refused.`;
    throw new EinpathError("MEMORY_LIMIT", message, { cause });
  }
}

/** The values `data` × 2^`exponent`, to which terms of any scale can be added. */
export class ScaledSum {
  readonly data: FloatArray;
  /** −∞ until something is added. */
  exponent = -Infinity;

  constructor(data: FloatArray) {
    this.data = data;
  }

  /** Adds the numbers from `source[start]` on, times 2^`exponent`, to all of the sum. */
  add(source: FloatArray, start: number, exponent: number): void {
    if (exponent === -Infinity) return;
    const { data } = this;
    const factor = this.#factorFor(exponent);
    for (let k = 0; k < data.length; k++) data[k] += factor * source[start + k];
  }

  /** The same for one chunk of the sum, which begins at `offset`. */
  addChunk(
    source: FloatArray,
    start: number,
    exponent: number,
    layout: OutputLayout,
    offset: number,
  ): void {
    if (exponent === -Infinity) return;
    const { data } = this;
    const { chunkLength, run, axes } = layout;
    const factor = this.#factorFor(exponent);
    const values = axes.map(() => 0);
    for (let from = start, to = offset; from < start + chunkLength; from += run) {
      for (let k = 0; k < run; k++) data[to + k] += factor * source[from + k];
      for (let axis = 0; axis < axes.length; axis++) {
        const { size, stride } = axes[axis];
        to += stride;
        if (++values[axis] < size) break;
        values[axis] = 0;
        to -= size * stride;
      }
    }
  }

  /** Starts again from zero. */
  clear(): void {
    this.data.fill(0);
    this.exponent = -Infinity;
  }

  #factorFor(exponent: number): number {
    if (exponent === this.exponent) return 1;
    if (exponent > this.exponent + HEADROOM) {
      if (this.exponent > -Infinity) multiply(this.data, 2 ** (this.exponent - exponent));
      this.exponent = exponent;
    }
    return 2 ** (exponent - this.exponent);
  }
}

function multiply(data: FloatArray, factor: number): void {
  for (let k = 0; k < data.length; k++) data[k] *= factor;
}

/** Turns `data` × 2^`exponent` into base 10, in place, with 1 as the largest number. */
export function toBaseTen(data: FloatArray, exponent: number): ScaledData {
  let largest = 0;
  for (let k = 0; k < data.length; k++) largest = Math.max(largest, Math.abs(data[k]));
  if (largest === 0) return { data, exponent: 0 };
  if (!Number.isFinite(largest)) largest = 1;
  for (let k = 0; k < data.length; k++) data[k] /= largest;
  return { data, exponent: exponent * Math.log10(2) + Math.log10(largest) };
}
