import type { Runner } from "../parallel/crew.js";
import { Engine, type EngineOptions } from "./engine/engine.js";
import { outerSliced, type PartialSum } from "./output-sum.js";
import type { ContractionSpec, FloatArray, SliceRange } from "./types.js";

/** What a worker is sent once for a whole contraction. Its tasks are `SliceRange`s. */
export interface SliceJob {
  readonly kind: "contract";
  readonly spec: ContractionSpec;
  readonly options: EngineOptions;
  readonly inputs: readonly FloatArray[];
}

/** How many consecutive slices add up to one chunk of the output. */
export function slicesPerChunk(spec: ContractionSpec): bigint {
  const outer = new Set(outerSliced(spec));
  const inner = spec.sliced.filter((index) => !outer.has(index));
  return inner.reduce((count, index) => count * BigInt(spec.sizes[index]), 1n);
}

/** Sums a range of slices on a loaded engine: one partial sum for each chunk that it touches. */
export function sumRange(
  engine: Engine,
  spec: ContractionSpec,
  range: SliceRange,
  shouldStop?: () => boolean,
): PartialSum[] {
  const perChunk = slicesPerChunk(spec);
  const end = range.first + BigInt(range.count);
  const sums: PartialSum[] = [];
  for (let first = range.first; first < end && !shouldStop?.();) {
    const chunk = first / perChunk;
    const next = (chunk + 1n) * perChunk < end ? (chunk + 1n) * perChunk : end;
    const sum = engine.runChunk({ first, count: Number(next - first) }, shouldStop);
    sums.push({ ...sum, chunk: Number(chunk) });
    first = next;
  }
  return sums;
}

/** Prepares a worker for a contraction. */
export function createSliceRunner(job: SliceJob): Runner<SliceRange, PartialSum[]> {
  const engine = new Engine(job.spec, job.options);
  engine.load(job.inputs);
  return (range, isAborted) => sumRange(engine, job.spec, range, isAborted);
}
