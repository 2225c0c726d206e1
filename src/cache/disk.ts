/** One file of a cache directory. */
export interface CacheFile {
  readonly key: string;
  readonly path: string;
}

/** The files of one cache directory. Its methods throw what the file system throws. */
export interface Disk {
  /** Its absolute path. */
  readonly directory: string;
  /** The entries under one key. The time does not depend on the number of other keys. */
  list(key: string): CacheFile[];
  /** The entries under every key. */
  listAll(): Iterable<CacheFile>;
  /** Undefined if the file has gone since it was listed. */
  read(file: CacheFile): string | undefined;
  /** Adds a file by rename, under a name that is never used again. */
  add(key: string, text: string): CacheFile;
  remove(file: CacheFile): void;
  /** Removes empty folders, and the temporary files that killed writers have left. */
  tidy(): void;
}

/** What `#cache-disk` exports, on every platform. Undefined where there is no file system. */
export type OpenDisk = (directory: string) => Disk | undefined;
