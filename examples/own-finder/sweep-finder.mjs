// A finder that grows one tensor, breadth first, from a starting tensor.
import { ssaToLinear } from "einpath";

/** `start` picks the first tensor. `depthFirst` takes the newest neighbour, not the oldest. */
export default function sweep(inputs, _output, _sizes, { start, depthFirst }) {
  const holders = new Map();
  for (const [tensor, term] of inputs.entries()) {
    for (const label of term) holders.set(label, [...(holders.get(label) ?? []), tensor]);
  }
  const order = new Set();
  const frontier = [Math.min(Math.floor(start * inputs.length), inputs.length - 1)];
  while (frontier.length > 0) {
    const tensor = depthFirst ? frontier.pop() : frontier.shift();
    if (order.has(tensor)) continue;
    order.add(tensor);
    for (const label of inputs[tensor]) frontier.push(...holders.get(label));
  }
  // Tensors that are not connected to the start come last.
  const [first, ...others] = new Set([...order, ...inputs.keys()]);
  const grown = (step) => (step === 0 ? first : inputs.length + step - 1);
  return ssaToLinear(others.map((tensor, step) => [grown(step), tensor]));
}
