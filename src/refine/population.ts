import type { Context } from "../finders/finder.js";
import { totalsOf } from "../objectives/totals.js";
import { type SlicedTree, sliceOf } from "../tree/sliced.js";
import { leafLayout } from "../tree/steps.js";
import {
  concat,
  forEach,
  identity,
  load,
  pipe,
  repeat,
  store,
  when,
} from "../tuning/evolution/combinators.js";
import { type Candidate, compareCandidates, type Operator } from "../tuning/evolution/operator.js";
import { top, tournament } from "../tuning/evolution/selectors.js";
import { annealTree, type AnnealTreeSettings } from "./anneal/anneal-tree.js";
import { withShareOfTime } from "./anneal/anneal.js";
import { graft, matchNodes, mixTrees, type Pricing } from "./graft.js";
import type { Problem } from "./problem.js";
import { fits, sliceToFit } from "./size-limit.js";

/** `moves` is for the whole population, and the temperatures are those of its founders. */
export interface PopulationSettings extends AnnealTreeSettings {
  readonly size: number;
  readonly generations: number;
  /** How many grafts are tried for each child, of which it takes the cheapest. */
  readonly grafts: number;
  /** The temperature from which children are annealed, unless the founders' is lower. */
  readonly tmutate: number;
}

type Trees = Operator<SlicedTree>;

const FOUNDERS_SHARE = 0.5;
/** A shorter run of annealing is mostly setting up. */
const FEWEST_SWEEPS = 20;

/** The operators on trees, which draw on one budget of moves and time. */
class Breeder {
  moves = 0;
  readonly #problem: Problem;
  readonly #context: Context;
  #shareLeft = 1;

  constructor(problem: Problem, context: Context) {
    this.#problem = problem;
    this.#context = context;
  }

  /** Scores a tree, once it is sliced to fit. Flops break ties, which "size" has many of. */
  assess(tree: SlicedTree): Candidate<SlicedTree> {
    const { original, limit, model } = this.#problem;
    const genome = limit ? sliceToFit(original, tree, limit, model) : tree;
    const { log2Cost, log2Flops } = totalsOf(original, genome, model);
    return { genome, score: [log2Cost, log2Flops] };
  }

  /** Anneals each tree on `share` of the whole budget. */
  mutate(settings: AnnealTreeSettings, share: number): Trees {
    return forEach(([{ genome }]) => {
      const context = withShareOfTime(this.#context, Math.min(1, share / this.#shareLeft));
      this.#shareLeft = Math.max(share, this.#shareLeft - share);
      const brief = { ...settings, moves: settings.moves * share };
      const { steps, sliced, moves } = annealTree(this.#problem, genome, brief, context);
      this.moves += moves;
      return [this.assess({ steps, sliced })];
    });
  }

  /** The first tree, with whatever regions the others contract more cheaply. */
  readonly mix: Trees = ([{ genome }, ...donors]) => {
    const pricing = this.#pricing(genome);
    const steps = donors.reduce(
      (mixed, donor) => mixTrees(pricing, mixed, donor.genome.steps),
      genome.steps,
    );
    return [this.assess({ steps, sliced: genome.sliced })];
  };

  /** The first tree, with a subtree that only the last has. Large ones, which matter, are likelier. */
  readonly graft: Trees = (parents, { random }) => {
    const { genome } = parents[0];
    const donor = parents[parents.length - 1].genome.steps;
    const matches = matchNodes(donor, genome.steps);
    const weights = leafLayout(donor).count.map((count, node) => (matches[node] < 0 ? count : 0));
    let draw = random.uniform() * weights.reduce((sum, weight) => sum + weight);
    const node = weights.findIndex((weight) => (draw -= weight) < 0);
    if (node < 0) return [parents[0]];
    const steps = graft(this.#pricing(genome), genome.steps, donor, node);
    return [this.assess({ steps, sliced: genome.sliced })];
  };

  #pricing({ sliced }: SlicedTree): Pricing {
    const { network, model, limit } = this.#problem;
    const logSizeLimit = limit && Math.log2(limit.targetSize);
    return { network: sliceOf(network, sliced), model, logSizeLimit };
  }
}

/** Trees of equal cost are nearly always one tree, whose copies would crowd out the rest. */
const distinct: Trees = (trees) =>
  trees.filter((tree, at) => trees.findIndex((one) => compareCandidates(one, tree) === 0) === at);

/**
 * Evolves a population from one tree. Under `problem.limit` the result fits; otherwise the sliced
 * indices stay as they are. The result is no worse than a given tree that fits.
 */
export function evolveTree(
  problem: Problem,
  tree: SlicedTree,
  settings: PopulationSettings,
  context: Context,
): SlicedTree & { readonly moves: number } {
  const { size, grafts, tmutate } = settings;
  const { original, limit } = problem;
  const affordable = settings.moves / (FEWEST_SWEEPS * original.numTensors);
  if (original.numTensors < 3 || affordable * FOUNDERS_SHARE < size) {
    return annealTree(problem, tree, settings, context);
  }
  const brood = Math.ceil(size / 2);
  const childrensShare = 1 - FOUNDERS_SHARE;
  const generations = Math.min(
    settings.generations,
    Math.floor((affordable * childrensShare) / brood),
  );
  const tstart = Math.min(settings.tstart, tmutate);
  const tfinal = Math.min(settings.tfinal, tstart / 4);
  const cool = { ...settings, tstart, tfinal, eliminate: false };

  const breeder = new Breeder(problem, context);
  const inTime = (operator: Trees): Trees =>
    when(
      () => !context.deadline.expired,
      operator,
      () => [],
    );
  const child = pipe<SlicedTree>(
    tournament(2),
    store("parents"),
    concat(top(grafts === 0 ? 1 : 0), repeat(grafts, inTime(breeder.graft))),
    top(1),
    breeder.mutate(cool, childrensShare / (generations * brood)),
    inTime(pipe(concat(identity(), load("parents")), breeder.mix)),
  );
  const generation = pipe(concat(identity(), repeat(brood, inTime(child))), distinct, top(size));

  const shared = { random: context.random, state: new Map<string, unknown>() };
  const founder = breeder.mutate(settings, FOUNDERS_SHARE / size);
  const founders = concat(founder, repeat(size - 1, inTime(founder)));
  let population = founders([{ genome: tree }], shared);
  for (let round = 0; round < generations && !context.deadline.expired; round++) {
    population = generation(population, shared);
  }
  const given = !limit || fits(original, tree, limit) ? [breeder.assess(tree)] : [];
  const [best] = top<SlicedTree>(1)([...given, ...population], shared);
  return { ...best.genome, moves: breeder.moves };
}
