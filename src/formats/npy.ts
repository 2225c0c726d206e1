import { EinpathError } from "../common/errors.js";
import {
  elementBytes,
  type ElementType,
  formatHeader,
  type NpyHeader,
  parseHeader,
  viewOf,
} from "./npy-header.js";

/** The most memory that the arrays of one file may take once they are read. */
export const MAX_ARRAY_BYTES = 2 ** 32 - 2 ** 20;

/** A row-major array with complex values interleaved, which can stand wherever a `Tensor` does. */
export interface NpyArray {
  data: Float32Array | Float64Array;
  shape: number[];
  dtype: "float32" | "float64" | "complex64" | "complex128";
}

type ReadNumber = (view: DataView, at: number, littleEndian: boolean) => number;

function halfToNumber(bits: number): number {
  const sign = bits & 0x8000 ? -1 : 1;
  const [exponent, fraction] = [(bits >> 10) & 0x1f, bits & 0x3ff];
  if (exponent === 0x1f) return fraction === 0 ? sign * Infinity : NaN;
  return sign * (exponent === 0 ? fraction * 2 ** -24 : (0x400 + fraction) * 2 ** (exponent - 25));
}

/** For each stored type, the dtype that it becomes and how to read one real number of it. */
const DECODERS: Record<ElementType, readonly [NpyArray["dtype"], ReadNumber]> = {
  b1: ["float64", (view, at) => (view.getUint8(at) === 0 ? 0 : 1)],
  i1: ["float64", (view, at) => view.getInt8(at)],
  i2: ["float64", (view, at, little) => view.getInt16(at, little)],
  i4: ["float64", (view, at, little) => view.getInt32(at, little)],
  i8: ["float64", (view, at, little) => Number(view.getBigInt64(at, little))],
  u1: ["float64", (view, at) => view.getUint8(at)],
  u2: ["float64", (view, at, little) => view.getUint16(at, little)],
  u4: ["float64", (view, at, little) => view.getUint32(at, little)],
  u8: ["float64", (view, at, little) => Number(view.getBigUint64(at, little))],
  f2: ["float32", (view, at, little) => halfToNumber(view.getUint16(at, little))],
  f4: ["float32", (view, at, little) => view.getFloat32(at, little)],
  f8: ["float64", (view, at, little) => view.getFloat64(at, little)],
  c8: ["complex64", (view, at, little) => view.getFloat32(at, little)],
  c16: ["complex128", (view, at, little) => view.getFloat64(at, little)],
};

const STORED_AS = { float32: "f4", float64: "f8", complex64: "c8", complex128: "c16" } as const;

/** Refuses arrays that would take more than `MAX_ARRAY_BYTES` together. */
export function checkArrayBytes(headers: readonly NpyHeader[], owner: string): void {
  let bytes = 0;
  for (const { type, count } of headers)
    bytes += count * elementBytes(STORED_AS[DECODERS[type][0]]);
  if (bytes <= MAX_ARRAY_BYTES) return;
  throw new EinpathError(
    "LIMIT_EXCEEDED",
    `${owner} would take ${bytes} bytes once read, but the limit is ${MAX_ARRAY_BYTES}.`,
  );
}

/** A function that gives the row-major position of each element in turn, in the file's order. */
function positions({ shape, fortranOrder }: NpyHeader): () => number {
  let position = 0;
  if (!fortranOrder) return () => position++;
  // Axes of size 1 would lengthen every carry, and move nothing.
  const sizes = shape.filter((size) => size > 1);
  const strides = sizes.map(() => 1);
  for (let axis = sizes.length - 1; axis > 0; axis--)
    strides[axis - 1] = strides[axis] * sizes[axis];
  const counters = sizes.map(() => 0);
  return () => {
    const current = position;
    for (let axis = 0; axis < sizes.length; axis++) {
      position += strides[axis];
      if (++counters[axis] < sizes[axis]) break;
      position -= strides[axis] * sizes[axis];
      counters[axis] = 0;
    }
    return current;
  };
}

/** Reads a .npy file. Integers and bools become float64, and float16 becomes float32. */
export function readNpy(bytes: Uint8Array, owner: string): NpyArray {
  const header = parseHeader(bytes, bytes.length, owner);
  checkArrayBytes([header], owner);
  const { type, count, littleEndian } = header;
  const [dtype, read] = DECODERS[type];
  const parts = type.startsWith("c") ? 2 : 1;
  const step = elementBytes(type) / parts;
  const isSingle = dtype === "float32" || dtype === "complex64";
  const data = isSingle ? new Float32Array(count * parts) : new Float64Array(count * parts);
  const view = viewOf(bytes);
  const nextPosition = positions(header);
  for (let at = header.dataOffset; at < bytes.length; at += step * parts) {
    const target = nextPosition() * parts;
    data[target] = read(view, at, littleEndian);
    if (parts === 2) data[target + 1] = read(view, at + step, littleEndian);
  }
  return { data, shape: [...header.shape], dtype };
}

/** The bytes that `numpy.save` writes for the same array. */
export function writeNpy({ data, shape, dtype }: NpyArray): Uint8Array {
  const header = formatHeader(STORED_AS[dtype], shape);
  const bytes = new Uint8Array(header.length + data.byteLength);
  bytes.set(header);
  const view = viewOf(bytes.subarray(header.length));
  if (data instanceof Float32Array) {
    for (let i = 0; i < data.length; i++) view.setFloat32(i * 4, data[i], true);
  } else {
    for (let i = 0; i < data.length; i++) view.setFloat64(i * 8, data[i], true);
  }
  return bytes;
}
