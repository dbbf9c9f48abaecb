"""What the baselines that use the solver share."""

from typing import Any

from ...core.runtime.arguments import require_number
from ...milp.portfolio.kernels import load_kernels


def load_solver() -> None:
    """Get the solver's kernels ready, so that compiling them is not taken for a slow policy."""
    load_kernels()


class UsesSolver:
    """A policy that solves on one core and reproducibly, so that where it runs does not change its score."""

    @staticmethod
    def _warm_up() -> None:
        load_solver()

    def __init__(self, time_limit_s: float) -> None:
        self._solve_s = require_number("time_limit_s", time_limit_s, least=0.001)
        self.time_limit_s = 2 * self._solve_s  # one decision may solve twice

    def _settings(self, env: Any, seed: int) -> dict[str, Any]:
        restriction = env.restriction or False
        return {"time_limit_s": self._solve_s, "seed": seed, "preprocess": restriction, "reproducible": True}
