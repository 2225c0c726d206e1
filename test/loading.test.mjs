import { readFileSync } from "node:fs";
import { expect, it } from "vitest";

const read = (file) => readFileSync(new URL(`../lib/node/${file}`, import.meta.url), "utf8");

/** The folders of src/ and the packages that a published file loads before it runs. */
function loadedBy(entry) {
  const files = new Set([entry]);
  const parts = new Set();
  for (const file of files) {
    const text = read(file);
    for (const [, next] of text.matchAll(/^import [^;]*?"\.\/(.+)";$/gm)) files.add(next);
    for (const [, part] of text.matchAll(/^\/\/#region (?:dist|.*node_modules)\/([^/\n]+)\//gm))
      parts.add(part);
  }
  return [...parts];
}

it("importing einpath loads no plotting, command-line or cluster code", () => {
  const isOptional = (part) => /^(plot|cli|cluster|commander|d3-.*)$/.test(part);
  expect(loadedBy("index.js")).toContain("search");
  expect(loadedBy("index.js").filter(isOptional)).toEqual([]);
  expect(loadedBy("plot.js").filter(isOptional)).toContain("plot");
});

it("a search's worker loads neither the public classes nor the engine", () => {
  const parts = loadedBy("shared-job.js");
  expect(parts).toContain("finders");
  expect(parts.filter((part) => ["api", "contract", "cache"].includes(part))).toEqual([]);
});

it("the licences of the packages inside the bundle are published with it", () => {
  const licences = read("THIRD-PARTY-LICENSES.txt");
  for (const name of ["valibot", "seedrandom", "commander"])
    expect(licences).toMatch(new RegExp(`^${name} \\d`, "m"));
});
