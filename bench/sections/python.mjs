// What calling from Python adds to a search.
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { format } from "prettier";
import { built } from "../built.mjs";
import { BENCH } from "../python.mjs";
import { table } from "../report.mjs";
import { describeHardware } from "../runner.mjs";

const TENSORS = [4, 6, 10];
const WARM_UP = 50;
const CALLS = 200;
const MOST_MILLISECONDS = 5;

/** @param {number[]} times */
const warmMedian = (times) => times.slice(WARM_UP).sort((a, b) => a - b)[CALLS / 2];

/** @param {number} numTensors */
async function rowFor(numTensors) {
  const { HyperOptimizer, randomRegularNetwork } = await built("index");
  const networks = Array.from({ length: WARM_UP + CALLS }, (_, seed) =>
    randomRegularNetwork({ numTensors, maxSize: 9, seed }),
  );
  const inNode = networks.map(({ inputs, output, sizes }) => {
    const start = performance.now();
    new HyperOptimizer().findPath(inputs, output, sizes);
    return performance.now() - start;
  });
  const asText = networks.map(({ inputs, output, sizes }) => ({
    inputs: inputs.map((term) => term.map(String)),
    output: output.map(String),
    sizes: Object.entries(sizes),
  }));
  const env = {
    ...process.env,
    PYTHONPATH: join(BENCH, "..", "clients", "python", "src"),
    EINPATH_COMMAND: join(BENCH, "..", "lib", "node", "cli.js"),
  };
  const options = { cwd: BENCH, env, input: JSON.stringify(asText) };
  const inPython = JSON.parse(execFileSync("python3", ["-m", "peers.client"], options).toString());
  const [node, python] = [warmMedian(inNode), warmMedian(inPython)];
  return [
    String(numTensors),
    inPython[0].toFixed(0),
    ...[python, node, python - node].map((milliseconds) => milliseconds.toFixed(2)),
    python - node < MOST_MILLISECONDS ? "met" : "missed",
  ];
}

/** @type {import("./index.mjs").SelfContainedSection} */
export const python = {
  name: "python",
  seconds: 1,
  tools: [{ name: "einpath" }],
  async measure() {
    const target = `Target: under ${MOST_MILLISECONDS} ms added`;
    const rows = [["Tensors", "First call, ms", "Warm, ms", "In Node.js, ms", "Added, ms", target]];
    for (const numTensors of TENSORS) rows.push(await rowFor(numTensors));
    return format(`${table(rows)}\n\nHardware: ${describeHardware()}.`, { parser: "markdown" });
  },
};
