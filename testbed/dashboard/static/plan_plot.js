// A site's plan for the next 24 hours.

import { byId } from "./dom.js";
import { axis, COLOURS, plot, stack } from "./plots.js";
import { short, timestamp } from "./words.js";

const SOURCES = { battery: "uses its battery", grid: "saves its battery and uses the grid", grid_charging: "charges from the grid" };
const FORECASTS = { history: "It expects the sun of past days, and none at hours that it has yet to see", perfect: "It knows the true future" };

export function describeSite(plan) {
  if (!plan.local_time) return "Its battery's charge is unknown, so it has no plan.";
  const reading = `At its reading of ${plan.local_time} it held ${short(plan.stored_wh)} of ${short(plan.battery_wh)} Wh. ` +
    `It ${SOURCES[plan.source]}, and its energy costs ${short(plan.price_per_kwh)} a kWh.`;
  if (!plan.steps.length) return `${reading} ${plan.is_planned ? "It is making a plan." : "It uses its battery first."}`;
  const why = plan.why_history ? `, because ${plan.why_history}` : "";
  return `${reading} ${FORECASTS[plan.forecast] ?? `Its forecast is from ${plan.forecast}`}${why}.${describeRisk(plan)}`;
}

function describeRisk({ is_grid_lost: isLost, outages_per_week: perWeek, outage_hours: hours }) {
  if (isLost) return ` The grid has failed without warning, and it plans for ${short(hours)} h more of that.`;
  return perWeek ? ` It keeps charge against ${short(perWeek)} unannounced outages a week, of ${short(hours)} h.` : "";
}

// Each outage's first step, and the step after its last.
function outagesOf(steps) {
  const isOut = (n) => steps[n]?.has_grid === false;
  const starts = [...steps.keys()].filter((n) => isOut(n) && !isOut(n - 1));
  const lasts = [...steps.keys()].filter((n) => isOut(n) && !isOut(n + 1));
  return starts.map((start, n) => [start, lasts[n] + 1]);
}

// Only the time of day is shown, so any date will do.
const secondsOf = (localTime) => Date.parse(`2000-01-01T${localTime.slice(-5)}Z`) / 1000;

// Until a step of the next 24 hours begins. It is 0 for the present step.
function secondsUntil(localTime, plan) {
  const seconds = secondsOf(localTime) - secondsOf(plan.local_time);
  const isToday = localTime.slice(0, 5) === plan.local_time.slice(0, 5);
  return isToday ? Math.max(seconds, 0) : seconds + 24 * 3600;
}

export function drawPlan(plan) {
  const startS = secondsOf(plan.local_time);
  const timeOf = (step) => timestamp(startS + step * plan.step_s);
  const x = plan.steps.map((_, n) => timeOf(n));
  const line = (name, color, value, dash) => ({ name, x, y: plan.steps.map(value), line: { color, dash, shape: "hv", width: 1.8 } });
  const { traces, layout } = stack([
    { title: "Power (W)", lines: [
      line("sun", COLOURS.sun, (step) => step.harvest_w),
      line("load", COLOURS.ink, (step) => step.load_w),
    ] },
    { title: "Charge (%)", axis: { range: [0, 105] }, lines: [
      line("", COLOURS.green, (step) => (100 * step.stored_wh) / plan.battery_wh),
    ] },
    { title: "Price of a kWh", lines: [
      line("its own", COLOURS.blue, (step) => step.price_per_kwh),
      line("the grid's", COLOURS.orange, (step) => (step.has_grid ? step.grid_price_per_kwh : null), "dot"),
    ] },
  ], 24 / byId("plan").clientHeight);
  const outages = outagesOf(plan.steps);
  const shapes = outages.map(([start, end]) => ({
    type: "rect", x0: timeOf(start), x1: timeOf(end), yref: "paper", y0: 0, y1: 1, fillcolor: "#e2e5e8", line: { width: 0 }, layer: "below",
  }));
  if (plan.conserving?.dark_at) {
    const x0 = timestamp(startS + secondsUntil(plan.conserving.dark_at, plan));
    shapes.push({ type: "line", name: "dark", x0, x1: x0, yref: "paper", y0: 0, y1: 1, line: { color: "#b3261e", width: 2, dash: "dash" } });
  }
  const title = `Local time, over the next 24 hours${outages.length ? ". Grey is an outage" : ""}`;
  plot("plan", traces, { ...layout, shapes, margin: { l: 34, r: 8, t: 2, b: 34 }, xaxis: axis(title, { type: "date", tickformat: "%H:%M" }) });
}
