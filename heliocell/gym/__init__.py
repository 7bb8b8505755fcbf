"""heliocell as a Gymnasium environment. Importing this registers `heliocell/Network-v0`.

An episode is a run of `Simulation`, with the same physics and tiers. Only the action comes from
outside. It is truncated after `slots`, and never terminates. `reset(seed=s)` meets the draws of
`simulate(seed=s)`, and gives the seed as `info["seed"]`. `env.unwrapped` is a `NetworkEnv`, with
the loaded `scenario`, each user's `station_of`, and `result()`. It does not render. Its arguments
are `scenario`, `policy`, `slots`, `overrides`, `actions`, `reward`, `delay_weight` and
`loss_weight`.

**The observation** is a `Dict`, as at the slot's start. It has `queues` and `battery`, or under
[site] `queues`, `battery_wh` and `sleep_depth`. With signals it has `phase`, the slots since each
station's period began. It lacks the channels, the time of day and what the policy has learned, so
it is not always a Markov state.

**The action** is a `MultiBinary`, with 1 for each station that is on. The policy picks users,
beams, rates and power. Its BSC part still runs, as `cell` learns its tolls from that, so a
simulated run's patterns give that run's cost and digest. A station that is on with empty queues
transmits, unless its policy offers no worth. Under [site], 1 only allows a station to send, and the
policy still decides on sleep. With `control.patterns` the action is a `Discrete` place in the list.
With `control.dtx_period` a step holds for that many slots, and is rewarded with their mean. An
action outside the space raises `InputError`, and takes no slot.

With `actions="sleep"`, which needs [site], it is a `MultiDiscrete`: 0 idles or wakes, 1 sends or
wakes, and 2, 3, … sleep at depth 1, 2, …. A sleeping station must wake to change its depth, and one
that has begun to wake goes on. The emulator enforces the signals. Where the policy meant to wait, a
packet is worth its queue's length.

**The reward** is minus the slot's cost per station, with no warm-up. Queues are charged as they
were observed. That cost is not the bill: it leaves out the tariff, the draw between transmissions
and the delay limit. Under [site], `reward` may instead be "watts" or "money": −(energy +
`delay_weight` × packets waiting + `loss_weight` × packets lost).

- "watts" is the mean draw, with `site.fixed_w` and what a dark site lacked. A waiting packet counts
  for 1 W by default.
- "money" is the sum of the bill, which is a very small number. A waiting packet counts for what 1 W
  costs for a slot, at the grid's median price.

A lost packet counts by default as one that waited for a second, so that darkness sheds no queue for
free. Neither reward knows the delay limit, so check `result().delay_limit_met`.

**`info`** has `slot`, each station's `source` (0 off, 1 battery, 2 grid) and `user` (or −1), and
under [site] the step's `bill`.

**Refused** are real hardware, [faults], `run.changes`, `channel.record_file`, the policy `optimal`,
a seed or a warm-up in `overrides`, a pattern list with sleep or in the station loop, and the
"delay" objective above 10,000,000 slots. To train on a lab's emulated part, remove its keys:
`overrides={"station.bs0.telemetry": None}`. `run.clock` has no effect. Under ns-3 each episode
starts it anew, and `close()` ends it.
"""

try:
    import gymnasium
except ModuleNotFoundError as error:
    if error.name != "gymnasium":
        raise
    raise ModuleNotFoundError(
        "heliocell.gym needs Gymnasium. Install it with: pip install gymnasium",
        name="gymnasium",
    ) from None

from heliocell.gym.environment import NetworkEnv

__all__ = ["NetworkEnv"]

gymnasium.register("heliocell/Network-v0", entry_point="heliocell.gym:NetworkEnv")
