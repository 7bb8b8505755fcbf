// The panel about the picked station: why it was on or off, and what decides that.

import { drawBatteryWorth } from "./battery_plot.js";
import { mayChange } from "./controls.js";
import { drawDecision } from "./decision_plot.js";
import { byId, html, say, table } from "./dom.js";
import { drawPhases } from "./phase_plot.js";
import { describeSite, drawPlan } from "./plan_plot.js";
import { picked } from "./picked.js";
import { drawSettling } from "./settling_plot.js";
import { energyOf } from "./station_words.js";
import { fixed, percent, short, whole } from "./words.js";

const UNREAD = "The daemons stopped before this station's last slot was read.";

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
  if (!values) return { title: "Nothing to draw", why: note };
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

function phaseView({ best_actions: picture }) {
  const caveat = picture.in_signal_slot
    ? "With a signal it stays awake, and sends if the channel makes that pay."
    : "A poor channel or harm to others can still stop it sending.";
  return {
    plot: "phases",
    draw: () => drawPhases(picture),
    title: `Now: ${picture.present}`,
    choices: picture.choices,
    note: `The best action in each state, with a ring on this slot. Q is in watt-slots. ${caveat}`,
  };
}

function batteryView({ q_factors: view, q_factors_note: note, user }) {
  if (!view || view.by_phase) return { title: "Q-factors", why: note };
  return {
    plot: "heat",
    draw: () => drawBatteryWorth(view),
    title: `${user}'s Q-factor minus its value with a full battery`,
    note: `A Q-factor is the cost still to come, with the station on. ${note}`,
  };
}

function planView({ plan, table_note: note }) {
  const title = "Its battery plan, which sets its price of energy";
  if (!plan?.steps.length) return { title, why: plan ? "There is no plan to show." : note };
  const dark = plan.conserving?.dark_at ? " Red marks darkness." : "";
  return { plot: "plan", draw: () => drawPlan(plan), title, note: `The plan was made at ${plan.made_at}, not in this slot.${dark}` };
}

const willRecord = ({ pending, selected }) => pending.some((change) => change.what.startsWith(`record ${selected.user}'s `));

function historyView(slot) {
  const { q_history: history, user } = slot.selected;
  const title = `${user}'s Q-factors over time`;
  if (!history.is_recorded && willRecord(slot)) return { title, why: "They will be recorded as the run goes on." };
  if (!history.slots.length) return { title, why: history.words };
  return { plot: "settling", draw: () => drawSettling(history), title: history.words, note: history.note };
}

function chosenView(state, slot, hasOtherUsers) {
  const { selected, view } = slot;
  if (!selected) return { title: "Nothing to draw", why: UNREAD };
  if (view === "history") return historyView(slot);
  if (view === "heat") return state.has_sites ? planView(selected) : batteryView(selected);
  return selected.best_actions ? phaseView(selected) : decisionView(selected, state.loop, hasOtherUsers);
}

function drawChoices(choices) {
  const items = (choices ?? []).map(({ name, q_factor: q, is_best: isBest }) =>
    html("li", { class: isBest ? "best" : "" }, `Q(${name}) ${fixed(q, 1)}${isBest ? ", best" : ""}`));
  const list = byId("choices");
  list.hidden = !choices;
  if (list.textContent !== items.map((item) => item.textContent).join("")) list.replaceChildren(...items);
}

function drawView(state, slot, hasOtherUsers) {
  const { selected } = slot;
  const showsPlan = state.has_sites && slot.view === "heat";
  const view = chosenView(state, slot, hasOtherUsers);
  byId("record").hidden = !(slot.view === "history" && mayChange(state) && !selected.q_history.is_recorded && !willRecord(slot));
  say("view-title", view.title);
  say("view-note", view.note ?? "");
  say("no-view", view.why ?? "");
  say("site", selected?.plan ? describeSite(selected.plan) : "");
  byId("site").hidden = !showsPlan;
  drawChoices(view.choices);
  for (const each of byId("view").children) each.hidden = each.id !== (view.plot ?? "no-view");
  view.draw?.();
}

// A site's battery reaches the Q-factors only as a price, which its plan sets.
export const nameViews = (state) => say("battery-view", state.has_sites ? "Its battery plan" : "What the battery is worth");

export function drawStation(state, slot) {
  const selected = slot.selected ?? { station: picked.station, reason: UNREAD };
  const b = state.stations.findIndex((station) => station.name === selected.station);
  const [place, view] = [state.stations[b], slot.stations[b]];
  say("facts", `${place.name} in ${place.cluster}, ${energyOf(view)}`);
  say("reason", slot.slot ? selected.reason : "No slot has run yet.");
  say("conserving", selected.conserving ? `Conserving. ${selected.conserving.reason}` : "");
  byId("conserving").hidden = !selected.conserving;
  say("meter", selected.meter ? `Real site: ${selected.meter}.` : "");
  byId("meter").hidden = !selected.meter;
  say("neighbours", describeNeighbours(selected.terms));
  drawUsers(place, view, selected);
  drawView(state, slot, place.users.length > 1);
}
