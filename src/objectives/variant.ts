/** Ordered steps, in which parallel bonds fuse and are cut to at most `chi`. */
export interface CompressedVariant {
  readonly kind: "compressed";
  readonly chi: number;
  /** Cut a tensor's bonds just before it is used, instead of just after it is made. */
  readonly compressLate: boolean;
}

export const STRATEGIES = ["uniform", "dense", "linear"] as const;
/** How the settings are expected to be spread. */
export type MultiStrategy = (typeof STRATEGIES)[number];

/** What is expected of the settings. */
export interface Spread {
  readonly strategy: MultiStrategy;
  readonly numConfigs: number;
  /** Under "linear", the distinct settings that each variable index adds. */
  readonly coeff: number;
}

/** One network, evaluated for many settings of some variable indices. */
export interface MultiVariant extends Spread {
  readonly kind: "multi";
  /** The variable indices, in the order that a setting lists them. */
  readonly indices: readonly number[];
  /** The tensors that hold each. A `Network` would omit one that only a single tensor holds. */
  readonly holders: readonly (readonly number[])[];
}

/** A way of contracting other than once and exactly, as plain data about one network. */
export type Variant = CompressedVariant | MultiVariant;
