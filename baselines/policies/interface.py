"""What a policy is."""

import hashlib
import os
import sysconfig
import traceback
from pathlib import Path
from typing import Any, Protocol

from ...core.errors import InputError, suggest
from ...envs.storms import DAMAGE, DELAYS

V1 = "dispatch-v1"
ENVIRONMENTS = {
    "dispatch": "GridMend/Dispatch-v0",
    "control": "GridMend/Control-v0",
    V1: "GridMend/Dispatch-v1",
}
DISPATCHING = ("dispatch", V1)
_LIBRARIES = (
    *(sysconfig.get_path(name) + os.sep for name in ("stdlib", "platstdlib", "purelib", "platlib")),
    *(
        str(Path(__file__).parents[2] / part) + os.sep
        for part in ("baselines", "core", "envs", "milp", "sim")
    ),
)


class Policy(Protocol):
    """Any function or object that maps an observation and the unwrapped environment to an action.

    It may also have:

    - `reset(env, seed)`, called before each episode with a seed for the policy's own random choices;
    - `environments`, those of "dispatch", "dispatch-v1" and "control" that it acts in, its favourite first;
    - `sizes`, the padding that it needs in Dispatch-v1;
    - `time_limit_s`, what one decision may take by design, which a benchmark adds to its timeout;
    - `hindsight = True`, to be handed the real environment with all that is hidden. Results then say so.
    """

    def __call__(self, observation: Any, env: Any, /) -> Any: ...


class PolicyError(RuntimeError):
    """A policy returned something that is not an action, or moved the episode on by itself."""


def environment_for(
    policy: Policy, wanted: str | None, name: str, needs_v1: bool = False, only_pads: bool = False
) -> str:
    """The kind of environment in which to play the policy.

    `needs_v1` says that the settings are Dispatch-v1's, and `only_pads` that they hide no damage or delay.
    """
    possible = environments_of(policy)
    kind = V1 if needs_v1 and wanted in (None, "dispatch") else wanted or possible[0]
    if kind not in ENVIRONMENTS:
        raise InputError(f"unknown environment {kind!r}. {suggest(kind, ENVIRONMENTS)}")
    if needs_v1 and kind != V1:
        raise InputError(f"the {kind} environment cannot hide damage or delays. Use {V1}.")
    if needs_v1 and not only_pads and needs_damage_and_travel(policy):
        raise _cannot_play_blind(name)
    if kind in possible or (kind == "control" and "dispatch" in possible):
        return kind
    advice = (
        "Only that can hide damage or delays, so choose another policy" if needs_v1 else f"Use {possible[0]}"
    )
    raise InputError(f"the policy {name} does not act in the {kind} environment. {advice}.")


def needs_damage_and_travel(policy: Policy) -> bool:
    """Whether the policy must know every fault and travel time. Repair times may still be uncertain."""
    return getattr(policy, "_needs_damage_and_travel", False)


def require_damage_and_travel(env: Any, name: str) -> None:
    """Refuse an environment that hides either, for such a policy in a user's own loop."""
    if DAMAGE in env.hides or DELAYS in env.hides:
        raise _cannot_play_blind(name)


def _cannot_play_blind(name: str) -> InputError:
    return InputError(
        f"the policy {name} must know all faults and travel times, so it cannot play with `hidden` or "
        "`travel_delay_hours`. Choose another policy, such as greedy or sampled-rollout."
    )


def environments_of(policy: Policy) -> tuple[str, ...]:
    """The kinds of environment in which the policy can act, the preferred one first."""
    stated = getattr(policy, "environments", ENVIRONMENTS)
    return (stated,) if isinstance(stated, str) else tuple(stated)


def has_hindsight(policy: Policy) -> bool:
    """Whether the policy asks to see what is hidden."""
    return getattr(policy, "hindsight", False) is True


def masked_seed(seed: int) -> int:
    """A seed for a policy, in place of the episode's, from which what is hidden may have been drawn.

    It is a one-way hash of 31 bits, which every library takes as a seed.
    """
    return int.from_bytes(hashlib.sha256(f"policy {seed}".encode()).digest()[:4]) >> 1


def is_built_in(policy: Policy) -> bool:
    """Whether the policy, and any base rule that it calls, is GridMend's own code."""
    is_own = type(policy).__module__.startswith(f"{__package__}.")
    return is_own and ((base := getattr(policy, "_base", None)) is None or is_built_in(base))


def describe(error: BaseException) -> str:
    """An exception on one line, with the place where it was raised."""
    message = f"{type(error).__name__}: {' '.join(str(error).split())[:500]}".removesuffix(": ")
    if isinstance(error, PolicyError | SyntaxError):
        return message
    frames = traceback.extract_tb(error.__traceback__)
    # The user's own line says more than one deep inside a library.
    frame = next((f for f in reversed(frames) if not is_installed(f.filename)), frames[-1])
    return f"{message} ({os.path.basename(frame.filename)}, line {frame.lineno})"


def is_installed(file: str) -> bool:
    """Whether a source file belongs to Python, to an installed package or to GridMend."""
    in_packages = not {"site-packages", "dist-packages"}.isdisjoint(Path(file).parts)
    return in_packages or (file + os.sep).startswith(("<frozen", "<string>", *_LIBRARIES))
