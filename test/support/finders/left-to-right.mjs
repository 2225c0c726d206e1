import { isMainThread } from "node:worker_threads";

export default function leftToRight(inputs, _output, _sizes, { action }) {
  if (isMainThread) throw new Error("called on the main thread");
  if (action === "die") process.exit(1);
  if (action === "hang") for (;;);
  return inputs.slice(1).map(() => [0, 1]);
}
