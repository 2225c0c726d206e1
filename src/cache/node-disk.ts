// Node.js only, behind `#cache-disk`. An entry is at <2 digits of the key>/<the rest>/<uuid>.json.
import * as fs from "node:fs";
import { join, resolve } from "node:path";
// eslint-disable-next-line no-restricted-imports -- No browser bundle reaches this file.
import { writeFileAtomic } from "../formats/files.js";
import type { CacheFile, Disk, OpenDisk } from "./disk.js";

const SHARD = /^[\da-f]{2}$/;
const REST_OF_KEY = /^[\da-f]{62}$/;
const ENTRY = /^[\da-f-]{36}\.json$/;
const TEMPORARY = /^\.einpath-[\da-f-]{36}\.tmp$/;
/** A younger temporary file may belong to a writer that is still running. */
const ABANDONED_AFTER_MS = 3_600_000;

/** Undefined if `action` fails with one of these codes. */
function ignoring<T>(codes: readonly string[], action: () => T): T | undefined {
  try {
    return action();
  } catch (error) {
    if (codes.includes((error as NodeJS.ErrnoException).code ?? "")) return undefined;
    throw error;
  }
}

/** Links are passed over, so that clearing never reaches outside the directory. */
function namesIn(folder: string, pattern: RegExp, kind: "isFile" | "isDirectory"): string[] {
  const found = ignoring(["ENOENT"], () => fs.readdirSync(folder, { withFileTypes: true })) ?? [];
  return found
    .filter((item) => item[kind]() && pattern.test(item.name))
    .map(({ name }) => name)
    .sort();
}

function removeIfEmpty(folder: string): void {
  ignoring(["ENOENT", "ENOTEMPTY", "EEXIST"], () => {
    fs.rmdirSync(folder);
  });
}

class NodeDisk implements Disk {
  readonly directory: string;

  constructor(directory: string) {
    this.directory = resolve(directory);
  }

  list(key: string): CacheFile[] {
    const folder = this.#folderOf(key);
    return namesIn(folder, ENTRY, "isFile").map((name) => ({ key, path: join(folder, name) }));
  }

  *listAll(): Generator<CacheFile> {
    for (const shard of this.#shards()) for (const key of this.#keys(shard)) yield* this.list(key);
  }

  read({ path }: CacheFile): string | undefined {
    return ignoring(["ENOENT"], () => fs.readFileSync(path, "utf8"));
  }

  add(key: string, text: string): CacheFile {
    const folder = this.#folderOf(key);
    const path = join(folder, `${crypto.randomUUID()}.json`);
    fs.mkdirSync(folder, { recursive: true });
    writeFileAtomic(path, text);
    return { key, path };
  }

  remove({ path }: CacheFile): void {
    ignoring(["ENOENT"], () => {
      fs.unlinkSync(path);
    });
  }

  tidy(): void {
    for (const shard of this.#shards()) {
      for (const key of this.#keys(shard)) {
        const folder = this.#folderOf(key);
        for (const name of namesIn(folder, TEMPORARY, "isFile")) {
          const path = join(folder, name);
          const written = fs.statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? Infinity;
          if (Date.now() - written > ABANDONED_AFTER_MS) this.remove({ key, path });
        }
        removeIfEmpty(folder);
      }
      removeIfEmpty(join(this.directory, shard));
    }
  }

  #shards(): string[] {
    return namesIn(this.directory, SHARD, "isDirectory");
  }

  #keys(shard: string): string[] {
    const rests = namesIn(join(this.directory, shard), REST_OF_KEY, "isDirectory");
    return rests.map((rest) => shard + rest);
  }

  #folderOf(key: string): string {
    return join(this.directory, key.slice(0, 2), key.slice(2));
  }
}

export const openDisk: OpenDisk = (directory) => new NodeDisk(directory);
