// Node.js only. A shard file is one line of JSON, followed by a .npy array.
import { createHash } from "node:crypto";
import * as v from "valibot";
import { EinpathError } from "../common/errors.js";
import { isRecord, wholeNumber } from "../common/options.js";
import { quote } from "../common/text.js";
import { nameOfFile, readBytes, readStart, writeFileAtomic } from "./files.js";
import { invalidFile } from "./npy-header.js";
import { MAX_ARRAY_BYTES, type NpyArray, readNpy, writeNpy } from "./npy.js";

const FORMAT = "einpath-shard";
const VERSION = 1;
const MAX_HEADER_BYTES = 2 ** 16;
const NEWLINE = 0x0a;
/** Node.js hashes less than 2 GiB in one call. */
const HASH_BLOCK_BYTES = 2 ** 30;

const FIELDS = v.object({
  job: v.pipe(v.string(), v.regex(/^[0-9a-f]{64}$/)),
  index: wholeNumber(1),
  count: wholeNumber(1),
  dtype: v.picklist(["float32", "float64", "complex64", "complex128"]),
  shape: v.array(wholeNumber(0)),
  slicedAxes: v.array(wholeNumber(0)),
  firstChunk: wholeNumber(0),
  exponent: v.nullable(v.pipe(v.number(), v.finite())),
});
const HEADER = v.object({ ...FIELDS.entries, checksum: v.string() });

/** What a shard file says of its array. docs/formats.md describes each field. */
export type ShardHeader = v.InferOutput<typeof FIELDS>;

/** The SHA-256 of a JSON value followed by some arrays' bytes, in hexadecimal. */
export function hashOf(description: unknown, arrays: readonly ArrayBufferView[]): string {
  const hash = createHash("sha256").update(JSON.stringify(description));
  for (const { buffer, byteOffset, byteLength } of arrays) {
    for (let at = 0; at < byteLength; at += HASH_BLOCK_BYTES) {
      const length = Math.min(HASH_BLOCK_BYTES, byteLength - at);
      hash.update(new Uint8Array(buffer, byteOffset + at, length));
    }
  }
  return hash.digest("hex");
}

function checksumOf(header: ShardHeader, npy: Uint8Array): string {
  const { job, index, count, dtype, shape, slicedAxes, firstChunk, exponent } = header;
  return hashOf([job, index, count, dtype, shape, slicedAxes, firstChunk, exponent], [npy]);
}

/** Refuses, before they are computed, chunks that a shard file could not hold. */
export function checkShardBytes(bytes: number): void {
  if (bytes <= MAX_ARRAY_BYTES) return;
  throw new EinpathError(
    "LIMIT_EXCEEDED",
    `The result takes ${bytes} bytes, but shards add up to at most ${MAX_ARRAY_BYTES}.`,
  );
}

/** Writes by rename. `chunks` has one row for each chunk. */
export function writeShardFile(path: string, header: ShardHeader, chunks: NpyArray): void {
  const npy = writeNpy(chunks);
  const line = { format: FORMAT, version: VERSION, ...header, checksum: checksumOf(header, npy) };
  writeFileAtomic(path, Buffer.concat([Buffer.from(`${JSON.stringify(line)}\n`), npy]));
}

function firstLine(bytes: Buffer): unknown {
  try {
    return JSON.parse(bytes.toString("utf8", 0, bytes.indexOf(NEWLINE)));
  } catch {
    return undefined;
  }
}

function parseHeader(start: Buffer, owner: string): v.InferOutput<typeof HEADER> {
  const json = firstLine(start);
  if (!isRecord(json) || json.format !== FORMAT) {
    throw invalidFile(owner, "is not a shard from einpath contract --shard");
  }
  if (json.version !== VERSION) {
    const fault = `is a shard of version ${quote(json.version)}, but this einpath reads ${VERSION}`;
    throw invalidFile(owner, fault);
  }
  const { success, output, issues } = v.safeParse(HEADER, json);
  if (!success) throw invalidFile(owner, `has a bad ${quote(v.getDotPath(issues[0]))}`);
  const { index, count, shape, slicedAxes } = output;
  if (index > count) throw invalidFile(owner, `says that it is shard ${index} of ${count}`);
  if (new Set(slicedAxes.filter((axis) => axis < shape.length)).size < slicedAxes.length) {
    throw invalidFile(owner, 'has a bad "slicedAxes"');
  }
  return output;
}

/** Reads only the header, so that many files can be checked before any is added. */
export function readShardHeader(path: string): ShardHeader {
  return parseHeader(readStart(path, MAX_HEADER_BYTES), `File ${nameOfFile(path)}`);
}

/** Reads a whole file, and verifies its checksum. */
export async function readShardFile(path: string): Promise<[ShardHeader, NpyArray]> {
  const owner = `File ${nameOfFile(path)}`;
  const bytes = await readBytes(path, MAX_ARRAY_BYTES / 2 ** 20 + 1);
  const start = bytes.subarray(0, MAX_HEADER_BYTES);
  const header = parseHeader(start, owner);
  const npy = bytes.subarray(start.indexOf(NEWLINE) + 1);
  if (checksumOf(header, npy) !== header.checksum) {
    throw invalidFile(owner, `is damaged or cut short. Run shard ${header.index} again`);
  }
  return [header, readNpy(npy, owner)];
}
