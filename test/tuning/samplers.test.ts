import { describe, expect, it } from "vitest";
import { Random } from "../../src/common/random.js";
import {
  BaseSampler,
  BayesianSampler,
  boolean,
  branch,
  CmaesSampler,
  custom,
  type Decision,
  EvolutionSampler,
  float,
  integer,
  iterate,
  manyOf,
  oneOf,
  type Proposal,
  QuasiRandomSampler,
  RandomSampler,
  registerGenome,
  type SampleOf,
  type Sampler,
  type SamplerEvent,
  type Score,
  type SearchSpace,
  SweepSampler,
} from "../../src/tuning/index.js";

registerGenome<number>("walk", {
  random: (uniform) => Math.floor(uniform() * 5),
  mutate: (place, uniform) => place + (uniform() < 0.5 ? -1 : 1),
});

const MIXED = {
  method: branch({
    a: { x: float(0, 1) },
    b: { x: float(0.01, 1, { log: true }), n: integer(1, 9) },
  }),
  picks: manyOf(2, ["p", "q", { on: boolean() }], { distinct: false }),
  subset: manyOf(2, [0, 1, 2, 3], { sorted: true }),
  fixed: float(2, 2),
};

function mixedScore({ method, picks, subset }: SampleOf<typeof MIXED>): number {
  const own = method.name === "a" ? 1 : Math.abs(method.params.n - 7) / 4;
  return (
    own +
    Math.abs(method.params.x - 0.3) +
    picks.filter((pick) => pick !== "q").length +
    subset[1] / 2
  );
}

const LEARNERS: Record<string, () => Sampler> = {
  bayesian: () => new BayesianSampler({ maxTrainingSteps: 60 }),
  cmaes: () => new CmaesSampler(),
};
const SAMPLERS: Record<string, () => Sampler> = {
  sweep: () => new SweepSampler({ floatSteps: 3 }),
  random: () => new RandomSampler(),
  quasiRandom: () => new QuasiRandomSampler(),
  evolution: () => new EvolutionSampler(),
  ...LEARNERS,
};

function next(sampler: Sampler): Proposal {
  const proposal = sampler.propose();
  if (!proposal) throw new Error("exhausted");
  return proposal;
}

/** Keeps several proposals outstanding, which return in any order, and now and then fail. */
function drive(sampler: Sampler, waiting: Proposal[], steps: number): SamplerEvent[] {
  const random = new Random(steps);
  return Array.from({ length: steps }, () => {
    if (waiting.length < 2 + random.below(8)) {
      const proposal = next(sampler);
      waiting.push(proposal);
      return { id: proposal.id, decisions: proposal.decisions };
    }
    const [proposal] = waiting.splice(random.below(waiting.length), 1);
    const score = random.below(8) === 0 ? null : mixedScore(proposal.value as never) - 2;
    sampler.feedback(proposal, score ?? NaN);
    sampler.feedback(proposal, -100);
    return { id: proposal.id, score };
  });
}

function scoresOf<S extends SearchSpace>(
  sampler: Sampler,
  space: S,
  limit: number,
  score: (value: SampleOf<S>) => number,
  seed = 0,
): number[] {
  return Array.from(iterate(space, { sampler, limit, seed }), (proposal) => {
    const result = score(proposal.value);
    sampler.feedback(proposal, result);
    return result;
  });
}

const mean = (values: number[]): number =>
  values.reduce((sum, value) => sum + value) / values.length;

