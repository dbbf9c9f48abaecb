"""Choosing among plans of equal objective where loads may be dropped: the one that serves sooner, and then
the one with fewer interruptions."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..branch_and_bound.tree import Tree
from ..budget import Budget
from ..lp.set_points import complete
from ..model.program import ONE, ZERO, Program, TooLarge
from ..model.recovery import RecoveryModel
from ..state import Incumbent, SearchState

_LOAD_PERIODS_PER_WINDOW = 600
_SLACK = 1e-9  # as a share of the largest term in a row that holds a sum at its value


def serve_sooner(state: SearchState, budget: Budget, seconds: float) -> None:
    """Settle ties window by window, for about `seconds`. The routes stay as they are."""
    root, until_s = state.scope, budget.used_s + seconds
    length = max(_LOAD_PERIODS_PER_WINDOW // max(len(root.grid.loads), 1), 4)
    firsts = range(root.first, max(root.last - length // 2, root.first) + 1, length // 2)
    for done, first in enumerate(firsts):
        for counts_drops in (False, True):
            if (plan := state.best) is None or (left_s := until_s - budget.used_s) <= 0:
                return
            last = min(first + length - 1, root.last)
            is_in_doubt = (~plan.served[:, max(first - 2, 0) : last + 1]).sum(axis=1) > 0
            if is_in_doubt.any():
                window = root.around(plan.periods, plan.served, first, last)
                window = window.with_loads_open(is_in_doubt, root)
                with suppress(TooLarge):
                    share_s = left_s / (2 * (len(firsts) - done) - counts_drops)
                    _settle(state, plan, RecoveryModel(window, budget), counts_drops, budget, share_s)


def _settle(
    state: SearchState,
    plan: Incumbent,
    model: RecoveryModel,
    counts_drops: bool,
    budget: Budget,
    seconds: float,
) -> None:
    """Search the window for a plan that serves sooner or, if it `counts_drops`, as soon with fewer."""
    scope, builder, served = model.scope, model.builder, model.operation.served
    earliness = scope.grid.worth * np.arange(scope.scenario.periods, 0, -1)

    def rank(candidate: Incumbent) -> tuple[float, int]:
        drops = (candidate.served[:, :-1] & ~candidate.served[:, 1:]).sum()
        return float(f"{earliness[candidate.served].sum():.11g}"), -int(drops)

    def columns_in(t: int) -> list[int]:
        return served.get(t, np.where(plan.served[:, t - 1], ONE, ZERO)).tolist()

    drop_columns, present_drops = [], 0
    changing = range(max(scope.first, 2), min(scope.last + 1, scope.scenario.periods) + 1)
    for t in changing if counts_drops else ():
        present_drops += int((plan.served[:, t - 2] & ~plan.served[:, t - 1]).sum())
        for was, stays in zip(columns_in(t - 1), columns_in(t), strict=True):
            if was != ZERO and stays != ONE:
                drop_columns.append(builder.column())
                builder.row([(was, 1), (stays, -1), (drop_columns[-1], -1)], high=0)
    program = builder.finish()
    value, present = np.zeros(len(program.value)), 0.0
    for t, columns in served.items():
        np.add.at(value, columns, earliness[:, t - 1])
        present += float(earliness[:, t - 1] @ plan.served[:, t - 1])
    program = _at_least(program, program.value, plan.objective)
    step = _SLACK * 1e3 * max(present, state.least_term)
    if counts_drops:
        program = _at_least(program, value, present)
        value, present, step = -np.isin(range(len(value)), drop_columns).astype(float), -present_drops, 0.5
    tree = Tree(replace(program, value=value), model.guide_to_plans(), cutoff=present + step)
    for solution in tree.search(budget, seconds):
        tree.raise_cutoff(float(value @ solution) + step)
        other = state.judge(complete(model, solution[: len(model.program.value)], budget))
        if (
            other
            and other.objective >= plan.objective - state.noise
            and rank(other) > rank(state.best or plan)
        ):
            state.best = other


def _at_least(program: Program, value: np.ndarray, least: float) -> Program:
    unit = float(np.abs(value).max()) or 1.0
    return program.with_row(-value / unit, _SLACK - least / unit)
