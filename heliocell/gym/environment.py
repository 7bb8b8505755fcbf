"""The environment: a `Simulation` whose on/off pattern, or whose sleep, is the action."""

from collections.abc import Mapping
from typing import Any, Literal

import gymnasium
from gymnasium.error import ResetNeeded

from heliocell.analysis.simulation import Simulation
from heliocell.control.policies.base import Policy
from heliocell.control.policies.catalog import load_policy, policy_name
from heliocell.gym.actions import actions_of
from heliocell.gym.observations import Observed, observation_space, observe
from heliocell.gym.refusals import refuse_unusable_keys, refuse_unusable_options
from heliocell.gym.rewards import Rewards, RewardSettings, rewards_of
from heliocell.model.input_files import warn_of_calendar
from heliocell.results.result import Result
from heliocell.scenario.loading import ScenarioLike, load_scenario, run_overrides
from heliocell.support.errors import InputError

_SEED_LIMIT = 2**63  # that of `run.seed`

Info = dict[str, Any]


class NetworkEnv(gymnasium.Env[Observed, Any]):
    """It observes batteries and queues, acts with the pattern, and is rewarded with minus the cost.

    The first arguments are those of `simulate`. The `policy` decides all that the action does not.
    Under [site], `actions` can take in sleep, and the `reward` can be in money or in watts. In
    that unit, `delay_weight` is charged for a packet that waits for a slot, and `loss_weight` for
    one that is lost.
    """

    def __init__(
        self,
        scenario: ScenarioLike = "lab4",
        *,
        policy: str | Policy | None = None,
        slots: int | None = None,
        overrides: Mapping[str, object] | None = None,
        actions: Literal["pattern", "sleep"] = "pattern",
        reward: Literal["cost", "money", "watts"] = "cost",
        delay_weight: float | None = None,
        loss_weight: float | None = None,
        render_mode: None = None,
    ) -> None:
        if render_mode is not None:
            raise TypeError("heliocell's environment draws nothing. Leave render_mode out.")
        keys = run_overrides(overrides or {}, policy_name(policy), slots, warmup=0)
        self.scenario = load_scenario(scenario, keys)
        self._reward_settings = RewardSettings(reward, delay_weight, loss_weight)
        refuse_unusable_options(self.scenario, actions, self._reward_settings)
        refuse_unusable_keys(self.scenario, overrides or {})
        warn_of_calendar(self.scenario)
        self._own_policy = policy if isinstance(policy, Policy) else None
        _, network = load_policy(self.scenario, self._own_policy)
        self.station_of = network.station_of
        self._actions = actions_of(actions, network)
        self.action_space = self._actions.space
        self.observation_space = observation_space(self.scenario, network)
        self._simulation: Simulation | None = None
        self._rewards: Rewards | None = None  # None unless an episode is under way

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observed, Info]:
        """Begin the run that `simulate` makes with this seed, or with one that is drawn."""
        if options:
            raise InputError("reset takes no options. Give overrides to gymnasium.make.")
        super().reset(seed=seed)
        if seed is None:
            seed = int(self.np_random.integers(_SEED_LIMIT))
        scenario = load_scenario(self.scenario, {"run.seed": seed})
        self.close()
        self._simulation = Simulation(scenario, self._own_policy, given=self._actions.given)
        self._rewards = rewards_of(self._reward_settings, scenario, self._simulation.world)
        return observe(self._simulation.world), {"slot": 0, "seed": seed}

    def step(self, action: Any) -> tuple[Observed, float, bool, bool, Info]:
        """Hold the action for one `control.dtx_period`, which is usually one slot."""
        simulation, rewards = self._simulation, self._rewards
        if simulation is None or rewards is None:
            raise ResetNeeded("No episode is under way. Call reset first.")
        self._actions.take(action)
        world, slots = simulation.world, self.scenario.run.slots
        bill_before = world.sites.counts.bill.sum() if world.sites else 0.0
        for _ in range(min(self.scenario.control.dtx_period, slots - world.slot)):
            simulation.step()
        last = world.last
        info: Info = {"slot": world.slot, "source": last.source.copy(), "user": last.user.copy()}
        if world.sites:
            info["bill"] = float(world.sites.counts.bill.sum() - bill_before)
        is_truncated = world.slot == slots
        if is_truncated:
            self.close()
        return observe(world), rewards.collect(), False, is_truncated, info

    def result(self) -> Result:
        """The figures of the latest episode so far, as `simulate` gives them."""
        if self._simulation is None:
            raise ResetNeeded("No episode has begun. Call reset first.")
        return self._simulation.result()

    def close(self) -> None:
        """End the episode. Its `result` stays."""
        self._rewards = None
        if self._simulation:
            self._simulation.close()
