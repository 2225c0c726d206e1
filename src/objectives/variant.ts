/** Ordered steps, in which parallel bonds fuse and are cut to at most `chi`. */
export interface CompressedVariant {
  readonly kind: "compressed";
  readonly chi: number;
  /** Cut a tensor's bonds just before it is used, instead of just after it is made. */
  readonly compressLate: boolean;
}

/** A way of contracting other than once and exactly, as plain data about one network. */
export type Variant = CompressedVariant;
