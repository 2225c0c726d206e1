import { EinpathError } from "../../common/errors.js";
import { WATCH } from "../../kernels/contract-kernel.js";
import type { ContractionSpec, DType, FloatArray, ScaledData, SliceRange } from "../types.js";
import { Executor } from "./executor.js";
import { buildGraph, type Graph, slicedInOrder } from "./graph.js";
import type { Machine } from "./machine.js";
import { type MemoryPlan, planMemory, planWithReuse } from "./memory-plan.js";
import { allocate, layOutOutput, type OutputLayout, ScaledSum, toBaseTen } from "./output.js";
import { compile, FORMATS } from "./program.js";

/** The most memory that tensors can take inside the module. The rest is for ops and scratch space. */
export const MAX_MODULE_BYTES = 2 ** 32 - 2 ** 26;

/** Without `maxBytes`, keeping results between slices may take this share more, plus these bytes. */
const REUSE_SHARE = 0.25;
const REUSE_BYTES = 2 ** 24;
/** The slices of a chunk of up to this many numbers are summed in double precision. */
const PRECISE_LENGTH = 2 ** 16;

/** How an engine runs. */
export interface EngineOptions {
  readonly dtype: DType;
  /** Keeps values near 1, and their scale in the exponent. It implies `checkZero`. */
  readonly stripExponent?: boolean;
  /** Ends a slice at its first intermediate that is all zero. */
  readonly checkZero?: boolean;
  /** A limit on what `estimateBytes` counts. The constructor throws MEMORY_LIMIT if it needs more. */
  readonly maxBytes?: number;
  /** The threads that share a large step, the caller included. 1 by default. */
  readonly threads?: number;
}

/** With an index of size 0 every sum is empty, so there is nothing to run. */
function isEmpty({ axes, sizes }: ContractionSpec): boolean {
  return axes.items.some((index) => sizes[index] === 0);
}

/**
 * The least module memory that a run needs for its inputs, intermediates and the result of one
 * slice. The ops and the scratch space of each thread come on top.
 */
export function estimateBytes(spec: ContractionSpec, dtype: DType): number {
  return isEmpty(spec) ? 0 : planMemory(buildGraph(spec, false), FORMATS[dtype].bytes, 0).bytes;
}

function planWithin(spec: ContractionSpec, options: EngineOptions): [Graph, MemoryPlan] {
  const { dtype, maxBytes, stripExponent = false } = options;
  const { bytes } = FORMATS[dtype];
  const limit = Math.min(maxBytes ?? Infinity, MAX_MODULE_BYTES);
  const graph = buildGraph(spec, stripExponent);
  const least = planMemory(graph, bytes, 0);
  if (least.bytes > limit) {
    // Whole inputs can be rescaled in place of their slices, at some cost in range.
    if (stripExponent) return planWithin(spec, { dtype, maxBytes });
    throw new EinpathError(
      "MEMORY_LIMIT",
      `The contraction needs ${least.bytes} bytes, but the limit is ${limit}.`,
    );
  }
  if (spec.sliced.length === 0) return [graph, least];
  const budget = Math.min(limit, maxBytes ?? least.bytes * (1 + REUSE_SHARE) + REUSE_BYTES);
  return [graph, planWithReuse(graph, bytes, budget) ?? least];
}

function createExecutor(spec: ContractionSpec, options: EngineOptions): Executor {
  const { dtype, stripExponent, checkZero, threads = 1 } = options;
  const [graph, memory] = planWithin(spec, options);
  const watch = stripExponent ? WATCH.scale : checkZero ? WATCH.zero : WATCH.nothing;
  const scaledInputs = stripExponent ? graph.directInputs : [];
  return new Executor(compile(spec, graph, memory, dtype), { dtype, watch, threads, scaledInputs });
}

function productOf(sizes: readonly number[]): bigint {
  return sizes.reduce((product, size) => product * BigInt(size), 1n);
}

/** A compiled contraction. Once `shouldStop` returns true, a run ends with a meaningless result. */
export class Engine {
  readonly #executor: Executor | undefined;
  readonly #layout: OutputLayout;
  readonly #isDouble: boolean;
  readonly #stripsExponent: boolean;
  /** The size of each sliced index. */
  readonly #radices: number[];
  readonly #allSlices: SliceRange;
  readonly #slicesPerChunk: bigint;
  #isLoaded = false;

  constructor(spec: ContractionSpec, options: EngineOptions) {
    const { bytes, width } = FORMATS[options.dtype];
    const sliced = slicedInOrder(spec);
    this.#executor = isEmpty(spec) ? undefined : createExecutor(spec, options);
    this.#layout = layOutOutput(spec, sliced, width);
    this.#isDouble = bytes / width === 8;
    this.#stripsExponent = options.stripExponent ?? false;
    this.#radices = sliced.map((index) => spec.sizes[index]);
    this.#allSlices = { first: 0n, count: Number(productOf(this.#radices)) };
    this.#slicesPerChunk = productOf(this.#radices.slice(this.#layout.digitStrides.length));
  }

