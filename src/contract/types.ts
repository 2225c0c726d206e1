import type { Lists } from "../common/lists.js";
import type { Steps } from "../tree/steps.js";

/** The element types that can be contracted. */
export type DType = "float32" | "float64" | "complex64" | "complex128";

/** The storage of a tensor. */
export type FloatArray = Float32Array | Float64Array;

/** A dense array in row-major order. Complex values are interleaved: real, then imaginary. */
export interface Tensor {
  /** The elements. */
  data: Float32Array | Float64Array;
  /** The size of each axis. */
  shape: number[];
  /** The type of the elements. */
  dtype: DType;
}

/** A tree and its network as plain data, which can be sent to another thread. */
export interface ContractionSpec {
  /** Every axis of every input as an index id, repeated and lone ones included. */
  readonly axes: Lists;
  /** The whole size of each index, whether or not it is sliced. */
  readonly sizes: Float64Array;
  /** The axes of the output, each index once. */
  readonly outputIds: Int32Array;
  readonly steps: Steps;
  /** The indices that run over all their values, in any order. */
  readonly sliced: readonly number[];
  /** The indices that are fixed to one value. */
  readonly projected: readonly (readonly [index: number, value: number])[];
}

/** Consecutive slices, numbered as by `tree.sliceKey`. */
export interface SliceRange {
  readonly first: bigint;
  readonly count: number;
}

/** The values `data` × 10^`exponent`. */
export interface ScaledData {
  readonly data: FloatArray;
  readonly exponent: number;
}
