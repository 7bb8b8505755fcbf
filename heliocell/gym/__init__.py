"""heliocell as a Gymnasium environment. Importing this registers it; see docs/gym.md."""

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
