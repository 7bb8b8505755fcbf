// Plotly reads tags in its strings, so no name from a scenario is ever passed to it.

const CONFIG = { displayModeBar: false, responsive: true };
const SERIES = {
  delay: ["Delay (slots)", "#000000"],
  loss: ["Packets lost (%)", "#cc79a7"],
  harvest: ["Harvest (units/slot)", "#009e73"],
  grid: ["On the grid (%)", "#d55e00"],
};

const layout = (across, up, extra) => ({
  margin: { l: 56, r: 12, t: 8, b: 42 },
  font: { family: "system-ui, sans-serif", size: 12 },
  showlegend: false,
  uirevision: 1,
  xaxis: { title: { text: across } },
  yaxis: { title: { text: up }, ...extra },
});

export function drawHistory(points) {
  const x = points.map((point) => point.slot);
  for (const [key, [title, color]] of Object.entries(SERIES)) {
    const y = points.map((point) => point[key]);
    const range = [0, 1.1 * Math.max(0, ...y) || 1];
    Plotly.react(key, [{ x, y, mode: "lines", line: { color, width: 1.6 } }], layout("Slot", title, { range }), CONFIG);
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
