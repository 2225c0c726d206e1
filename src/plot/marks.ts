// The palette and the basic shapes.
import { scaleLinear } from "d3-scale";
import { type Attributes, type Content, element, type Markup, rounded } from "./markup.js";

export type Point = [x: number, y: number];

export const INK = "#222";
export const MUTED = "#666";
export const FAINT = "#ccc";
/** Okabe and Ito's colours, which stay apart under every common colour blindness. */
export const PALETTE = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#000"];
export const [BLUE, ORANGE] = PALETTE;
export const SLICED = "#d55e00";
/** A generous width for one character of 12-pixel text. */
export const CHARACTER_WIDTH = 6.8;

/** From light at 0 to dark at 1, along viridis, so that lightness alone gives the order. */
export const ramp: (level: number) => string = scaleLinear<string>()
  .domain([0, 0.25, 0.5, 0.75, 1])
  .range(["#dde318", "#5ec962", "#21918c", "#3b528b", "#440154"])
  .clamp(true);

export function text([x, y]: Point, content: Content, attributes: Attributes = {}): Markup {
  return element("text", { x, y, ...attributes }, content);
}

export const CENTRED = { "text-anchor": "middle" };
export const FLUSH_RIGHT = { "text-anchor": "end" };

/** The text 2^exponent, with the exponent raised. */
export function power(exponent: number): Content {
  const raised = String(Number(exponent.toFixed(2)));
  return ["2", element("tspan", { dy: -5, "font-size": 9.5 }, raised)];
}

export function pathThrough(points: readonly Point[]): string {
  return `M${points.map((point) => point.map(rounded).join(",")).join("L")}`;
}

/** An unfilled path, given as its points or as path data. */
export function stroke(
  path: string | readonly Point[],
  color: string,
  width: number,
  attributes: Attributes = {},
  tip?: string,
): Markup {
  const d = typeof path === "string" ? path : pathThrough(path);
  const style = { fill: "none", stroke: color, "stroke-width": width };
  return element("path", { d, ...style, ...attributes }, tooltip(tip));
}

export function dot(
  [cx, cy]: Point,
  r: number,
  fill: string,
  attributes: Attributes = {},
  tip?: string,
): Markup {
  return element("circle", { cx, cy, r, fill, ...attributes }, tooltip(tip));
}

export function tooltip(tip: string | undefined): Content {
  return tip !== undefined && element("title", {}, tip);
}

/** The least and the greatest of the finite values; 0 and 0 if there are none. */
export function extent(values: Iterable<number>): [number, number] {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) {
    if (Number.isFinite(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  return low > high ? [0, 0] : [low, high];
}

/** Where a value lies in a range, from 0 to 1. In a range of one value, that value is the top. */
export function levelIn([low, high]: readonly [number, number], value: number): number {
  if (value < low) return 0;
  return high === low ? 1 : Math.min(1, (value - low) / (high - low));
}
