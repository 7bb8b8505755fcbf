// The panel about the picked station: why it was on or off, and what decides that.

import { drawBatteryWorth } from "./battery_plot.js";
import { drawDecision } from "./decision_plot.js";
import { byId, say, table } from "./dom.js";
import { describeSite, drawPlan } from "./plan_plot.js";
import { chargeOf } from "./station_words.js";
import { percent, short, whole } from "./words.js";

function drawUsers(place, view, { terms, is_resting: isResting }) {
  const rows = place.users.map((user, k) => {
    const term = terms?.users[k];
    return [
      user.name === view?.user ? `${user.name} (served)` : user.name,
      view ? whole(view.queues[k]) : "–",
      term && !isResting ? short(term.weight) : "–",
      term ? percent(term.success, 0) : "–",
    ];
  });
  const fresh = table(["User", "Packets waiting", "Worth if delivered", "Chance of success"], rows);
  if (fresh.textContent !== byId("users").textContent) byId("users").replaceChildren(fresh);
}

function describeNeighbours(terms) {
  const [victim, interferer] = [terms?.harms[0], terms?.interferers[0]];
  return (victim?.value ? `Most harm: ${short(victim.value)} to ${victim.station.replace("(other clusters)", "other clusters")}. ` : "") +
    (interferer ? `Loudest interferer: ${interferer.station}, ${short(interferer.value)} dB over noise.` : "");
}

// Each of these says which plot to show, if any, with its title and the note below it.

function decisionView({ table: values, table_note: note, user }, loop, hasOtherUsers) {
  if (!values) return { title: "Q(on) − Q(off)", why: note };
  const rest = loop === "station" ? "channels and prices" : "neighbours";
  const held = hasOtherUsers ? `Its other queues and its ${rest}` : `Its ${rest}`;
  const signs = new Set(values.on_less_off.flat().map((value) => value < 0));
  const line = signs.size > 1
    ? "The station turns on at the black line."
    : `There is no line, as the station is ${signs.has(true) ? "on" : "off"} everywhere.`;
  return {
    plot: "decision",
    draw: () => drawDecision(values, user),
    title: "Q(on) − Q(off): the cost of being on minus that of staying off",
    note: `${line} The ring marks this slot. ${held} stay as they were. ${note}`,
  };
}

function batteryView({ q_factors: view, q_factors_note: note, user }) {
  if (!view) return { title: "Q-factors", why: note };
  return {
    plot: "heat",
    draw: () => drawBatteryWorth(view),
    title: `${user}'s Q-factor minus its value with a full battery`,
    note: `A Q-factor is the cost still to come, with the station on. Point at a cell to read it. ${note}`,
  };
}

function planView({ plan, table_note: note }, policy) {
  const title = "Its battery plan, which sets its price of energy";
  if (!plan?.steps.length) return { title, why: plan ? "There is no plan to show." : note };
  const role = policy === "cell"
    ? "Here the policy has no Q-factors. It picks its sleep and its batches by this price. "
    : "";
  return {
    plot: "plan",
    draw: () => drawPlan(plan),
    title,
    note: `${role}The plan was made at ${plan.made_at}, not in this slot.`,
  };
}

function drawView(state, slot, hasOtherUsers) {
  const { selected } = slot;
  const showsPlan = state.has_sites && slot.view === "decision";
  let view = showsPlan ? planView(selected, slot.policy) : decisionView(selected, state.loop, hasOtherUsers);
  if (slot.view === "heat") view = batteryView(selected);
  say("view-title", view.title);
  say("view-note", view.note ?? "");
  say("no-view", view.why ?? "");
  say("site", selected.plan ? describeSite(selected.plan) : "");
  byId("site").hidden = !showsPlan;
  for (const id of ["decision", "heat", "plan", "no-view"]) byId(id).hidden = id !== (view.plot ?? "no-view");
  view.draw?.();
}

export function drawStation(state, slot) {
  const { selected } = slot;
  const b = state.stations.findIndex((station) => station.name === selected.station);
  const [place, view] = [state.stations[b], slot.stations[b]];
  say("facts", `${place.name} in ${place.cluster}, ${chargeOf(view).words}`);
  say("reason", slot.slot ? selected.reason : "No slot has run yet.");
  say("neighbours", describeNeighbours(selected.terms));
  drawUsers(place, view, selected);
  drawView(state, slot, place.users.length > 1);
}
