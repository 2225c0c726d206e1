// Which sampler, and which pipeline, finds the cheapest trees.
import { join } from "node:path";
import { format } from "prettier";
import { loadNestedProblems } from "../problems.mjs";
import { BENCH } from "../python.mjs";
import { table } from "../report.mjs";
import { describeHardware, execute } from "../runner.mjs";
import { Store } from "../store.mjs";
import { mean, medianCost } from "../targets.mjs";
import { einpath } from "../tools.mjs";

/** @typedef {import("../runner.mjs").Result} Result */

const MOST_TENSORS = 20_000;
/** On most networks every variant has converged within the shortest limit. */
const NETWORKS_FOR_LONGER_RUNS = 8;
const TIE_BITS = 0.02;
const MOST_SAMPLER_SHARE = 0.05;

const VARIANTS = {
  random: { optlib: "random" },
  bayesian: { optlib: "bayesian" },
  cmaes: { optlib: "cmaes" },
  evolution: { optlib: "evolution" },
  population: { optlib: "random", pipeline: "population,reconfigure?effort=0.1" },
};

/** @type {import("../tools.mjs").Tool[]} */
const TOOLS = Object.entries(VARIANTS).map(([name, own]) => ({
  ...einpath,
  name,
  command({ problem, seconds, cores, seed }) {
    const options = JSON.stringify({ ...own, maxTime: seconds, parallel: cores, seed });
    return {
      file: process.execPath,
      args: [join(BENCH, "timed-search.mjs"), problem.file, options],
    };
  },
  parse: (_run, stdout) => JSON.parse(stdout),
}));

/**
 * For each variant, its results on one network: one for each seed that has run.
 * @param {import("../options.mjs").Options} options
 * @param {import("../problems.mjs").Problem} problem
 * @param {number} seconds
 */
async function resultsOn(options, problem, seconds) {
  const store = new Store(options.results);
  /** @type {Result[][]} */
  const results = TOOLS.map(() => []);
  for (const [at, tool] of TOOLS.entries()) {
    for (const seed of options.seeds) {
      const run = { section: "optlib", problem, tool, seconds, cores: options.cores, seed };
      const isDue = !store.get(run) || options.redo.includes(tool.name);
      if (isDue && !options.reportOnly && options.tools.includes(tool.name)) {
        store.set(run, await execute(run, tool.setUp() ?? []));
      }
      results[at].push(...[store.get(run) ?? []].flat());
    }
  }
  return { problem, results, costs: results.map((runs) => medianCost(runs) ?? NaN) };
}

/** @param {Awaited<ReturnType<typeof resultsOn>>[]} rows */
function comparison(rows) {
  const lines = TOOLS.map(({ name }, at) => {
    const gaps = rows.map(({ costs }) => costs[at] - costs[0]).filter(Number.isFinite);
    const shares = rows.flatMap(({ results }) =>
      results[at].flatMap(({ answer }) => answer?.samplerShare ?? []),
    );
    const percent = (/** @type {number} */ share) => `${(100 * share).toFixed(1)}%`;
    return [
      name,
      gaps.length,
      mean(gaps).toFixed(3),
      gaps.filter((gap) => gap < -TIE_BITS).length,
      gaps.filter((gap) => gap > TIE_BITS).length,
      `${percent(mean(shares))}, ${percent(Math.max(...shares))}`,
      Math.max(...shares) < MOST_SAMPLER_SHARE ? "met" : "missed",
    ].map(String);
  });
  const header = ["Variant", "Networks", "Mean bits above random", "Better on", "Worse on"];
  return table([[...header, "Sampler's time: mean, most", "Under 5%"], ...lines]);
}

/** @type {import("./index.mjs").SelfContainedSection} */
export const optlib = {
  name: "optlib",
  seconds: 1,
  tools: TOOLS,
  async measure(options) {
    let problems = loadNestedProblems(options.networks, options.only).filter(
      ({ network }) => network.inputs.length <= MOST_TENSORS,
    );
    const blocks = [];
    for (const [at, seconds] of options.time.toSorted((a, b) => a - b).entries()) {
      const rows = [];
      for (const problem of problems) rows.push(await resultsOn(options, problem, seconds));
      const names = at > 0 ? `, on ${problems.map(({ name }) => `\`${name}\``).join(", ")}` : "";
      blocks.push(`At ${seconds} s, seeds ${options.seeds.join(", ")}${names}:`, comparison(rows));
      if (at > 0) continue;
      const spread = (/** @type {number[]} */ costs) => Math.max(...costs) - Math.min(...costs);
      problems = rows
        .sort((a, b) => spread(b.costs) - spread(a.costs))
        .slice(0, NETWORKS_FOR_LONGER_RUNS)
        .map(({ problem }) => problem);
    }
    blocks.push(`A gap under ${TIE_BITS} bit is a tie. Hardware: ${describeHardware()}.`);
    return format(blocks.join("\n\n"), { parser: "markdown" });
  },
};
