// Searching with no options at all: when it stops by itself, and with what.
import { join } from "node:path";
import { format } from "prettier";
import { built } from "../built.mjs";
import { measure } from "../measure.mjs";
import { loadProblems } from "../problems.mjs";
import { BENCH } from "../python.mjs";
import { log2, recount } from "../recount.mjs";
import { table } from "../report.mjs";
import { describeHardware } from "../runner.mjs";
import { verdict } from "../targets.mjs";

const MOST_SECONDS = 60;
const SMALL = { numTensors: 10, milliseconds: 10, calls: 50 };

/** @param {import("../problems.mjs").Problem} problem */
async function searchByDefault({ name, file, network }) {
  const args = [join(BENCH, "..", "lib", "node", "cli.js"), "search", file, "--json"];
  const { status, stdout, seconds } = await measure(
    { file: process.execPath, args },
    2 * MOST_SECONDS,
  );
  if (status !== "ok") return { name, seconds: Infinity, cells: [status, "", "", ""] };
  const plan = JSON.parse(stdout);
  const cost = log2(recount(network, plan).flops).toFixed(2);
  const { trials, stopReason } = plan.search;
  return { name, seconds, cells: [cost, seconds.toFixed(1), trials, stopReason] };
}

/** The median time of a warm search, each on a network of its own. */
async function smallSearchMilliseconds() {
  const { HyperOptimizer, randomRegularNetwork } = await built("index");
  const times = Array.from({ length: SMALL.calls }, (_, seed) => {
    const { inputs, output, sizes } = randomRegularNetwork({
      numTensors: SMALL.numTensors,
      maxSize: 9,
      seed,
    });
    const start = performance.now();
    new HyperOptimizer().search(inputs, output, sizes);
    return performance.now() - start;
  });
  return times.sort((a, b) => a - b)[SMALL.calls / 2];
}

/** @type {import("./index.mjs").SelfContainedSection} */
export const defaults = {
  name: "defaults",
  seconds: MOST_SECONDS,
  tools: [{ name: "einpath" }],
  async measure({ networks, only }) {
    const rows = [];
    for (const problem of loadProblems(networks, only)) rows.push(await searchByDefault(problem));
    const verdicts = [
      verdict(
        `Every network ends within ${MOST_SECONDS} s`,
        Math.max(...rows.map(({ seconds }) => seconds)),
        (seconds) => seconds <= MOST_SECONDS,
        (seconds) => `${seconds.toFixed(1)} s at most`,
      ),
      verdict(
        `${SMALL.numTensors} tensors are solved in under ${SMALL.milliseconds} ms, warm`,
        await smallSearchMilliseconds(),
        (milliseconds) => milliseconds < SMALL.milliseconds,
        (milliseconds) => `${milliseconds.toFixed(2)} ms`,
      ),
    ];
    const blocks = [
      table([
        ["Network", "Cost", "Seconds", "Trials", "Stopped by"],
        ...rows.map(({ name, cells }) => [`\`${name}\``, ...cells]),
      ]),
      table([
        ["Target", "Outcome", "Figure"],
        ...verdicts.map(({ target, outcome, figure }) => [target, outcome, figure]),
      ]),
      `Hardware: ${describeHardware()}.`,
    ];
    return format(blocks.join("\n\n"), { parser: "markdown" });
  },
};
