// Node.js only: nothing that a browser bundle reaches may import this file.
import * as fs from "node:fs";
import { dirname, join } from "node:path";
import { EinpathError, messageOf } from "../common/errors.js";
import { printable } from "../common/text.js";
import { decodeText } from "./encoding.js";
import { parseJsonOrPath } from "./path-text.js";

/** Half of the longest string that V8 can hold. */
const MAX_FILE_MEBIBYTES = 256;

const REASONS: Partial<Record<string, string>> = {
  ENOENT: "no such file or folder",
  ENOTDIR: "part of the path is not a folder",
  EISDIR: "it is a folder",
  EACCES: "permission denied",
  ENOSPC: "the disk is full",
};

/** How messages refer to a path, in which "-" is standard input. */
export function nameOfFile(path: string): string {
  return path === "-" ? "standard input" : `"${printable(path)}"`;
}

function accessError(action: string, path: string, cause: unknown): EinpathError {
  if (cause instanceof EinpathError) return cause;
  const reason =
    REASONS[(cause as NodeJS.ErrnoException).code ?? ""] ?? printable(messageOf(cause));
  return new EinpathError("FILE_ACCESS", `Cannot ${action} ${nameOfFile(path)}: ${reason}.`, {
    cause,
  });
}

function checkLength(path: string, bytes: number, mebibytes: number): void {
  if (bytes <= mebibytes * 2 ** 20) return;
  throw new EinpathError(
    "LIMIT_EXCEEDED",
    `Cannot read ${nameOfFile(path)}: it is larger than ${mebibytes} MiB.`,
  );
}

/** The text of a file; undefined if there is none. */
export function readTextIfAny(path: string): string | undefined {
  try {
    const existing = fs.statSync(path, { throwIfNoEntry: false });
    if (!existing?.isFile()) return undefined;
    checkLength(path, existing.size, MAX_FILE_MEBIBYTES);
    return decodeText(fs.readFileSync(path), `File ${nameOfFile(path)}`);
  } catch (error) {
    throw accessError("read", path, error);
  }
}

/** Reads a file, or standard input for "-", unless it is larger than `mebibytes`. */
export async function readBytes(path: string, mebibytes: number): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let length = 0;
  try {
    if (path !== "-") checkLength(path, fs.statSync(path).size, mebibytes);
    const stream = path === "-" ? process.stdin : fs.createReadStream(path);
    for await (const chunk of stream as AsyncIterable<Buffer>) {
      chunks.push(chunk);
      checkLength(path, (length += chunk.length), mebibytes);
    }
  } catch (error) {
    throw accessError("read", path, error);
  }
  return Buffer.concat(chunks);
}

/** The first `length` bytes of a file, or all of a shorter one. */
export function readStart(path: string, length: number): Buffer {
  let descriptor: number | undefined;
  try {
    descriptor = fs.openSync(path, "r");
    const bytes = Buffer.alloc(length);
    return bytes.subarray(0, fs.readSync(descriptor, bytes, 0, length, 0));
  } catch (error) {
    throw accessError("read", path, error);
  } finally {
    if (descriptor !== undefined) fs.closeSync(descriptor);
  }
}

/** The files of a folder whose names have this ending, sorted. Any other path stands for itself. */
export function filesIn(path: string, ending: string): string[] {
  try {
    if (!fs.statSync(path).isDirectory()) return [path];
    const names = fs.readdirSync(path).filter((name) => name.endsWith(ending));
    return names.sort().map((name) => join(path, name));
  } catch (error) {
    throw accessError("read", path, error);
  }
}

/** Parses a file, or standard input for "-". `encoding` is for one that does not show its own. */
export async function readJsonFile(path: string, encoding?: string): Promise<unknown> {
  const bytes = await readBytes(path, MAX_FILE_MEBIBYTES);
  const owner = path === "-" ? "Standard input" : `File ${nameOfFile(path)}`;
  return parseJsonOrPath(decodeText(bytes, owner, encoding), owner);
}

function replaceFile(path: string, contents: string | Uint8Array, mode: number | undefined): void {
  const temporary = join(dirname(path), `.einpath-${crypto.randomUUID()}.tmp`);
  try {
    fs.writeFileSync(temporary, contents, { flag: "wx", mode, flush: true });
    fs.renameSync(temporary, path);
  } finally {
    if (fs.existsSync(temporary)) fs.unlinkSync(temporary);
  }
}

/** Writes by rename, so that a reader sees the old file or the new one, and never half of one. */
export function writeFileAtomic(path: string, contents: string | Uint8Array): void {
  try {
    const existing = fs.statSync(path, { throwIfNoEntry: false });
    // A rename would replace a device, a pipe or a link instead of writing to it.
    if (existing && !existing.isFile()) fs.writeFileSync(path, contents);
    else replaceFile(existing ? fs.realpathSync(path) : path, contents, existing?.mode);
  } catch (error) {
    throw accessError("write", path, error);
  }
}

/** Refuses a path that `writeFileAtomic` could not write, before work is spent on its contents. */
export function checkWritable(path: string): void {
  try {
    const existing = fs.statSync(path, { throwIfNoEntry: false });
    if (existing?.isDirectory()) throw new Error("it is a directory");
    fs.accessSync(existing && !existing.isFile() ? path : dirname(path), fs.constants.W_OK);
  } catch (error) {
    throw accessError("write", path, error);
  }
}
