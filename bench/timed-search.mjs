// One search in a fresh process, with a stopwatch on its sampler: FILE OPTIONS_AS_JSON.
import { readFileSync } from "node:fs";
import { HyperOptimizer, importNetwork } from "../dist/index.js";
import { createSampler } from "../dist/search/samplers.js";
import { parseOptions } from "../dist/common/options.js";
import { SEARCH_OPTIONS } from "../dist/search/options.js";

const [file, text] = process.argv.slice(2);
const options = JSON.parse(text);
const sampler = createSampler(parseOptions(SEARCH_OPTIONS, options, "the benchmark"));
let milliseconds = 0;
for (const name of ["setup", "propose", "feedback"]) {
  const method = sampler[name].bind(sampler);
  sampler[name] = (/** @type {unknown[]} */ ...given) => {
    const start = performance.now();
    const result = method(...given);
    milliseconds += performance.now() - start;
    return result;
  };
}
const { inputs, output, sizes } = importNetwork(JSON.parse(readFileSync(file, "utf8")));
const tree = new HyperOptimizer({ ...options, optlib: sampler }).search(inputs, output, sizes);
const samplerShare = milliseconds / 1000 / options.maxTime;
console.log(JSON.stringify({ ssaPath: tree.getSsaPath(), sliced: [], samplerShare }));
