// What a picture shows, as tables in a dialog. They need no pointer, and stand still to be read.

import { byId, html, say, table } from "./dom.js";
import { panelsOver } from "./time_plots.js";
import { whole } from "./words.js";

const figure = (value) => (typeof value === "number" ? String(Number(value.toPrecision(6))) : value ?? "–");

const titled = (title, titles, rows) => [html("h3", {}, title), table(titles, rows.map((row) => row.map(figure)))];

function grid(title, rowTitle, rowNames, columnNames, values) {
  const rows = values.map((row, n) => [rowNames[n], ...row]);
  return titled(`${title}. Columns are the packets waiting.`, [rowTitle, ...columnNames.map(String)], rows);
}

function qFactorTables(view) {
  const { by_phase: phases, battery_units: units } = view;
  if (!phases) return grid(`${view.user}'s Q-factor, with its station on`, "Battery", units, [...view.q_factor[0].keys()], view.q_factor);
  return [...view.actions, ...phases.sleeping_actions].flatMap(({ name, q_factor: values, is_allowed: isAllowed }) => {
    const allowed = values.map((row, phase) => (isAllowed[phase] ? row : row.map(() => null)));
    return grid(`Q(${name}), in watt-slots`, "Phase", [...values.keys()], phases.backlogs, allowed);
  });
}

function planTable({ steps, step_s: stepS, local_time: from }) {
  const rows = steps.map((step, n) =>
    [(n * stepS) / 3600, step.harvest_w, step.load_w, step.stored_wh, step.source, step.price_per_kwh, step.has_grid ? step.grid_price_per_kwh : "no grid"]);
  return titled(`The plan, from ${from}`, ["Hours on", "Sun (W)", "Load (W)", "Charge (Wh)", "Source", "Its price", "The grid's"], rows);
}

function historyTable({ slots, convergence, lines, note }) {
  const rows = slots.map((slot, n) => [whole(slot), 100 * convergence[n], ...lines.map((line) => line.values[n])]);
  return titled(note, ["Slot", "Moved (%)", ...lines.map((line) => `${line.queue} waiting`)], rows);
}

function tablesOf({ selected, view }) {
  if (!selected) return [];
  const { table: decision, q_factors: qFactors, q_history: history, plan } = selected;
  if (view === "history") return history.slots.length ? historyTable(history) : [];
  if (view === "heat" && plan) return plan.steps.length ? planTable(plan) : [];
  if (view === "decision" && decision) return grid("Q(on) − Q(off)", "Battery", decision.battery_units, decision.queues, decision.on_less_off);
  return qFactors ? qFactorTables(qFactors) : [];
}

function show(title, parts) {
  say("numbers-title", title);
  byId("number-tables").replaceChildren(...(parts.length ? parts : ["This view has no numbers in this slot."]));
  byId("numbers").showModal();
}

export function showViewNumbers(slot) {
  const whose = slot.selected ? `${slot.selected.user} at ${slot.selected.station}, ` : "";
  show(`${whose}slot ${whole(slot.slot)}`, tablesOf(slot));
}

export function showPlotNumbers(slot, hasSites) {
  const columns = panelsOver(hasSites).flatMap(({ title, lines }) => lines.map(([key, , name]) => [key, name ? `${title}: ${name}` : title]));
  const rows = slot.history.map((point) => [whole(point.slot), ...columns.map(([key]) => point[key])]);
  show(`Over time, up to slot ${whole(slot.slot)}`, titled("Each row is of the slots since the one before", ["Slot", ...columns.map(([, title]) => title)], rows));
}
