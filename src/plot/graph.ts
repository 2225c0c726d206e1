// A network between groups of tensors, and where to draw it.
import { forceLink, forceManyBody, forceSimulation, forceX, forceY } from "d3-force";
import { scaleLinear } from "d3-scale";
import { listAt } from "../common/lists.js";
import { counted } from "../formats/magnitudes.js";
import type { LabelledNetwork } from "../network/labelled.js";
import { extent, type Point } from "./marks.js";

/** These bound both the size of the image and the time of the layout. */
const MAX_BOND_ENDS = 5000;
const MAX_HUBS = 1000;
const TICKS = 120;
const LINK_LENGTH = 30;

/** The indices that join the same groups in the same way. */
export interface Bond {
  /** Ascending. Only an output's bond may have a single one. */
  readonly groups: number[];
  readonly labels: (string | number)[];
  readonly isOutput: boolean;
  readonly isSliced: boolean;
  logSize: number;
}

export interface Graph {
  readonly numGroups: number;
  readonly bonds: Bond[];
  /** What was left out, if anything. */
  readonly note: string | false;
}

/** Whether a bond is drawn as spokes from a point of its own, instead of as one line. */
const hasHub = ({ groups, isOutput }: Bond): boolean => isOutput || groups.length > 2;

export function graphOf(
  { network, labels }: LabelledNetwork,
  groupOf: Int32Array,
  sliced: ReadonlySet<number>,
): Graph {
  const merged = new Map<string, Bond>();
  for (let index = 0; index < network.numIndices; index++) {
    const holders = listAt(network.holders, index).map((tensor) => groupOf[tensor]);
    const groups = [...new Set(holders.sort())];
    const [isOutput, isSliced] = [network.isOutput[index] === 1, sliced.has(index)];
    if (groups.length < (isOutput ? 1 : 2)) continue;
    const name = [isOutput, isSliced, groups].join();
    const bond = merged.get(name) ?? { groups, labels: [], isOutput, isSliced, logSize: 0 };
    bond.labels.push(labels[index]);
    bond.logSize += network.logSizes[index];
    merged.set(name, bond);
  }
  let [ends, hubs] = [0, 0];
  const bonds = [...merged.values()]
    .sort((a, b) => Number(b.isSliced) - Number(a.isSliced) || b.logSize - a.logSize)
    .filter(
      (bond) =>
        (!hasHub(bond) || ++hubs <= MAX_HUBS) && (ends += bond.groups.length) <= MAX_BOND_ENDS,
    );
  const omitted = merged.size - bonds.length;
  const note = omitted > 0 && `Left out: ${counted(omitted, "thinner bond")} of ${merged.size}.`;
  return { numGroups: extent(groupOf)[1] + 1, bonds, note };
}

/** Hops from `source` to each node; 0 where there is no way. */
function hopsFrom(neighbours: readonly number[][], source: number): number[] {
  const hops = new Map([[source, 0]]);
  for (const [node, distance] of hops) {
    for (const next of neighbours[node]) if (!hops.has(next)) hops.set(next, distance + 1);
  }
  return neighbours.map((_, node) => hops.get(node) ?? 0);
}

/** Places nodes by their distances from four far-flung ones, so that a lattice starts unfolded. */
function roughPlaces(neighbours: readonly number[][]): { x: number; y: number }[] {
  const farthest = (hops: number[]): number[] =>
    hopsFrom(neighbours, hops.indexOf(extent(hops)[1]));
  const west = farthest(hopsFrom(neighbours, 0));
  const east = farthest(west);
  const aside = farthest(west.map((hops, node) => Math.min(hops, east[node])));
  const north = farthest(aside);
  const south = farthest(north);
  // The offsets part the nodes that would otherwise start at one point.
  return neighbours.map((_, node) => ({
    x: ((west[node] - east[node] + Math.cos(node) / 2) * LINK_LENGTH) / 2,
    y: ((north[node] - south[node] + Math.sin(node) / 2) * LINK_LENGTH) / 2,
  }));
}

export interface Places {
  readonly groups: Point[];
  readonly hubs: Map<Bond, Point>;
}

/** A force layout that fills the box between two corners. d3 seeds it, so it never varies. */
export function placeGraph({ numGroups, bonds }: Graph, from: Point, to: Point): Places {
  const withHubs = bonds.filter(hasHub);
  const links = [
    ...bonds.filter((bond) => !hasHub(bond)).map(({ groups }) => groups),
    ...withHubs.flatMap(({ groups }, hub) => groups.map((group) => [group, numGroups + hub])),
  ];
  const neighbours = Array.from({ length: numGroups + withHubs.length }, (): number[] => []);
  for (const [a, b] of links) {
    neighbours[a].push(b);
    neighbours[b].push(a);
  }
  const nodes = roughPlaces(neighbours);
  const pull = neighbours.map(({ length }) => (length === 0 ? 0.1 : 0.005));
  forceSimulation(nodes)
    .stop()
    .alphaDecay(1 - 0.01 ** (1 / TICKS))
    .force("link", forceLink(links.map(([source, target]) => ({ source, target }))))
    .force("charge", forceManyBody().strength(-60).theta(1.1))
    .force(
      "x",
      forceX().strength((_, node) => pull[node]),
    )
    .force(
      "y",
      forceY().strength((_, node) => pull[node]),
    )
    .tick(TICKS);
  const x = scaleLinear(extent(nodes.map((node) => node.x)), [from[0], to[0]]);
  const y = scaleLinear(extent(nodes.map((node) => node.y)), [from[1], to[1]]);
  const points = nodes.map((node): Point => [x(node.x), y(node.y)]);
  return {
    groups: points.slice(0, numGroups),
    hubs: new Map(withHubs.map((bond, hub) => [bond, points[numGroups + hub]])),
  };
}
