import { describe, expect, it } from "vitest";
import { Random } from "../../src/common/random.js";
import { EvolutionSampler } from "../../src/tuning/evolution/evolution-sampler.js";
import * as evolution from "../../src/tuning/evolution/index.js";
import { RandomSampler, type SamplerEvent } from "../../src/tuning/sampler.js";
import { boolean, branch, float, integer, manyOf } from "../../src/tuning/space.js";
import { expectError } from "../support/networks.js";

const bowl = {
  space: Array.from({ length: 5 }, () => float(-2, 2)),
  score: (xs) => xs.reduce((sum, x) => sum + (x - 0.7) ** 2, 0),
};
const conditional = {
  space: {
    method: branch({
      plain: { x: float(0, 1) },
      deep: { rate: float(1e-4, 1, { log: true }), depth: integer(1, 12), warm: boolean() },
    }),
    picks: manyOf(2, [0, 1, 2, 3, 4], { sorted: true }),
  },
  score: ({ method: { name, params }, picks }) =>
    0.3 * (picks[0] + picks[1] - 1) +
    (name === "plain"
      ? 2 + params.x
      : 0.4 * Math.abs(Math.log10(params.rate) + 2) +
        0.1 * Math.abs(params.depth - 7) +
        0.3 * +params.warm),
};

/** Runs 100 trials, and returns the true scores in the order of their proposals. */
function run(sampler, { space, score }, seed, { noise = 0, lag = 0, failing = 0 } = {}) {
  const random = new Random(seed);
  const pending = [];
  sampler.setup(space, { seed });
  return Array.from({ length: 100 }, () => {
    const proposal = sampler.propose();
    pending.push(proposal);
    if (pending.length > lag) {
      const [done] = pending.splice(random.below(pending.length), 1);
      const seen = score(done.value) + noise * (2 * random.uniform() - 1);
      sampler.feedback(done, random.uniform() < failing ? NaN : seen);
    }
    return score(proposal.value);
  });
}

describe.each(Object.entries({ bowl, conditional }))("on %s", (_, problem) => {
  it.each([{}, { noise: 0.3, lag: 6, failing: 0.2 }])("beats random search with %j", (trouble) => {
    const meanBest = (sampler) =>
      Array.from({ length: 20 }, (_, seed) =>
        Math.min(...run(sampler, problem, seed, trouble)),
      ).reduce((sum, best) => sum + best / 20, 0);
    expect(meanBest(new EvolutionSampler())).toBeLessThan(0.7 * meanBest(new RandomSampler()));
  });
});

it.each([false, true])("recovers from JSON with multiObjective %s", (multiObjective) => {
  const [first, second] = [0, 1].map(() => new EvolutionSampler({ multiObjective }));
  for (const sampler of [first, second]) sampler.setup(conditional.space, { seed: 5 });
  const history: SamplerEvent[] = [];
  for (let round = 0; round < 20; round++) {
    const batch = [first.propose(), first.propose(), first.propose()];
    history.push(...batch.map(({ id, decisions }) => ({ id, decisions })));
    for (const proposal of batch.slice(1).reverse()) {
      const value = conditional.score(proposal.value as never);
      const score = multiObjective ? [value, proposal.id % 7] : value;
      first.feedback(proposal, score);
      history.push({ id: proposal.id, score });
    }
  }
  second.recover(JSON.parse(JSON.stringify(history)));
  expect(second.population).toEqual(first.population);
  expect(second.propose()).toEqual(first.propose());
});

it("spreads along the front of two objectives", () => {
  const sampler = new EvolutionSampler({ multiObjective: true });
  sampler.setup([float(0, 1), float(0, 1), float(0, 1), float(0, 1)], { seed: 1 });
  // The front is where all but the first number are 0.
  const excess = ([, ...rest]) => rest.reduce((sum, x) => sum + x);
  for (let trial = 0; trial < 1000; trial++) {
    const proposal = sampler.propose();
    const xs = proposal.value as number[];
    sampler.feedback(proposal, [xs[0], 1 - Math.sqrt(xs[0]) + excess(xs)]);
  }
  const members = sampler.population.map(({ genome }) => genome as number[]);
  const places = [0, ...members.map(([x]) => x), 1].sort((a, b) => a - b);
  expect(Math.max(...places.slice(1).map((x, at) => x - places[at]))).toBeLessThan(0.2);
  expect(members.map(excess).sort((a, b) => a - b)[12]).toBeLessThan(0.1);
});

it("lets a lucky score die of age", () => {
  const sampler = new EvolutionSampler({ maxAge: 20 });
  sampler.setup(bowl.space, { seed: 1 });
  const hasLucky = Array.from({ length: 22 }, (_, trial) => {
    sampler.feedback(sampler.propose(), trial === 0 ? -100 : 1);
    return sampler.population.some(({ score }) => score === -100);
  });
  expect(hasLucky.indexOf(false)).toBe(21);
});

it("takes operators of the user's own, and refuses bad ones", () => {
  const { last, mutate, pipe, top } = evolution;
  const reproduce = pipe(top(1), mutate({ rate: 0 }));
  const sampler = new EvolutionSampler({ populationSize: 3, reproduce, survive: last(3) });
  const scores = run(sampler, bowl, 2);
  expect(sampler.population.map(({ score }) => score)).toEqual(scores.slice(-3));
  const [best] = top<number[]>(1)(sampler.population as never, evolution.createContext());
  expect(sampler.propose().decisions.filter((x, at) => x !== best.genome[at])).toHaveLength(1);

  expectError(
    () => new EvolutionSampler({ populationSize: 0 }),
    "INVALID_OPTION",
    /populationSize/,
  );
  const broken = new EvolutionSampler({ reproduce: top as never });
  expect(() => run(broken, bowl, 1)).toThrow(/whole number/);
  const silent = new EvolutionSampler({ survive: (() => undefined) as never });
  expectError(() => run(silent, bowl, 1), "INVALID_OPTION", /survive .* list of candidates/);
});

it("goes on when every trial fails, or the space has one sample", () => {
  expect(new Set(run(new EvolutionSampler(), bowl, 1, { failing: 1 })).size).toBe(100);
  const single = { space: integer(3, 3), score: (x) => x };
  expect(new Set(run(new EvolutionSampler(), single, 1))).toEqual(new Set([3]));
});
