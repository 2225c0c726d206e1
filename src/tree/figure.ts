import { log2Exact } from "../common/logarithms.js";

/** A cost as the nearest double, which may be infinite, and as a logarithm, which never is. */
export interface Figure {
  readonly value: number;
  /** 0 for a cost of 0. */
  readonly log2: number;
}

export function exactFigure(exact: bigint): Figure {
  return { value: Number(exact), log2: log2Exact(exact) };
}

/** `estimateLog2` is called only where `value` has overflowed. */
export function roundedFigure(value: number, estimateLog2: () => number): Figure {
  if (value === 0) return { value, log2: 0 };
  return { value, log2: Number.isFinite(value) ? Math.log2(value) : estimateLog2() };
}

/** The figure itself, or its logarithm to the base `log`. */
export function express({ value, log2 }: Figure, log: 2 | 10 | undefined): number {
  if (log === undefined) return value;
  if (log === 2) return log2;
  return value > 0 && Number.isFinite(value) ? Math.log10(value) : log2 * Math.log10(2);
}
