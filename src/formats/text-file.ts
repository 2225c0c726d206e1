/** A file that a library call keeps its state in. Its methods throw `EinpathError`s. */
export interface TextFile {
  /** How messages refer to it. */
  readonly name: string;
  /** Undefined if it does not exist. */
  read(): string | undefined;
  /** Replaces it by rename. */
  write(text: string): void;
}

/** What `#text-file` exports, on every platform. It refuses a path that cannot be written. */
export type OpenTextFile = (path: string) => TextFile;
