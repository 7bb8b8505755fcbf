// The strip that says whether anything is wrong. It is of the present, and not of the slot shown.

import { byId, html, say } from "./dom.js";
import { counted, short } from "./words.js";

function drawList(id, items) {
  const list = byId(id);
  if (list.textContent !== items.map((item) => item.textContent).join("")) list.replaceChildren(...items);
}

const faultsOf = (daemon) => Object.entries(daemon.faults).map(([kind, count]) => `; ${kind} ${count}`).join("");

export function drawHealth(state, slot, failure, isConnected) {
  const daemons = state?.daemons ?? [];
  const ofDaemons = [state?.problem, ...(state?.troubles ?? [])].filter(Boolean);
  const ofSlot = failure ? [failure] : slot?.troubles ?? [];
  const stale = failure && slot ? ["The page shows the last slot that it saw."] : [];
  const troubles = [...ofDaemons, ...ofSlot, ...stale];
  const hasFinished = Boolean(state?.has_finished);
  byId("health").classList.toggle("unhealthy", isConnected && troubles.length > 0);
  byId("health").classList.toggle("disconnected", !isConnected);
  const verdict = troubles.length ? "Unhealthy now" : daemons.length ? "Healthy now" : "Asking the daemons…";
  say("verdict", hasFinished ? "Finished" : isConnected ? verdict : "Disconnected");
  const allWell = daemons.length ? [`All ${counted(daemons.length, "daemon")} answer.`] : [];
  let lines = troubles.length ? troubles : allWell;
  if (hasFinished) lines = ["These are the final figures, and the run's last slot.", ...troubles];
  drawList("troubles", lines.map((text) => html("li", {}, text)));

  const totals = daemons.find((each) => each.totals)?.totals;
  say("latency", totals?.latency_p99_ms
    ? `Loop latency, lately: median ${short(totals.latency_median_ms)} ms, p99 ${short(totals.latency_p99_ms)} ms`
    : "");
  drawList("daemons", daemons.map((each) =>
    html("li", { class: each.state }, `${each.name}: ${each.state}, at ${each.address}${faultsOf(each)}`)));
}
