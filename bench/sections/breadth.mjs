// Many kinds of network, against the paths published with them, in opt_einsum's count.
import { readFileSync } from "node:fs";
import { format } from "prettier";
import { loadProblems } from "../problems.mjs";
import { countVerdict } from "../records.mjs";
import { table } from "../report.mjs";
import { describeHardware, execute } from "../runner.mjs";
import { Store } from "../store.mjs";
import { mean, median, signed, verdict } from "../targets.mjs";
import { einpath } from "../tools.mjs";

const LARGE = { numTensors: 20_000, timeFactor: 6 };
const NEAR = { bits: 0.1, share: 27 / 29 };
const WORST_BITS = 1;
const MEAN_GAIN_BITS = 0.5;

/**
 * @param {import("../options.mjs").Options} options
 * @param {import("../problems.mjs").Problem} problem
 */
async function measureOne({ time, seeds, cores, results, redo, reportOnly }, problem) {
  const store = new Store(results);
  const tensors = problem.network.inputs.length;
  const seconds = time[0] * (tensors > LARGE.numTensors ? LARGE.timeFactor : 1);
  /** @type {import("../runner.mjs").Result[]} */
  const runs = [];
  for (const seed of seeds) {
    const run = { section: "breadth", problem, tool: einpath, seconds, cores, seed };
    if (!reportOnly && (!store.get(run) || redo.length > 0)) {
      store.set(run, await execute(run, einpath.setUp() ?? []));
    }
    runs.push(...[store.get(run) ?? []].flat());
  }
  if (runs.length === 0) return [];
  const cost = median(runs.map(({ log2 }) => log2?.optEinsumFlops ?? Infinity));
  const taken = Math.max(...runs.map((run) => run.seconds));
  const megabytes = Math.max(...runs.map(({ peakBytes }) => (peakBytes ?? 0) / 1e6));
  return [{ name: problem.name, tensors, cost, taken, megabytes }];
}

/** @param {number[]} gaps */
function verdicts(gaps) {
  const fewest = Math.round(NEAR.share * gaps.length);
  const near = `Within ${NEAR.bits} bit of the published path or better, on ${fewest} networks`;
  const [worst, average] = [Math.max(...gaps), mean(gaps)];
  return [
    countVerdict(near, gaps, NEAR.bits, fewest),
    verdict(`Never ${WORST_BITS} bit worse`, worst, () => worst <= WORST_BITS, signed),
    verdict(
      `${MEAN_GAIN_BITS} bit better on average`,
      average,
      () => -average >= MEAN_GAIN_BITS,
      signed,
    ),
  ];
}

/** @type {import("./index.mjs").SelfContainedSection} */
export const breadth = {
  name: "breadth",
  seconds: 10,
  tools: [einpath],
  async measure(options) {
    if (!options.reference) throw new Error("the breadth section needs --reference");
    const reference = JSON.parse(readFileSync(options.reference, "utf8"));
    const rows = [];
    for (const problem of loadProblems(options.networks, options.only)) {
      const published = reference[problem.name]?.log2OptEinsumFlops;
      if (published === undefined) throw new Error(`the reference has no cost for ${problem.name}`);
      for (const row of await measureOne(options, problem)) rows.push({ ...row, published });
    }
    const [seconds] = options.time;
    const blocks = [
      `Time limit ${seconds} s, or ${seconds * LARGE.timeFactor} s above ${LARGE.numTensors} tensors; ` +
        `cores ${options.cores}; seeds ${options.seeds.join(", ")}.`,
      table([
        ["Network", "Tensors", "einpath", "Published", "Gap", "Seconds", "MB"],
        ...rows.map(({ name, tensors, cost, published, taken, megabytes }) => [
          `\`${name}\``,
          String(tensors),
          cost.toFixed(2),
          published.toFixed(2),
          signed(cost - published),
          taken.toFixed(1),
          megabytes.toFixed(0),
        ]),
      ]),
      table([
        ["Target", "Outcome", "Figure"],
        ...verdicts(rows.map(({ cost, published }) => cost - published)).map(Object.values),
      ]),
      `Versions: Node.js ${process.versions.node}. Hardware: ${describeHardware()}.`,
    ];
    return format(blocks.join("\n\n"), { parser: "markdown" });
  },
};
