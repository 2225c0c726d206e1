// Only compiled. The exports show that inferred types can be named in a user's own declarations.
import { einsum, HyperOptimizer, optimizeGreedy, toNdarray, toNested } from "einpath";
import type { ContractionTree, GreedyOptions, Pipeline, Tensor } from "einpath";
import { RedisExecutor } from "einpath/cluster";
import { plotRing } from "einpath/plot";
import { branch, float, oneOf, type SampleOf, Study } from "einpath/tuning";

const inputs = ["ab", "bc", "cd"];
const sizes = { a: 2, b: 50, c: 2, d: 50 };
const pipeline: Pipeline = [{ step: "anneal", sweeps: 9 }, [{ repeat: 2, steps: ["reconfigure"] }]];
export const optimizer = new HyperOptimizer({ maxTime: 5, pipeline });
export const tree: ContractionTree = optimizer.search(inputs, "ad", sizes);
export const model = tree.objective.model;
export const svg: string = plotRing(tree);

const greedy: GreedyOptions = { seed: 1 };
export const path: [number, number][] = optimizeGreedy(inputs, "ad", sizes, greedy);

const m = { data: Float64Array.of(1, 2, 3, 4), shape: [2, 2] };
export const product: Tensor = einsum("ab,bc,c->a", [m, m, [1, 0]]);
export const views = [toNested(product), toNdarray(product)];
export const exponent: number = einsum("ab->", [m], { stripExponent: true }).exponent;

export const onCluster = (url: string) => new HyperOptimizer({ parallel: new RedisExecutor(url) });

export const space = { rate: float(0, 1), kind: oneOf(["a", "b"]), way: branch({ only: {} }) };
export const kind: SampleOf<typeof space>["kind"] = "a";
export const study = new Study(space, { limit: 3 });

// @ts-expect-error Options keep their names.
new HyperOptimizer({ max_time: 5 });
// @ts-expect-error Options keep their types.
new HyperOptimizer({ pipeline: [5] });
// @ts-expect-error The second argument is internal.
new HyperOptimizer({}, undefined);
