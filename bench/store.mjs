// Results on disk, one file for each run, so that an interrupted benchmark resumes.
import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";

/**
 * @typedef {import("./runner.mjs").Run} Run
 * @typedef {import("./runner.mjs").Result} Result
 * @typedef {import("./problems.mjs").Problem} Problem
 */

/** @param {string} file */
const read = (file) => (existsSync(file) ? JSON.parse(readFileSync(file, "utf8")) : undefined);

/**
 * @param {string} file
 * @param {unknown} value
 */
function write(file, value) {
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(`${file}.tmp`, JSON.stringify(value));
  renameSync(`${file}.tmp`, file);
}

export class Store {
  #root;

  /** @param {string} root */
  constructor(root) {
    this.#root = root;
  }

  /**
   * @param {Run} run
   * @returns {Result | undefined}
   */
  get(run) {
    return read(this.#fileOf(run));
  }

  /**
   * @param {Run} run
   * @param {Result} result
   */
  set(run, result) {
    write(this.#fileOf(run), result);
  }

  /**
   * Every result of a section for one network, whatever the tool, budget or seed.
   * @param {string} section
   * @param {Problem} problem
   * @returns {Result[]}
   */
  all(section, problem) {
    const folder = join(this.#root, section, problem.id);
    const files = existsSync(folder) ? readdirSync(folder) : [];
    return files.filter((file) => file.endsWith(".json")).map((file) => read(join(folder, file)));
  }

  /**
   * Keeps the first value that `compute` gives for a key.
   * @template T
   * @param {string} key
   * @param {() => T | undefined} compute
   * @returns {T | undefined}
   */
  remember(key, compute) {
    const file = join(this.#root, `${key}.json`);
    if (existsSync(file)) return read(file);
    const value = compute();
    if (value !== undefined) write(file, value);
    return value;
  }

  /** @param {Run} run */
  #fileOf({ section, problem, tool, seconds, cores, seed }) {
    const target = problem.targetBits === undefined ? "" : `-${problem.targetBits}bits`;
    const name = `${tool.name}-${seconds}s-${cores}cores-seed${seed}${target}.json`;
    return join(this.#root, section, problem.id, name);
  }
}
