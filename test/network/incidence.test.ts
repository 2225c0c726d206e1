import { expect, it } from "vitest";
import { Random } from "../../src/common/random.js";
import { END, Incidence } from "../../src/network/incidence.js";
import { labelNetwork } from "../../src/network/labelled.js";

function walk({ first, next }: Incidence["byTensor"], list: number): number[] {
  const legs: number[] = [];
  for (let leg = first[list]; leg !== END; leg = next[leg]) legs.push(leg);
  return legs;
}

it.each([4, 40])("follows moving legs as a plain list does, with %i indices", (count) => {
  const random = new Random(count);
  const term = Array.from({ length: count }, (_, index) => index);
  const sizes = term.map(() => 2);
  const incidence = new Incidence(labelNetwork([term, term, [], []], [], sizes).network);
  const legs = [...term, ...term].map((index, leg) => ({ leg, tensor: +(leg >= count), index }));
  for (let move = 0; move < 1000; move++) {
    const at = random.below(legs.length);
    const { leg, index } = legs[at];
    const tensor = random.below(4);
    const twin = legs.find((other) => other.tensor === tensor && other.index === index);
    expect(incidence.find(tensor, index)).toBe(twin?.leg ?? END);
    if (twin) continue;
    incidence.remove(leg);
    incidence.add(leg, tensor, index);
    legs.splice(at, 1);
    legs.push({ leg, tensor, index });
    const ofTensor = legs.filter((other) => other.tensor === tensor).map((other) => other.leg);
    const ofIndex = legs.filter((other) => other.index === index).map((other) => other.leg);
    expect(walk(incidence.byTensor, tensor)).toEqual(ofTensor);
    expect(walk(incidence.byIndex, index)).toEqual(ofIndex);
    expect(incidence.byTensor.length[tensor]).toBe(ofTensor.length);
  }
});
