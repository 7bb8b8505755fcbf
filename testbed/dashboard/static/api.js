// The dashboard's own server.

async function ask(path, options) {
  const response = await fetch(path, options).catch(() => {
    throw new Error("The dashboard's server does not answer. It has stopped, or the run was ended early.");
  });
  const answer = await response.json();
  if (!response.ok || answer.error) throw new Error(answer.error);
  return answer;
}

// What is deployed, and how each daemon is now.
export const askState = () => ask("api/state");

// Everything about one slot. `extra` may be "q_factors" or "q_history".
export const askSlot = (user, extra) => ask(`api/slot?user=${encodeURIComponent(user)}${extra ? `&${extra}` : ""}`);

// A finished run's last slot, for every user.
export const askEnding = () => ask("api/ending");

export const askFor = (change) => ask("api/control", {
  method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(change),
});
