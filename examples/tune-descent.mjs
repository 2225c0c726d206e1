// Tunes gradient descent on Rosenbrock's function, and stops the poor trials early.
import { BayesianSampler, branch, float, Study } from "einpath/tuning";

const space = {
  rate: float(1e-5, 1e-2, { log: true }),
  rule: branch({ plain: {}, momentum: { friction: float(0.005, 0.5, { log: true }) } }),
};

/** Yields the log10 of the loss after every hundred steps. */
function* descend({ rate, rule }) {
  const memory = rule.name === "momentum" ? 1 - rule.params.friction : 0;
  let [x, y, dx, dy] = [-1, 1, 0, 0];
  for (let step = 1; step <= 1000; step++) {
    dx = memory * dx + rate * (2 * (1 - x) + 400 * x * (y - x * x));
    dy = memory * dy - rate * 200 * (y - x * x);
    [x, y] = [x + dx, y + dy];
    if (step % 100 === 0) yield Math.log10((1 - x) ** 2 + 100 * (y - x * x) ** 2 + 1e-12);
  }
}

const study = new Study(space, { sampler: new BayesianSampler(), limit: 60, seed: 0 });
for (const trial of study) {
  for (const loss of descend(trial.value)) {
    if (Number.isFinite(loss)) trial.report(loss);
    else trial.skip();
    if (trial.measurements.length >= 3 && trial.shouldStopEarly()) break;
  }
  trial.done();
}
console.log(JSON.stringify({ ...study.best.value, log10Loss: study.best.score }));
