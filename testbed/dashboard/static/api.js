// The dashboard's own server.

async function ask(path, options) {
  const response = await fetch(path, options);
  const answer = await response.json();
  if (!response.ok || answer.error) throw new Error(answer.error);
  return answer;
}

// What is deployed, and how each daemon is now.
export const askState = () => ask("api/state");

// Everything about one slot.
export const askSlot = (user, withQFactors) =>
  ask(`api/slot?user=${encodeURIComponent(user)}${withQFactors ? "&q_factors" : ""}`);

export const askFor = (change) => ask("api/control", {
  method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(change),
});
