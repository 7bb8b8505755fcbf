// The buttons and the form that change the run.

import { askFor } from "./api.js";
import { byId, html, say } from "./dom.js";
import { whole } from "./words.js";

export function offerControls(state) {
  const hasEmulator = state.daemons.some((each) => each.role === "emulator") || !state.daemons.length;
  byId("clock").hidden = state.clock !== "lockstep" || !hasEmulator;
  const menu = byId("change").elements.policy;
  menu.replaceChildren(menu.options[0], ...state.policies.map((name) => html("option", {}, name)));
}

export function listenToControls(onDone) {
  async function control(change) {
    const describe = (made) => `After slot ${whole(made.slot)}: ${made.what}`;
    say("notice", await askFor(change).then(describe, (error) => error.message));
    onDone();
  }

  for (const action of ["Pause", "Step", "Resume"]) {
    byId(action).addEventListener("click", () => control({ action }));
  }
  byId("change").addEventListener("submit", (event) => {
    event.preventDefault();
    control(Object.fromEntries([...new FormData(event.target)].filter(([, value]) => value)));
    event.target.reset();
  });
}