  /** The sum of a range of slices, in a fresh array of the whole output's shape. */
  run(inputs: readonly FloatArray[], slices?: SliceRange, shouldStop?: () => boolean): ScaledData {
    this.load(inputs);
    try {
      return this.runLoaded(slices, shouldStop);
    } finally {
      this.unload();
    }
  }

  /** Sets the inputs of `runLoaded` and `runChunk`. They must not change while in use. */
  load(inputs: readonly FloatArray[]): void {
    this.#executor?.setInputs(inputs);
    this.#isLoaded = true;
  }

  /** Lets go of the inputs and of the module's memory, as `run` does when it ends. */
  unload(): void {
    this.#executor?.release();
    this.#isLoaded = false;
  }

  /** `run` on the loaded inputs. Work that slices have in common carries over between calls. */
  runLoaded(slices = this.#allSlices, shouldStop?: () => boolean): ScaledData {
    return this.#sum(slices, this.#layout.length, shouldStop);
  }

  /**
   * One chunk of the output, in which sliced output axes have size 1. Given a number, it sums all
   * that chunk's slices; given a range, which must lie within one chunk, only those.
   */
  runChunk(chunk: number | bigint | SliceRange, shouldStop?: () => boolean): ScaledData {
    const count = this.#slicesPerChunk;
    const slices =
      typeof chunk === "object" ? chunk : { first: BigInt(chunk) * count, count: Number(count) };
    return this.#sum(slices, this.#layout.chunkLength, shouldStop);
  }

  /** `length` is that of the whole output or of one chunk. */
  #sum(slices: SliceRange, length: number, shouldStop?: () => boolean): ScaledData {
    if (!this.#isLoaded) throw new EinpathError("INVALID_ARGUMENT", "No inputs are loaded.");
    const executor = this.#executor;
    const data = allocate(length, this.#isDouble);
    if (!executor || slices.count === 0) return { data, exponent: 0 };
    const digits = this.#digitsOf(slices.first);
    const machine = executor.begin();
    let exponent: number;
    try {
      if (slices.count === 1 && length === this.#layout.chunkLength) {
        exponent = executor.runSlice(machine, digits, shouldStop) ?? -Infinity;
        if (exponent > -Infinity) copy(executor.numbers(machine), executor.resultStart, data);
      } else {
        const total = new ScaledSum(data);
        this.#addSlices(executor, machine, total, digits, slices.count, shouldStop);
        exponent = total.exponent;
      }
    } finally {
      executor.end(machine);
    }
    return this.#stripsExponent ? toBaseTen(data, exponent) : { data, exponent: 0 };
  }

  #addSlices(
    executor: Executor,
    machine: Machine,
    total: ScaledSum,
    digits: number[],
    count: number,
    shouldStop?: () => boolean,
  ): void {
    const { chunkLength, digitStrides } = this.#layout;
    const isOneChunk = total.data.length === chunkLength;
    const addToTotal = (
      source: FloatArray,
      start: number,
      exponent: number,
      offset: number,
    ): void => {
      if (isOneChunk) total.add(source, start, exponent);
      else total.addChunk(source, start, exponent, this.#layout, offset);
    };
    const chunk =
      chunkLength <= PRECISE_LENGTH ? new ScaledSum(new Float64Array(chunkLength)) : undefined;
    const numbers = executor.numbers(machine);
    for (let left = count; left > 0; left--) {
      const exponent = executor.runSlice(machine, digits, shouldStop);
      if (exponent === undefined) return;
      const offset = digitStrides.reduce((sum, stride, digit) => sum + stride * digits[digit], 0);
      const endsChunk = this.#advance(digits) < digitStrides.length || left === 1;
      if (!chunk) {
        addToTotal(numbers, executor.resultStart, exponent, offset);
        continue;
      }
      chunk.add(numbers, executor.resultStart, exponent);
      if (!endsChunk) continue;
      addToTotal(chunk.data, 0, chunk.exponent, offset);
      chunk.clear();
    }
  }

  #digitsOf(slice: bigint): number[] {
    const digits = this.#radices.map(() => 0);
    for (let digit = digits.length - 1, rest = slice; digit >= 0 && rest > 0n; digit--) {
      const radix = BigInt(this.#radices[digit]);
      digits[digit] = Number(rest % radix);
      rest /= radix;
    }
    return digits;
  }

  /** Moves to the next slice, and returns the first digit that changed. */
  #advance(digits: number[]): number {
    let digit = digits.length - 1;
    while (digit >= 0 && ++digits[digit] === this.#radices[digit]) digits[digit--] = 0;
    return digit;
  }
}

function copy(source: FloatArray, start: number, target: FloatArray): void {
  // Making a view costs more than copying a few numbers.
  if (target.length > 64) target.set(source.subarray(start, start + target.length));
  else for (let k = 0; k < target.length; k++) target[k] = source[start + k];
}
