// The greedy and exact finders beside cotengrust's, warm, from labels to path.
import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { format } from "prettier";
import { loadProblems } from "../problems.mjs";
import { BENCH, installPeers, PYTHON } from "../python.mjs";
import { log2, recount } from "../recount.mjs";
import { table } from "../report.mjs";
import { describeHardware } from "../runner.mjs";
import { median } from "../targets.mjs";

/**
 * @typedef {{ inputs: string[][], output: string[], sizes: Record<string, number> }} Network
 * @typedef {{ ms: number, path: number[][] }} Timed
 * @typedef {{ title: string, own: [string, object], peer: [string, object] }} Match
 */

const STANDARD_CASES = ["sycamore_m20", "sycamore_m20_raw", "ksg"];
const LATTICES = [
  [4, 4],
  [4, 5],
  [5, 5],
];

/** @type {Match[]} */
const GREEDY = [
  {
    title: "Greedy, equal settings",
    own: ["optimizeGreedy", { score: "difference", costmod: 1, hyperCredit: 0, temperature: 0 }],
    peer: ["optimize_greedy", { costmod: 1, temperature: 0, simplify: false }],
  },
  { title: "Greedy, defaults", own: ["optimizeGreedy", {}], peer: ["optimize_greedy", {}] },
];
/** @type {Match} */
const EXACT = {
  title: "Exact",
  own: ["optimizeOptimal", { minimize: "flops", outerProducts: false }],
  peer: ["optimize_optimal", { minimize: "flops", search_outer: false, simplify: false }],
};

/**
 * Calls `find` for `seconds` to warm up, and as long again to time it, as the peer's script does.
 * @param {() => number[][]} find
 * @param {number} seconds
 * @returns {Timed}
 */
function timeWarm(find, seconds) {
  const repeat = () => {
    const times = [];
    for (const end = performance.now() + 1000 * seconds; ;) {
      const started = performance.now();
      const path = find();
      times.push(performance.now() - started);
      if (performance.now() >= end) return { ms: median(times), path };
    }
  };
  repeat();
  return repeat();
}

/**
 * @param {object} job
 * @returns {Timed & { version: string }}
 */
function timePeer(job) {
  if (!existsSync(PYTHON)) installPeers();
  const options = { cwd: BENCH, input: JSON.stringify(job), maxBuffer: Infinity };
  return JSON.parse(execFileSync(PYTHON, ["-m", "peers.primitives"], options).toString());
}

/**
 * log2 multiply-adds of a linear path. A step of one operand only moves it to the end.
 * @param {Network} network
 * @param {number[][]} path
 */
function costOf({ inputs, output, sizes }, path) {
  const ids = [...inputs.keys()];
  /** @type {number[][]} */
  const ssaPath = [];
  for (const step of path) {
    const taken = step.toSorted((a, b) => b - a).flatMap((position) => ids.splice(position, 1));
    ids.push(taken.length === 1 ? taken[0] : inputs.length + ssaPath.push(taken) - 1);
  }
  const exact = new Map(Object.entries(sizes).map(([label, size]) => [label, BigInt(size)]));
  return log2(recount({ inputs, output, sizes: exact }, { ssaPath }).flops);
}

/**
 * cotengrust takes only one-character labels, so both tools get those.
 * @param {import("../problems.mjs").Problem["network"]} network
 * @param {(i: number) => string} getSymbol
 * @returns {Network}
 */
function withSymbols({ inputs, output, sizes }, getSymbol) {
  const symbols = new Map([...sizes.keys()].map((label, i) => [label, getSymbol(i)]));
  /** @param {string} label */
  const spell = (label) => /** @type {string} */ (symbols.get(label));
  return {
    inputs: inputs.map((term) => term.map(spell)),
    output: output.map(spell),
    sizes: Object.fromEntries([...sizes].map(([label, size]) => [spell(label), Number(size)])),
  };
}

/** @param {import("../options.mjs").Options} options */
async function measure({ networks, only, time: [seconds], reportOnly }) {
  if (reportOnly) throw new Error("the primitives section stores no results to report");
  const einpath = await import("einpath");
  const all = loadProblems(networks, only);
  const standard = all.filter(({ name }) => only || STANDARD_CASES.includes(name));
  const problems = standard.length > 0 ? standard : all.slice(0, STANDARD_CASES.length);
  const cases = [
    ...GREEDY.flatMap((match) =>
      problems.map(({ name, network }) => ({
        match,
        name,
        network: withSymbols(network, einpath.getSymbol),
      })),
    ),
    ...LATTICES.map((shape) => ({
      match: EXACT,
      name: `${shape.join(" × ")} lattice`,
      network: einpath.latticeNetwork({ shape }),
    })),
  ];

  let version = "";
  const rows = cases.map(({ match, name, network }) => {
    const { inputs, output, sizes } = network;
    const find = einpath[match.own[0]];
    const own = timeWarm(() => find(inputs, output, sizes, match.own[1]), seconds);
    const peer = timePeer({ ...network, function: match.peer[0], options: match.peer[1], seconds });
    version = peer.version;
    const figures = [own.ms, peer.ms, costOf(network, own.path), costOf(network, peer.path)];
    const outcome = own.ms <= peer.ms ? "met" : "missed";
    return [match.title, name, ...figures.map((figure) => figure.toFixed(2)), outcome];
  });
  const head = ["einpath, ms", "cotengrust, ms", "einpath's cost", "cotengrust's cost"];
  const blocks = [
    table([["Finder", "Network", ...head, "Target: no slower"], ...rows]),
    `Each time is the median call in ${seconds} s, after as long a warm-up.`,
    `Versions: Node.js ${process.versions.node}, cotengrust ${version}. Hardware: ${describeHardware()}.`,
  ];
  return format(blocks.join("\n\n"), { parser: "markdown" });
}

/** @type {import("./index.mjs").SelfContainedSection} */
export const primitives = {
  name: "primitives",
  seconds: 0.4,
  tools: [{ name: "einpath" }, { name: "cotengrust" }],
  measure,
};
