import { describe, expect, test, vi } from "vitest";
import {
  boolean,
  CmaesSampler,
  float,
  RandomSampler,
  Study,
  SweepSampler,
} from "../../src/tuning/index.js";

const space = { x: float(-1, 1), y: float(-1, 1) };

function watched(options = {}) {
  const sampler = new RandomSampler();
  const feedback = vi.spyOn(sampler, "feedback");
  const heard = () => feedback.mock.calls.map(([{ id }, score]) => [id, score]);
  return { study: new Study(space, { sampler, seed: 1, ...options }), heard };
}

describe("a trial's handle", () => {
  test("ignores late and repeated reports, and tells the sampler once", () => {
    const { study, heard } = watched();
    const trial = study.ask();
    trial.report(5);
    trial.report(4, { step: 3 });
    trial.report(1, { step: 3 });
    trial.report(1, { step: 2 });
    trial.done();
    trial.done(0);
    trial.skip();
    trial.report(0);
    expect(trial.measurements).toEqual([
      { step: 0, score: 5 },
      { step: 3, score: 4 },
    ]);
    expect([trial.status, trial.score, trial.shouldStopEarly()]).toEqual(["done", 4, true]);
    expect(heard()).toEqual([[0, 4]]);
  });

  test("a skipped trial is a failure, and never the best", () => {
    const { study, heard } = watched();
    const [first, second] = [study.ask(), study.ask()];
    second.report(-9);
    second.skip();
    first.done(3);
    expect(heard()).toEqual([
      [1, Infinity],
      [0, 3],
    ]);
    expect(study.best).toBe(first);
  });

  test("endLoop, limit and an exhausted sampler each end the loop", () => {
    const { study } = watched();
    for (const trial of study) if (trial.id === 4) trial.endLoop();
    expect(study.trials).toHaveLength(5);
    expect([...watched({ limit: 3 }).study]).toHaveLength(3);
    expect([...new Study({ a: boolean() }, { sampler: new SweepSampler() })]).toHaveLength(2);
  });

  test("refuses what is no score", () => {
    const trial = watched().study.ask();
    expect(() => trial.done()).toThrow(/no measurement/);
    expect(() => trial.report("1")).toThrow(/must be a number/);
    expect(() => trial.report(1, { stp: 1 })).toThrow(/Did you mean "step"/);
    expect(trial.status).toBe("running");
  });
});

describe("racing", () => {
  function raced(scores, options) {
    const { study, heard } = watched(options);
    for (const score of scores) study.ask().report(score);
    return { study, heard };
  }

  test("stops all but the best third, and promotes each of those once", () => {
    const { study } = raced([4, 1, 6, 3, 2, 5]);
    const kept = study.trials.filter((trial) => !trial.shouldStopEarly());
    expect(kept.map(({ id }) => id)).toEqual([1, 4]);
    expect([study.promote(), study.promote(), study.promote()]).toEqual([...kept, undefined]);
    expect(raced([9, 1]).study.trials[0].shouldStopEarly()).toBe(false);
  });

  test("of two equal scores, the cheaper teaches the better lesson", () => {
    const { study, heard } = watched({ learnFrom: "first" });
    for (let k = 0; k < 30; k++) study.ask().report(k, { effort: 1 });
    for (const effort of [0.25, 1, 4]) study.ask().report(20, { effort });
    // The best sixth ends at 5 and the best third at 10 or 11, so a doubling costs 5 or 6.
    expect(
      heard()
        .slice(-3)
        .map(([, score]) => score),
    ).toEqual([10, 20, 32]);
  });

  test("the sampler hears of maxTrainingSteps trials", () => {
    const { heard } = raced([1, 2, 3, 4], { learnFrom: "first", maxTrainingSteps: 2 });
    expect(heard()).toHaveLength(2);
  });
});

describe("resuming", () => {
  function advance(study, rounds) {
    for (let round = 0; round < rounds; round++) {
      const trial = study.promote() ?? study.ask();
      const { x, y } = trial.value;
      trial.setMetadata("__proto__", round);
      trial.addLink("log", `logs/${trial.id}`);
      if (x > 0.8) trial.skip();
      else trial.report(y > 0.8 ? Infinity : x * x + y * y);
      if (trial.measurements.length === 3) trial.done();
    }
    return study;
  }
  const start = (options) =>
    new Study(space, { sampler: new CmaesSampler(), learnFrom: "first", ...options });

  test("goes on exactly as the uninterrupted study does", () => {
    const whole = advance(start({ seed: 3 }), 50);
    const resumed = start({ resume: JSON.parse(JSON.stringify(whole)) });
    expect(resumed.trials.map(({ metadata }) => metadata.get("__proto__"))).toEqual(
      whole.trials.map(({ metadata }) => metadata.get("__proto__")),
    );
    expect(advance(resumed, 50).toJSON()).toEqual(advance(whole, 50).toJSON());
  });

  test("refuses another space, and a damaged state", () => {
    const resume = advance(start({ seed: 3 }), 5).toJSON();
    expect(() => new Study({ x: float(0, 1) }, { resume })).toThrow(/another space/);
    expect(() => start({ resume: { ...resume, trials: 1 } })).toThrow(/field trials/);
  });
});
