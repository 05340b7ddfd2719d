// Demand and supply at each price. In a call they cross at the auction's price.

import { svg } from "../dom.js";
import * as format from "../format.js";
import { empty } from "../parts.js";
import { axes, chart, extent, line, scale, text, ticks } from "./frame.js";

/** Limits further than this share from where the curves meet would squeeze the rest. */
const REACH = 0.25;

/** @param {InstrumentView} view */
export function curvesChart({ curves, row: { indicative, reference, label } }) {
  const all = curves.map((step) => ({ ...step, price: Number(step.price) }));
  const centre = Number(indicative?.price ?? reference);
  const near = all.filter(({ price }) => Math.abs(price / centre - 1) <= REACH);
  const steps = near.length > 0 ? near : all;
  const [first, last] = [steps[0], steps.at(-1)];
  if (!first || !last) return empty("No limit orders in the book");
  const prices = extent([first.price, last.price, centre]);
  const most = Math.max(1, ...steps.flatMap((step) => [step.demand, step.supply])) * 1.12;

  return chart("curves-chart", `Demand and supply in ${label.symbol}`, (box) => {
    const [x, y] = [scale(...prices, box.left, box.right), scale(0, most, box.bottom, box.top)];
    // A bid counts up to its limit, and an ask from its limit on.
    const demand = steps.map((step) => `V${y(step.demand)}H${x(step.price)}`).join("");
    const supply = steps.toReversed().map((step) => `V${y(step.supply)}H${x(step.price)}`).join("");
    /** @type {(style: string, from: number, start: number, path: string) => SVGElement} */
    const curve = (style, from, start, path) =>
      svg(
        "g",
        { class: style },
        svg("path", { d: `M${from} ${box.bottom}${path}V${box.bottom}Z`, class: "area" }),
        svg("path", { d: `M${from} ${y(start)}${path}`, class: "curve" }),
      );
    const [at, volume, before] = [x(centre), y(indicative?.volume ?? 0), x(Number(reference))];
    const isOnRight = at > (box.left + box.right) / 2;
    return [
      axes(box, ticks(prices, x, 70), ticks([0, most], y, 34, format.compact)),
      curve("buy", box.left, first.demand, demand),
      curve("sell", box.right, last.supply, supply),
      before > box.left + 30 &&
        before < box.right && [
          line(before, box.top, before, box.bottom, "dashed"),
          text(before, box.top - 3, "middle", "reference"),
        ],
      indicative &&
        svg(
          "g",
          { class: "cross" },
          svg("path", { d: `M${at} ${box.bottom}V${volume}H${box.right}`, class: "dashed" }),
          svg("circle", { cx: at, cy: volume, r: 4.5 }),
          text(
            at + (isOnRight ? -10 : 10),
            volume - 10,
            isOnRight ? "end" : "",
            `${format.count(indicative.volume)} at ${format.price(indicative.price, label)}`,
          ),
        ),
    ];
  });
}
