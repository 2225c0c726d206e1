import { HyperOptimizer, type HyperOptimizerOptions } from "../api/hyper-optimizer.js";
import { numberIn } from "../common/numbers.js";
import { ReusableHyperOptimizer } from "../api/reusable-hyper-optimizer.js";
import { checkWritable, writeFileAtomic } from "../formats/files.js";
import { rateOf, type StopReason } from "../search/budget.js";
import { badValue, parseCount, parseSeed, parseSize } from "./flags.js";
import { type InputOptions, readInput } from "./input.js";
import { interruptible } from "./interrupt.js";
import { formatRows, formatSummary } from "./summary.js";

export interface SearchOptions extends InputOptions {
  readonly time?: string;
  readonly repeats?: string;
  readonly workers?: string;
  readonly seed?: string;
  readonly minimize?: string;
  readonly targetSize?: string;
  readonly step?: readonly string[];
  readonly optlib?: string;
  readonly cache?: string;
  readonly checkpoint?: string;
  readonly out?: string;
  readonly json?: boolean;
}

const STOP_REASONS: Record<StopReason | "cached", string> = {
  cached: "the tree was in the cache",
  optimal: "no tree is cheaper",
  maxTime: "the time was up",
  maxRepeats: "every trial has run",
  rate: "searching on would take longer than contracting",
  converged: "many trials agree",
  aborted: "interrupted",
};

function parseTime(text: string | undefined): HyperOptimizerOptions["maxTime"] {
  if (text === undefined) return undefined;
  if (rateOf(text) > 0) return text as `rate:${string}`;
  if (Number.isFinite(numberIn(text)) && numberIn(text) > 0) return numberIn(text);
  throw badValue("--time", "a number of seconds above 0, or a rate such as rate:1e9", text);
}

/** `einpath search`: finds a tree, improving on the input's own if that is a plan. */
export async function runSearch(source: string, options: SearchOptions): Promise<void> {
  const limits = {
    maxTime: parseTime(options.time),
    maxRepeats: parseCount("--repeats", options.repeats),
    parallel: parseCount("--workers", options.workers),
    targetSize: parseSize("--target-size", "elements", options.targetSize),
  };
  if (options.out !== undefined) checkWritable(options.out);
  const { inputs, output, sizes, tree: initialTree } = await readInput(source, options);
  const settings = {
    ...limits,
    seed: parseSeed(options.seed),
    minimize: options.minimize ?? initialTree?.objective,
    pipeline: options.step,
    optlib: options.optlib,
    initialTree,
    checkpoint: options.checkpoint,
    progbar: true,
  };
  const optimizer =
    options.cache === undefined
      ? new HyperOptimizer(settings)
      : new ReusableHyperOptimizer({ ...settings, directory: options.cache });

  const started = performance.now();
  const tree = await interruptible((signal) =>
    optimizer.searchAsync(inputs, output, sizes, { signal }),
  );
  const searched = optimizer instanceof HyperOptimizer ? optimizer : optimizer.lastOptimizer;
  const trials = searched?.getTrials() ?? [];
  const search = {
    seconds: Math.round(performance.now() - started) / 1000,
    trials: trials.length,
    moves: trials.reduce((sum, { moves }) => sum + moves, 0),
    stopReason: searched?.stopReason ?? ("cached" as const),
  };

  const plan = (): string => `${JSON.stringify({ ...tree.toJSON(), search })}\n`;
  const effort = `${search.trials} ${search.trials === 1 ? "trial" : "trials"} in ${search.seconds} s`;
  const ending = formatRows([["Search", `${effort}; ${STOP_REASONS[search.stopReason]}`]]);
  // Printed first, so that a full disk does not lose the result.
  process.stdout.write(options.json ? plan() : formatSummary(tree) + ending);
  if (options.out !== undefined) writeFileAtomic(options.out, plan());
}
