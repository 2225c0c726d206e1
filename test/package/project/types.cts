// Only compiled: in a CommonJS file, these imports become calls of require.
import { einsum, HyperOptimizer, type Tensor } from "einpath";
import { RedisExecutor } from "einpath/cluster";
import { plotRing } from "einpath/plot";
import { float } from "einpath/tuning";

const tree = new HyperOptimizer().search(["ab", "bc"], "ac", { a: 2, b: 3, c: 4 });
export const svg: string = plotRing(tree);
export const sum: Tensor = einsum("a->", [[1, 2]]);
export const space = { rate: float(0, 1) };
export const executorOf = (url: string) => new RedisExecutor(url);
