// A user's Q-factors. The queue's effect on them is far larger than the battery's, and would hide
// it. So each is drawn less the Q-factor at the same queue with a full battery.

import { plot, ringAt, tableAxes } from "./plots.js";

const SHADES = [[0, "#fff8ec"], [0.5, "#f6bd6c"], [1, "#d9600b"]];

export function drawBatteryWorth(view) {
  const { q_factor: table, battery_units: units } = view;
  const [full, queues] = [table.at(-1), [...table[0].keys()]];
  const heat = {
    type: "heatmap", z: table.map((row) => row.map((value, queue) => value - full[queue])), colorscale: SHADES,
    customdata: table.map((row, level) => row.map((value) => [value, units[level]])),
    hovertemplate: "battery %{customdata[1]}, queue %{x}: Q-factor %{customdata[0]:.5g}, " +
      "which is %{z:.3g} more than when full<extra></extra>",
    colorbar: { title: { text: "Extra cost", side: "right" }, thickness: 10, xpad: 4, outlinewidth: 0 },
  };
  plot("heat", [heat, ringAt(view.battery_level, view.queue)], tableAxes(units, queues, view.user));
}
