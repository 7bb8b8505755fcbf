import { drawHeatMap, drawHistory, drawPlan } from "./charts.js";
import { byId, html, short, table } from "./dom.js";
import { drawMap } from "./map.js";

const REFRESH_MS = 500;
let picked = null;
let daemons = [];

async function ask(path, change) {
  const options = change && {
    method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(change),
  };
  const response = await fetch(path, options);
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

function showUser(view) {
  drawHeatMap(view);
  return [
    html("p", {}, `Cost to go with ${view.station} on, under the last pattern. The dot is where it is now.`),
    table(["Success", "Packets per slot", "Harvest per slot", "Step", "From settled"], [[
      ...[view.success, view.arrival_rate, view.harvest_rate, view.step_size].map(short),
      `${short(100 * view.convergence)}%`,
    ]]),
  ];
}

function describeSite(plan) {
  if (!plan.local_time) return "Its battery's charge is unknown, so it has no plan.";
  const withoutPlan = plan.is_planned ? "It is making a plan." : "It uses its battery first.";
  const basis = { history: "its own history", perfect: "the true future" }[plan.forecast] ?? plan.forecast;
  const why = plan.why_history ? `, because ${plan.why_history}` : "";
  const sleep = plan.sleep_depth ? `It sleeps at depth ${plan.sleep_depth}, while ${plan.queued_packets} packets gather. ` : "";
  return `${sleep}At ${plan.local_time} it holds ${short(plan.stored_wh)} of ${short(plan.battery_wh)} Wh. ` +
    `Source: ${plan.source.replace("_", " ")}. Energy costs ${short(plan.price_per_kwh)} a kWh. ` +
    (plan.steps.length ? `Planned from ${basis}${why}. Outages are shaded.` : withoutPlan);
}

function showStation(view) {
  const amounts = (title, unit, list) =>
    list.length ? table([title, unit], list.map((each) => [each.station, short(each.value)])) : "";
  const own = daemons.find((each) => each.station && each.name === view.station)?.station;
  if (view.plan?.steps.length) drawPlan(view.plan);
  return [
    view.plan ? html("p", { id: "site" }, describeSite(view.plan)) : "",
    html("p", { id: "reason" }, view.reason),
    own?.decided_by === "alone" ? html("p", {}, "Its agent cannot hear its CM, and decides alone.") : "",
    table(["User", "Weight", "Success"], view.users.map((u) => [u.user, short(u.weight), short(u.success)])),
    amounts("Harm to", "Cost", view.harms),
    amounts("Interferer", "dB over noise", view.interferers),
  ];
}

async function drawDetail() {
  if (!picked) return;
  const wanted = picked;
  const { kind, name } = wanted;
  const view = await ask(`api/${kind}?name=${encodeURIComponent(name)}`).catch((error) => error);
  if (wanted !== picked) return;
  const failed = view instanceof Error;
  byId("heat").hidden = failed || kind !== "user";
  byId("plan").hidden = failed || !view.plan?.steps.length;
  byId("detail-title").textContent = `${name}: ${kind === "user" ? "Q-factors" : "why on or off"}`;
  if (!failed) byId("detail-title").append(html("span", {}, `after ${view.slot.toLocaleString()} slots`));
  const parts = failed ? [html("p", {}, view.message)] : (kind === "user" ? showUser : showStation)(view);
  byId("detail-text").replaceChildren(...parts);
}

function drawHealth(state) {
  const lead = daemons.find((each) => each.totals) ?? daemons.find((each) => each.pid);
  const totals = lead?.totals;
  byId("headline").textContent = state.problem || (lead
    ? `${lead.policy} · ${state.loop || "cluster"} loop · slot ${lead.slot.toLocaleString()} · ${lead.state}`
    : "No daemon answers.");
  byId("clock").hidden = totals?.clock !== "lockstep";
  byId("latency").textContent = totals
    ? `Loop latency: median ${short(totals.latency_median_ms)} ms, p99 ${short(totals.latency_p99_ms)} ms` +
      (totals.clock === "realtime" ? `; ${totals.deadline_misses} deadlines missed, ${totals.order_slots} on standing orders` : "")
    : "";
  byId("daemons").replaceChildren(...daemons.map((each) =>
    html("li", { class: each.state, title: each.address }, `${each.name}: ${each.state}`)));
  const missing = new Set(daemons.flatMap((each) => each.missing));
  byId("missing").replaceChildren(...[...missing].map((peer) => html("li", {}, `Missing: ${peer}`)));
  const menu = byId("change").elements.policy;
  if (menu.length === 1) menu.append(...state.policies.map((name) => html("option", {}, name)));
}

async function refresh() {
  try {
    const state = await ask("api/state");
    daemons = state.daemons;
    drawHealth(state);
    drawMap(state, (kind, name) => {
      picked = { kind, name };
      drawDetail();
    });
    drawHistory(state.history, state.has_sites);
    await drawDetail();
  } catch (error) {
    byId("headline").textContent = `The run has ended, or the dashboard has stopped (${error.message}).`;
  }
  setTimeout(refresh, REFRESH_MS);
}

async function control(change) {
  byId("notice").textContent = await ask("api/control", change).then(
    (made) => `Slot ${made.slot}: ${made.what}`, (error) => error.message);
}

for (const action of ["Pause", "Step", "Resume"]) {
  byId(action).addEventListener("click", () => control({ action }));
}
byId("change").addEventListener("submit", (event) => {
  event.preventDefault();
  control(Object.fromEntries([...new FormData(event.target)].filter(([, value]) => value)));
  event.target.reset();
});
refresh();
