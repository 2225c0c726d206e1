// How close each sampler comes to the minimum of a few test functions, in equal trials.
import { spawn } from "node:child_process";
import { createInterface } from "node:readline";
import { format } from "prettier";
import { built } from "../built.mjs";
import { BENCH, installPeers, PYTHON } from "../python.mjs";
import { table } from "../report.mjs";
import { mean, median, verdict } from "../targets.mjs";
import { TUNING_PROBLEMS } from "../tuning-problems.mjs";

const TRIALS = 100;
const SEEDS = Array.from({ length: 20 }, (_, seed) => seed);
const OURS = {
  Random: "RandomSampler",
  "Quasi-random": "QuasiRandomSampler",
  Bayesian: "BayesianSampler",
  "CMA-ES": "CmaesSampler",
  Evolution: "EvolutionSampler",
};
const LEARNERS = ["Bayesian", "CMA-ES", "Evolution"];
const TPE = "Optuna TPE";

/** @typedef {(typeof TUNING_PROBLEMS)[number]} Problem */

/**
 * For each problem, the gap between the best score and the minimum at each seed, in rising order.
 * @param {(problem: Problem, seed: number) => Promise<number[]> | number[]} scoresOf
 */
async function regretsOf(scoresOf) {
  const regrets = [];
  for (const problem of TUNING_PROBLEMS) {
    const bySeed = [];
    for (const seed of SEEDS)
      bySeed.push(Math.min(...(await scoresOf(problem, seed))) - problem.minimum);
    regrets.push(bySeed.sort((a, b) => a - b));
  }
  return regrets;
}

/** @param {string} className */
async function runOurs(className) {
  const tuning = await built("tuning/index");
  return regretsOf(({ space, score }, seed) => {
    const sampler = new tuning[className]();
    return Array.from(tuning.iterate(space, { sampler, seed, limit: TRIALS }), (proposal) => {
      const result = score(proposal.value);
      sampler.feedback(proposal, result);
      return result;
    });
  });
}

async function runOptuna() {
  const peer = spawn(PYTHON, ["-m", "peers.optuna_peer"], {
    cwd: BENCH,
    stdio: ["pipe", "pipe", "inherit"],
  });
  const lines = createInterface({ input: peer.stdout })[Symbol.asyncIterator]();
  /** @param {unknown} message */
  const send = (message) => peer.stdin.write(`${JSON.stringify(message)}\n`);
  try {
    return await regretsOf(async ({ space, score }, seed) => {
      send({ space, seed, trials: TRIALS });
      const scores = [];
      while (scores.length < TRIALS) {
        const { done, value } = await lines.next();
        if (done) throw new Error("Optuna stopped before its last trial");
        scores.push(score(JSON.parse(value)));
        send(scores.at(-1));
      }
      return scores;
    });
  } finally {
    peer.stdin.end();
  }
}

/** @param {number} value */
const short = (value) => value.toPrecision(2);

/** @param {Record<string, number[][]>} regrets */
function verdictsOf(regrets) {
  /** @type {(name: string, rival: string) => number[]} */
  const ratios = (name, rival) =>
    regrets[name].map((own, at) => median(own) / median(regrets[rival][at]));
  /** @type {(target: string, each: number[], isMet: (ratio: number) => boolean) => any} */
  const onEach = (target, each, isMet) =>
    verdict(target, Math.max(...each), isMet, () => each.map(short).join(", "));
  const [best] = LEARNERS.toSorted(
    (a, b) => Math.max(...ratios(a, TPE)) - Math.max(...ratios(b, TPE)),
  );
  return [
    ...LEARNERS.map((name) =>
      onEach(`${name} beats random on each`, ratios(name, "Random"), (ratio) => ratio < 1),
    ),
    onEach(
      `Our best (${best}) is no worse than TPE on each`,
      ratios(best, TPE),
      (ratio) => ratio <= 1,
    ),
  ];
}

/** @param {import("../options.mjs").Options} options */
async function measure({ reportOnly }) {
  if (reportOnly) throw new Error("the samplers section stores no results to report");
  const version = installPeers().get("optuna");
  /** @type {Record<string, number[][]>} */
  const regrets = {};
  for (const [name, className] of Object.entries(OURS)) regrets[name] = await runOurs(className);
  regrets[TPE] = await runOptuna();

  const rows = Object.entries(regrets).map(([name, byProblem]) => [
    name,
    ...byProblem.map((bySeed) => `${short(median(bySeed))} (${short(mean(bySeed))})`),
  ]);
  const blocks = [
    `The best score after ${TRIALS} trials, less the minimum: the median of ${SEEDS.length} seeds, and their mean in brackets.`,
    table([["Sampler", ...TUNING_PROBLEMS.map(({ name }) => name)], ...rows]),
    table([
      ["Target", "Outcome", "Ratios of the medians"],
      ...verdictsOf(regrets).map(({ target, outcome, figure }) => [target, outcome, figure]),
    ]),
    `Versions: Node.js ${process.versions.node}, Optuna ${version}.`,
  ];
  return format(blocks.join("\n\n"), { parser: "markdown" });
}

/** @type {import("./index.mjs").SelfContainedSection} */
export const samplers = {
  name: "samplers",
  seconds: 1,
  tools: [{ name: "einpath" }, { name: "optuna" }],
  measure,
};
