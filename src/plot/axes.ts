// A rectangle with two labelled axes and a grid.
import { scaleLinear } from "d3-scale";
import { WIDTH } from "./frame.js";
import { CENTRED, extent, FLUSH_RIGHT, MUTED, type Point, power, stroke, text } from "./marks.js";
import { type Content, element } from "./markup.js";

export interface Axis {
  readonly label: string;
  /** What it must span. Values that are not finite are passed over. */
  readonly values: Iterable<number>;
  /** A "power" axis holds logarithms to base 2, and a "count" axis has only whole ticks. */
  readonly kind: "power" | "count" | "linear";
  /** A tick in everyday units. */
  readonly gloss?: (value: number) => string;
}

export interface Panel {
  readonly axes: Content;
  /** Where a pair of values lies. Those beyond the axes, as −∞ is, lie on the edge. */
  readonly at: (x: number, y: number) => Point;
}

const [LEFT, RIGHT] = [76, WIDTH - 110];
const GRID = "#e8e8e8";
/** The room that the ticks and label of the x axis need below a panel. */
export const AXIS_DEPTH = 56;

function scaleOf({ values, kind }: Axis, range: Point): [(value: number) => number, number[]] {
  const [low, high] = extent(values);
  const pad = high - low < 1e-9 ? 1 : 0.04 * (high - low);
  const scale = scaleLinear([low - pad, high + pad], range).clamp(true);
  const ticks = scale.ticks(6);
  const whole = ticks.filter((tick) => Number.isInteger(tick) && tick >= Math.min(low, 0));
  return [scale, kind === "count" || (kind === "power" && whole.length > 1) ? whole : ticks];
}

function tickLabel({ kind }: Axis, tick: number): Content {
  return kind === "power" ? power(tick) : String(Number(tick.toPrecision(8)));
}

export function panel(xAxis: Axis, yAxis: Axis, top: number, bottom: number): Panel {
  const [x, xTicks] = scaleOf(xAxis, [LEFT, RIGHT]);
  const [y, yTicks] = scaleOf(yAxis, [bottom, top]);
  const across = xTicks.map((tick) => [
    stroke(`M${x(tick).toFixed(1)},${top}V${bottom}`, GRID, 1),
    text([x(tick), bottom + 18], tickLabel(xAxis, tick), CENTRED),
    xAxis.gloss && text([x(tick), bottom + 32], xAxis.gloss(tick), { ...CENTRED, fill: MUTED }),
  ]);
  const up = yTicks.map((tick) => [
    stroke(`M${LEFT},${y(tick).toFixed(1)}H${RIGHT}`, GRID, 1),
    text([LEFT - 6, y(tick) + 4], tickLabel(yAxis, tick), FLUSH_RIGHT),
    yAxis.gloss && text([RIGHT + 6, y(tick) + 4], yAxis.gloss(tick), { fill: MUTED }),
  ]);
  const upright = { transform: `translate(24,${(top + bottom) / 2})rotate(-90)`, ...CENTRED };
  return {
    axes: [
      across,
      up,
      stroke(`M${LEFT},${top}V${bottom}H${RIGHT}`, MUTED, 1),
      text([(LEFT + RIGHT) / 2, bottom + (xAxis.gloss ? 50 : 38)], xAxis.label, CENTRED),
      element("text", upright, yAxis.label),
    ],
    at: (xValue, yValue) => [x(xValue), y(yValue)],
  };
}
