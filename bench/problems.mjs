// The networks of a folder, as problems to solve.
import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { basename, resolve } from "node:path";
import { readNetwork } from "./recount.mjs";

/**
 * @typedef {object} Problem
 * @property {string} name
 * @property {string} id The name and a hash of the file, so an edited network starts afresh.
 * @property {string} file
 * @property {ReturnType<typeof readNetwork>} network
 * @property {number} [targetBits] log2 of the largest intermediate allowed.
 */

/**
 * @param {string} folder
 * @param {string[]} [only] File names without `.json`.
 * @returns {Problem[]}
 */
export function loadProblems(folder, only) {
  const files = readdirSync(folder).filter((file) => file.endsWith(".json"));
  const names = files.map((file) => basename(file, ".json")).sort();
  if (names.length === 0) throw new Error(`${folder} holds no .json networks`);
  return (only ?? names).map((name) => {
    if (!names.includes(name)) throw new Error(`${folder} has no network named ${name}`);
    const file = resolve(folder, `${name}.json`);
    const hash = createHash("sha256").update(readFileSync(file)).digest("hex").slice(0, 8);
    return { name, id: `${name}-${hash}`, file, network: readNetwork(file) };
  });
}

/**
 * The networks of a folder's subfolders, or its own if it has none.
 * @param {string} folder
 * @param {string[]} [only]
 */
export function loadNestedProblems(folder, only) {
  const inner = readdirSync(folder, { withFileTypes: true }).filter((item) => item.isDirectory());
  if (inner.length === 0) return loadProblems(folder, only);
  return inner.flatMap(({ name }) => {
    const path = resolve(folder, name);
    const here = only?.filter((each) => existsSync(resolve(path, `${each}.json`)));
    return loadProblems(path, here);
  });
}
