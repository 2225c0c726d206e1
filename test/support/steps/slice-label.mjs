import { isMainThread } from "node:worker_threads";

export default function sliceLabel(tree, { label }) {
  if (isMainThread) throw new Error("called on the main thread");
  return tree.unsliceAll().removeInd(label);
}
