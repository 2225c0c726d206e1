import type { SlicedTree } from "../tree/sliced.js";
import type { Sampler } from "../tuning/sampler.js";
import { Ladder } from "./ladder.js";
import type { Params } from "./methods.js";
import type { Proposal, Strategy } from "./strategy.js";
import type { Heat, TrialResult } from "./trial.js";

/** One starting tree, and all that annealing has made of it. */
export interface Trial {
  /** Counts from 0, in the order that trials started. */
  readonly id: number;
  /** The finder, or "initial" for `initialTree`. */
  readonly method: string;
  readonly params: Params;
  /** By the objective, lower being better. This and the four figures below are `Infinity` on failure. */
  readonly score: number;
  readonly log2Flops: number;
  readonly log2Write: number;
  readonly log2Size: number;
  /** Flops and write count all of the slices, and size counts one. */
  readonly log2Slices: number;
  /** How often it ran: the better a trial ranks, the more and longer runs it gets. */
  readonly runs: number;
  /** The annealing moves and the seconds of all its runs. */
  readonly moves: number;
  readonly seconds: number;
  /** Seconds of searching before it reached its score. */
  readonly foundAt: number;
  /** Why it failed, if it did. */
  readonly error?: string;
}

/** A trial with its best tree. */
export interface Contender {
  record: Trial;
  tree?: SlicedTree;
  /** Of the run that made `tree`. */
  heat: Heat;
}

const UNSCORED = {
  score: Infinity,
  log2Flops: Infinity,
  log2Write: Infinity,
  log2Size: Infinity,
  log2Slices: Infinity,
};

/** All that is known of one network. It outlives a search, so that the next can continue. */
export class History {
  readonly strategy: Strategy;
  readonly sampler: Sampler;
  readonly seed: number;
  readonly ladder = new Ladder<Contender>();
  /** The trials that have ended at least one run. */
  readonly contenders: Contender[] = [];
  best: Contender | undefined;
  trialsStarted = 0;
  runsStarted = 0;
  moves = 0;
  /** The duration of earlier searches. */
  seconds = 0;

  constructor(strategy: Strategy, sampler: Sampler, seed: number) {
    this.strategy = strategy;
    this.sampler = sampler;
    this.seed = seed;
  }

  get trials(): Trial[] {
    return this.contenders.map(({ record }) => record).sort((a, b) => a.id - b.id);
  }

  /** Starts a trial. */
  enrol({ method, params, heat }: Proposal): Contender {
    const id = this.trialsStarted++;
    const record = { id, method, params, ...UNSCORED, runs: 0, moves: 0, seconds: 0, foundAt: 0 };
    return { record, heat };
  }

  /** Keeps the tree of a run if it is the trial's best. `elapsed` counts from this search's start. */
  recordResult(
    contender: Contender,
    heat: Heat,
    { tree, totals, log2Slices, moves, seconds }: TrialResult,
    score: number,
    elapsed: number,
  ): void {
    const { record } = contender;
    this.moves += moves;
    this.#countRun(contender, { moves: record.moves + moves, seconds: record.seconds + seconds });
    if (contender.tree && score >= record.score) return;
    const { log2Flops, log2Write, log2Size } = totals;
    const foundAt = this.seconds + elapsed;
    contender.record = {
      ...contender.record,
      score,
      log2Flops,
      log2Write,
      log2Size,
      log2Slices,
      foundAt,
    };
    contender.tree = tree;
    contender.heat = heat;
    if (!this.best || score < this.best.record.score) this.best = contender;
  }

  /** A trial that has a tree from an earlier run keeps it. */
  recordFailure(contender: Contender, error: string): void {
    this.#countRun(contender, contender.tree ? {} : { error });
  }

  #countRun(contender: Contender, changes: Partial<Trial>): void {
    const { record } = contender;
    if (record.runs === 0) this.contenders.push(contender);
    contender.record = { ...record, ...changes, runs: record.runs + 1 };
  }
}
