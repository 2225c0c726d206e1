import { EinpathError } from "../common/errors.js";
import type { Lists } from "../common/lists.js";
import { quote } from "../common/text.js";
import { createNetwork, type Network } from "./network.js";

/** Names an index. `1` and `"1"` are one label. */
export type Label = string | number;
/** The labels of one tensor. A string is split by code point. */
export type Term = string | readonly Label[];
/** The size of each index. An array is indexed by integer label. */
export type Sizes =
  Readonly<Record<string, number>> | ReadonlyMap<Label, number> | readonly number[];

/** A network as its user wrote it, beside the integer form that the algorithms use. */
export interface LabelledNetwork {
  readonly inputs: readonly (readonly Label[])[];
  readonly output: readonly Label[];
  /** The label of each index id, as first given. */
  readonly labels: readonly Label[];
  /** The index id of `String(label)`. */
  readonly ids: ReadonlyMap<string, number>;
  /** The id of every axis of every input, repeated and lone indices included. */
  readonly axes: Lists;
  readonly outputIds: Int32Array;
  readonly network: Network;
}

export const MAX_TENSORS = 5_000_000;
export const MAX_AXES = 15_000_000;

function invalid(message: string): EinpathError {
  return new EinpathError("INVALID_NETWORK", message);
}

export function readTerm(term: unknown, owner: () => string): Label[] {
  if (typeof term === "string") return Array.from(term);
  if (!Array.isArray(term)) {
    throw invalid(`${owner()} must be a string or a list of labels, but got ${quote(term)}.`);
  }
  const labels: unknown[] = [...(term as unknown[])];
  for (const label of labels) {
    if (typeof label === "string" || Number.isFinite(label)) continue;
    throw invalid(`${owner()} holds ${quote(label)}, but a label is a string or a finite number.`);
  }
  return labels as Label[];
}

function sizeReader(sizes: unknown): (key: string) => unknown {
  if (sizes instanceof Map) {
    const byKey = new Map<string, unknown>();
    for (const [label, size] of sizes as Map<unknown, unknown>) {
      const key = String(label);
      if (byKey.has(key) && byKey.get(key) !== size) {
        throw invalid(`Index ${quote(key)} has two sizes, one as a number and one as a string.`);
      }
      byKey.set(key, size);
    }
    return (key) => byKey.get(key);
  }
  if (typeof sizes !== "object" || sizes === null) {
    throw invalid(`sizes must be an object or a Map from label to size, but got ${quote(sizes)}.`);
  }
  // A plain object inherits no numbers, which saves a second look-up.
  const isPlain = Object.getPrototypeOf(sizes) === Object.prototype;
  return (key) => {
    const size = (sizes as Record<string, unknown>)[key];
    if (isPlain && typeof size === "number") return size;
    return Object.prototype.propertyIsEnumerable.call(sizes, key) ? size : undefined;
  };
}

function checkSize(size: unknown, label: Label, tensor: number): number {
  if (Number.isSafeInteger(size) && (size as number) >= 0) return size as number;
  const index = `Index ${quote(label)} of input ${tensor}`;
  if (size === undefined) throw invalid(`${index} has no size.`);
  throw invalid(`${index} has size ${quote(size)}; a size is a whole number from 0 to 2^53 - 1.`);
}

export function readInputs(inputs: unknown): Label[][] {
  if (!Array.isArray(inputs)) {
    throw invalid(`inputs must be a list of terms, but got ${quote(inputs)}.`);
  }
  if (inputs.length === 0) throw invalid("A network needs at least one input.");
  if (inputs.length > MAX_TENSORS) {
    throw new EinpathError(
      "LIMIT_EXCEEDED",
      `The network has ${inputs.length} tensors; the limit is ${MAX_TENSORS}.`,
    );
  }
  let numAxes = 0;
  return Array.from(inputs as unknown[], (term, tensor) => {
    if (typeof term === "string" || Array.isArray(term)) numAxes += term.length;
    if (numAxes > MAX_AXES) {
      throw new EinpathError("LIMIT_EXCEEDED", `The inputs have more than ${MAX_AXES} axes.`);
    }
    return readTerm(term, () => `Input ${tensor}`);
  });
}

/** Validates a network and numbers its indices in order of first appearance. */
export function labelNetwork(inputs: readonly Term[], output: Term, sizes: Sizes): LabelledNetwork {
  const terms = readInputs(inputs);
  const outputLabels = readTerm(output, () => "The output");
  const sizeOf = sizeReader(sizes);

  const ids = new Map<string, number>();
  const labels: Label[] = [];
  const indexSizes: number[] = [];
  const start = new Int32Array(terms.length + 1);
  terms.forEach((term, tensor) => (start[tensor + 1] = start[tensor] + term.length));
  const axes = { start, items: new Int32Array(start[terms.length]) };
  for (let tensor = 0, axis = 0; tensor < terms.length; tensor++) {
    for (const label of terms[tensor]) {
      const key = typeof label === "string" ? label : String(label);
      let id = ids.get(key);
      if (id === undefined) {
        ids.set(key, (id = labels.push(label) - 1));
        indexSizes.push(checkSize(sizeOf(key), label, tensor));
      }
      axes.items[axis++] = id;
    }
  }

  const isOutput = new Uint8Array(labels.length);
  const outputIds = Int32Array.from(outputLabels, (label) => {
    const id = ids.get(String(label));
    if (id === undefined) throw invalid(`Output index ${quote(label)} is in no input.`);
    if (isOutput[id]) throw invalid(`Output index ${quote(label)} appears twice in the output.`);
    isOutput[id] = 1;
    return id;
  });

  for (const term of terms) Object.freeze(term);
  return {
    inputs: Object.freeze(terms),
    output: Object.freeze(outputLabels),
    labels,
    ids,
    axes,
    outputIds,
    network: createNetwork(axes, isOutput, new Float64Array(indexSizes)),
  };
}

export function isSameList<T>(a: ArrayLike<T>, b: ArrayLike<T>): boolean {
  if (a.length !== b.length) return false;
  for (let i = 0; i < a.length; i++) if (a[i] !== b[i]) return false;
  return true;
}

/** Whether two networks have the same labels, in the same places, with the same sizes. */
export function isSameNetwork(a: LabelledNetwork, b: LabelledNetwork): boolean {
  return (
    isSameList(a.axes.start, b.axes.start) &&
    isSameList(a.axes.items, b.axes.items) &&
    isSameList(a.labels, b.labels) &&
    isSameList(a.output, b.output) &&
    isSameList(a.network.sizes, b.network.sizes)
  );
}
