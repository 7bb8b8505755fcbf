// Plotly reads tags in its strings, so no name from a scenario is ever passed to it.

const CONFIG = { displayModeBar: false, responsive: true };
const SERIES = {
  delay: ["Delay (slots)", "#000000"],
  loss: ["Packets lost (%)", "#cc79a7"],
  harvest: ["Harvest (units/slot)", "#009e73"],
  grid: ["On the grid (%)", "#d55e00"],
};
// Under [site], these take the place of three of them.
const SITE_SERIES = {
  delay: ["Delay (ms)", "delay_ms"],
  harvest: ["Harvest (W a station)", "harvest_w"],
  grid: ["Charge (%)", "soc_percent"],
};

const layout = (across, up, extra) => ({
  margin: { l: 56, r: 12, t: 8, b: 42 },
  font: { family: "system-ui, sans-serif", size: 12 },
  showlegend: false,
  uirevision: 1,
  xaxis: { title: { text: across } },
  yaxis: { title: { text: up }, ...extra },
});

export function drawHistory(points, hasSites) {
  const x = points.map((point) => point.slot);
  for (const [element, [usualTitle, color]] of Object.entries(SERIES)) {
    const [title, key] = (hasSites && SITE_SERIES[element]) || [usualTitle, element];
    const y = points.map((point) => point[key]);
    const range = [0, 1.1 * Math.max(0, ...y) || 1];
    Plotly.react(element, [{ x, y, mode: "lines", line: { color, width: 1.6 } }], layout("Slot", title, { range }), CONFIG);
  }
}

export function drawHeatMap(view) {
  const levels = view.battery_units.map(String);
  const heat = {
    type: "heatmap", z: view.q_factor, y: levels, colorscale: "Viridis",
    colorbar: { title: { text: "Q-factor" }, thickness: 14 },
    hovertemplate: "queue %{x}, battery %{y}: %{z:.4g}<extra></extra>",
  };
  const now = {
    x: [view.queue], y: [levels[view.battery_level]], mode: "markers", hoverinfo: "skip",
    marker: { color: "#fff", size: 13, line: { color: "#000", width: 2 } },
  };
  Plotly.react("heat", [heat, now], layout("Queue (packets)", "Battery (units)", { type: "category" }), CONFIG);
}

export function drawPlan(plan) {
  const stepH = plan.step_s / 3600;
  const x = plan.steps.map((_, n) => n * stepH);
  const line = (name, yaxis, color, value, dash = "solid") =>
    ({ name, x, y: plan.steps.map(value), yaxis, mode: "lines", line: { color, dash, shape: "hv", width: 1.6 } });
  const axis = (text, domain, extra) => ({ title: { text }, domain, rangemode: "tozero", ...extra });
  const outages = x.filter((_, n) => !plan.steps[n].has_grid).map((start) => ({
    type: "rect", x0: start, x1: start + stepH, yref: "paper", y0: 0, y1: 1,
    fillcolor: "#0002", line: { width: 0 }, layer: "below",
  }));
  Plotly.react("plan", [
    line("Sun", "y3", "#009e73", (step) => step.harvest_w),
    line("Load", "y3", "#000000", (step) => step.load_w, "dot"),
    line("Charge", "y2", "#0072b2", (step) => 100 * step.stored_wh / plan.battery_wh),
    line("Price of energy", "y", "#d55e00", (step) => step.price_per_kwh),
    line("Grid price", "y", "#777777", (step) => (step.has_grid ? step.grid_price_per_kwh : null), "dot"),
  ], {
    ...layout("Hours from now", ""),
    showlegend: true,
    legend: { orientation: "h", y: 1, yanchor: "bottom" },
    shapes: outages,
    yaxis: axis("a kWh", [0, 0.29]),
    yaxis2: axis("%", [0.355, 0.645], { range: [0, 105] }),
    yaxis3: axis("W", [0.71, 1]),
  }, CONFIG);
}