describe.each(Object.entries(SAMPLERS))("the %s sampler", (name, create) => {
  it.each([0, 9, 70, 200])("goes on after %i recovered events as if never stopped", (steps) => {
    const space = name === "sweep" ? MIXED : { ...MIXED, place: custom("walk") };
    const [first, second] = [create(), create()];
    // The second has a past, which setup must erase.
    second.setup(MIXED, { seed: 1 });
    drive(second, [], 50);
    for (const sampler of [first, second])
      sampler.setup(space, { seed: 7, scoreCompression: 0.75 });
    const waiting: Proposal[] = [];
    const history = drive(first, waiting, steps);
    second.recover(JSON.parse(JSON.stringify(history)) as SamplerEvent[]);
    const numFeedbacks = history.filter((event) => "score" in event).length;
    expect([second.numProposals, second.numFeedbacks]).toEqual([
      steps - numFeedbacks,
      numFeedbacks,
    ]);
    expect(drive(second, [...waiting], 60)).toEqual(drive(first, waiting, 60));
  });

  it("outlasts failures, ties and extreme scores", () => {
    const random = new Random(0);
    for (const scores of [[Infinity], [3], [0, NaN], [-1e308, 1e308, 1e-300, 0]]) {
      expect(scoresOf(create(), MIXED, 50, () => random.pick(scores))).toHaveLength(50);
    }
  });

  it("names misuse", () => {
    const sampler = create();
    expect(() => sampler.propose()).toThrow("setup");
    sampler.setup(MIXED);
    const proposal = next(sampler);
    expect(() => {
      sampler.feedback(proposal, "1" as never);
    }).toThrow("A score must be");
    sampler.feedback({ ...proposal, id: 5 }, 1);
    expect(sampler.numFeedbacks).toBe(0);
    expect(() => {
      sampler.recover([{ id: 4, decisions: [] }]);
    }).toThrow("where 1 is due");
  });
});

describe.each(Object.entries(LEARNERS))("the %s sampler learns", (_, create) => {
  it("a noisy conditional space", () => {
    const noise = new Random(0);
    const late = (sampler: Sampler, seed: number): number =>
      mean(
        scoresOf(
          sampler,
          MIXED,
          200,
          (value) => mixedScore(value) + noise.uniform() - 0.5,
          seed,
        ).slice(150),
      );
    for (const seed of [0, 1, 2])
      expect(late(create(), seed)).toBeLessThan(late(new RandomSampler(), seed) - 1);
  });

  it("to avoid what fails", () => {
    const scores = scoresOf(create(), [float(0, 1), float(0, 1)], 100, ([x, y]) =>
      x > 0.35 ? NaN : (x - 0.15) ** 2 + y,
    );
    expect(scores.slice(60).filter(Number.isNaN).length).toBeLessThan(12);
  });

  it("a genome, by mutating it", () => {
    expect(
      Math.min(...scoresOf(create(), custom<number>("walk"), 80, (place) => -place)),
    ).toBeLessThan(-7);
  });

  it("from one objective, in a space of bounded size", () => {
    const sampler = create();
    expect(() => {
      sampler.setup(Array.from({ length: 501 }, boolean));
    }).toThrow("up to 500");
    sampler.setup(oneOf([1]));
    expect(() => {
      sampler.feedback(next(sampler), [1, 2]);
    }).toThrow("one number");
  });
});

it("compresses scores and keeps their signs", () => {
  const learnt: (Score | null)[] = [];
  class Recorder extends BaseSampler {
    protected choose = (): Decision[] => [0];
    protected override learn(_: readonly Decision[], score: Score | null): void {
      learnt.push(score);
    }
  }
  const sampler = new Recorder();
  sampler.setup(boolean(), { scoreCompression: 0.5 });
  for (const score of [9, -4, Infinity]) sampler.feedback(next(sampler), score);
  expect(learnt).toEqual([3, -2, null]);
});

it("puts one quasi-random sample in each cell of a grid", () => {
  const space = [integer(0, 7), integer(0, 8)];
  const proposals = [...iterate(space, { sampler: new QuasiRandomSampler(), limit: 72, seed: 3 })];
  expect(new Set(proposals.map(({ value }) => String(value))).size).toBe(72);
});

it("adapts CMA-ES to Rosenbrock's curved valley", () => {
  const space = Array.from({ length: 4 }, () => float(-2, 2));
  const valley = (x: number[]): number =>
    x.slice(1).reduce((sum, y, i) => sum + 100 * (y - x[i] ** 2) ** 2 + (1 - x[i]) ** 2, 0);
  expect(Math.min(...scoresOf(new CmaesSampler(), space, 3000, valley))).toBeLessThan(1e-9);
});

it("ignores scores beyond maxTrainingSteps, and none before", () => {
  const run = (changeAt: number): unknown[] => {
    const values: number[] = [];
    scoresOf(new BayesianSampler({ maxTrainingSteps: 15 }), float(0, 1), 30, (x) =>
      values.push(x) > changeAt ? 5 - x : x,
    );
    return values;
  };
  expect(run(15)).toEqual(run(30));
  expect(run(14)).not.toEqual(run(30));
});
