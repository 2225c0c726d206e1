import type { ContractionSpec, DType, FloatArray, ScaledData, SliceRange } from "../types.js";

/** The most memory that a contraction can use inside the module. */
export const MAX_MODULE_BYTES = 2 ** 32 - 2 ** 20;

export interface EngineOptions {
  readonly dtype: DType;
  /** Keeps values near 1, and their scale in the exponent. */
  readonly stripExponent?: boolean;
  /** Ends a slice at its first intermediate that is all zero. */
  readonly checkZero?: boolean;
  /** The most module memory to use. The constructor throws MEMORY_LIMIT if it needs more. */
  readonly maxBytes?: number;
  /** The threads that share a large step, the caller included. 1 by default. */
  readonly threads?: number;
}

/** The least module memory that a run needs: inputs, intermediates and one chunk of the output. */
export declare function estimateBytes(spec: ContractionSpec, dtype: DType): number;

/** A compiled contraction. Once `shouldStop` returns true, a run ends with a meaningless result. */
export declare class Engine {
  constructor(spec: ContractionSpec, options: EngineOptions);
  /** The sum of a range of slices, in a fresh array of the whole output's shape. */
  run(inputs: readonly FloatArray[], slices?: SliceRange, shouldStop?: () => boolean): ScaledData;
  /** Sets the inputs of `runLoaded` and `runChunk`. They must not change while in use. */
  load(inputs: readonly FloatArray[]): void;
  runLoaded(slices?: SliceRange, shouldStop?: () => boolean): ScaledData;
  /**
   * One chunk of the output, in which sliced output axes have size 1. Given a number, it sums all
   * that chunk's slices; given a range, which must lie within one chunk, only those.
   */
  runChunk(chunk: number | bigint | SliceRange, shouldStop?: () => boolean): ScaledData;
}
