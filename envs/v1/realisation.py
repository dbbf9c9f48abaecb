"""How the uncertain parts of a storm turn out, as plain data."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ...core.errors import Problem
from ...core.files.documents import Origin
from ...core.model.records import ById, Count, FrozenDict, PositiveCount, Record, validate
from ...core.model.references import References
from ...core.model.scenario import Damage, RepairPeriods
from ..episodes import repair_factors, scaled_periods, stated_periods
from .prior import delays, waits
from .stage import Belief, Stage
from .world import World


class Realisation(Record):
    """What is not listed is never called in, takes its estimated time, or has no delay.

    - `call_ins`: for a damaged branch, the period before which it is reported.
    - `repair_periods`: for a damaged branch, its true time, as one number or one for each crew.
    - `crew_delays`, `source_delays`: the periods that each journey to a branch, or to a site, takes longer.
    - `damage`: only for `fork`, the faults that are supposed beside the known ones.
    """

    call_ins: ById[PositiveCount] = FrozenDict()
    repair_periods: ById[RepairPeriods] = FrozenDict()
    crew_delays: ById[Count] = FrozenDict()
    source_delays: ById[Count] = FrozenDict()
    damage: tuple[Damage, ...] = ()


def as_realisation(given: Realisation | Mapping[str, Any]) -> Realisation:
    """The record, or an error that says what is wrong with the mapping."""
    realisation, problems = validate(Realisation, given)
    if realisation is None:
        raise Origin("realisation").error(problems)
    return realisation


def realisation_of(world: World, stage: Stage) -> Realisation:
    """What `realise` needs to make that world again."""
    truth, index, periods = world.truth, stage.survey.wiring.branch_index, stage.calm.periods
    faults, stops = [fault.branch for fault in world.damage], world.stops[len(stage.calm.depots) :]
    differs = (truth.repair_periods != truth.estimated_periods).any(axis=0)
    return Realisation(
        call_ins={name: t + 1 for name, t in zip(faults, truth.call_in.tolist(), strict=True) if t < periods},
        repair_periods={
            faults[f]: stated_periods(stage.calm, truth.repair_periods[:, f]) for f in np.flatnonzero(differs)
        },
        crew_delays={name: delay for name in stops if (delay := int(truth.crew_delay[index[name]]))},
        source_delays={
            n: d for n, d in zip(stage.calm.source_places, truth.source_delay.tolist(), strict=True) if d
        },
    )


def realise(world: World, stage: Stage, belief: Belief, realisation: Realisation) -> None:
    """Write a realisation into a new world's truth, unless it contradicts the settings or the belief."""
    if problems := list(_problems(world, stage, belief, realisation)):
        raise Origin("realisation").error(problems)
    truth, index = world.truth, stage.survey.wiring.branch_index
    for name, period in realisation.call_ins.items():
        truth.call_in[truth.branch_fault[index[name]]] = period - 1
    for name, stated in realisation.repair_periods.items():
        times = stated if isinstance(stated, int) else [stated[crew.id] for crew in stage.calm.crews]
        truth.repair_periods[:, truth.branch_fault[index[name]]] = times
    for name, delay in realisation.crew_delays.items():
        truth.crew_delay[index[name]] = delay
    for name, delay in realisation.source_delays.items():
        truth.source_delay[stage.calm.source_places.index(name)] = delay


def require_possible_damage(stage: Stage, belief: Belief, realisation: Realisation) -> None:
    """Supposed faults must lie on untested branches, and fit the free slots."""
    arrays, index, problems, taken = belief.arrays, stage.survey.wiring.branch_index, [], set()
    for number, fault in enumerate(realisation.damage):
        if fault.branch not in index:
            problems += References("branch", index).check(fault.branch, "damage", number, "branch")
        elif fault.branch in taken or not arrays.is_untested[index[fault.branch]]:
            message = f"{fault.branch!r} is known to be intact or damaged, or is listed twice. Remove it."
            problems.append(Problem(("damage", number, "branch"), message))
        problems += _crew_problems(stage, fault.repair_periods, "damage", number, "repair_periods")
        taken.add(fault.branch)
    if len(realisation.damage) > (free := arrays.fault_slots - arrays.faults):
        message = f"has {len(realisation.damage)} faults, but `sizes` leaves room for {free}. Suppose fewer."
        problems.append(Problem(("damage",), message))
    if problems:
        raise Origin("realisation").error(problems)


def _crew_problems(stage: Stage, stated: int | Mapping[str, int], *location: str | int) -> Iterator[Problem]:
    crews = [crew.id for crew in stage.calm.crews]
    if not isinstance(stated, int) and crews and set(stated) != set(crews):
        yield Problem(location, f"is not one time for each of {', '.join(crews)}. Give that, or one number.")


def _problems(world: World, stage: Stage, belief: Belief, realisation: Realisation) -> Iterator[Problem]:
    arrays, state, dispatcher, known = belief
    index, sites = stage.survey.wiring.branch_index, {site.node: n for n, site in enumerate(stage.calm.sites)}
    faults = [fault.branch for fault in world.damage]
    for key, kind, names, is_uncertain, setting in (
        ("call_ins", "damaged branch", faults, stage.start.arrays.untested, "hidden=True"),
        ("repair_periods", "damaged branch", faults, not dispatcher.trusts_estimates, "`repair_uncertainty`"),
        ("crew_delays", "branch", index, known.mean_delay_periods, "`travel_delay_hours`"),
        ("source_delays", "site", sites, known.mean_delay_periods, "`travel_delay_hours`"),
    ):
        if getattr(realisation, key) and not is_uncertain:
            yield Problem((key,), f"is not uncertain in this environment. Remove it, or give {setting}.")
        for name in getattr(realisation, key):
            if name not in names:
                yield from References(kind, names).check(name, key, name)
    seen, has_begun = "contradicts what has been seen. Remove it.", dispatcher.mask[0]
    for name, period in realisation.call_ins.items():
        if has_begun and period <= state.elapsed + 1 and name in index and arrays.is_untested[index[name]]:
            yield Problem(("call_ins", name), f"{period} {seen}")
    for name, stated in realisation.repair_periods.items():
        yield from _crew_problems(stage, stated, "repair_periods", name)
        if name in index and (slot := arrays.branch_fault[index[name]]) >= 0 and state.revealed[slot]:
            yield Problem(("repair_periods", name), "has been revealed. Remove it.")
    for key, places, least, is_known in (
        ("crew_delays", index, known.crew_delay_seen, known.crew_delay_is_known),
        (
            "source_delays",
            sites,
            known.source_delay_seen,
            ~arrays.may_delay_source & (known.mean_delay_periods > 0),
        ),
    ):
        for name, delay in getattr(realisation, key).items():
            if (at := places.get(name)) is not None and (
                delay < least[at] or (is_known[at] and delay > least[at])
            ):
                yield Problem((key, name), f"{delay} {seen}")


def suppose(
    stage: Stage, belief: Belief, found: tuple[Damage, ...], chances: np.ndarray, rng: np.random.Generator
) -> Realisation:
    """A draw of all that is still unknown, given what has been seen. `chances` are those of hidden faults.

    A supposed fault needs the time and resources of a known one, taken at random.
    """
    arrays, state, _, known = belief
    names, horizon = stage.survey.branches, arrays.periods
    branches = rng.permutation(np.flatnonzero(rng.random(arrays.branches) < chances))
    branches = np.sort(branches[: arrays.fault_slots - arrays.faults]).tolist()
    like = found or (Damage(branch="any", repair_periods=1),)
    damage = tuple(like[rng.integers(len(like))].model_copy(update={"branch": names[b]}) for b in branches)
    periods = (state.elapsed + 2 + waits(rng.random(len(damage)), known.call_in_chance)).tolist()
    parts: dict[str, Any] = {
        "call_ins": {f.branch: t for f, t in zip(damage, periods, strict=True) if t <= horizon}
    }
    if known.repair_uncertainty and arrays.crews:
        unseen = [fault for slot, fault in enumerate(found) if not state.revealed[slot]] + list(damage)
        estimates = np.array([[fault.periods_for(crew.id) for fault in unseen] for crew in stage.calm.crews])
        times = scaled_periods(estimates, repair_factors(rng, known.repair_uncertainty, len(unseen)))
        parts["repair_periods"] = {
            f.branch: stated_periods(stage.calm, own) for f, own in zip(unseen, times.T, strict=True)
        }
    if known.mean_delay_periods:
        stops = sorted({*known.place_branch[arrays.may_delay_crew].tolist(), *branches})
        for key, ids, seen, places in (
            (
                "crew_delays",
                names,
                known.crew_delay_seen,
                [b for b in stops if not known.crew_delay_is_known[b]],
            ),
            (
                "source_delays",
                stage.calm.source_places,
                known.source_delay_seen,
                np.flatnonzero(arrays.may_delay_source),
            ),
        ):
            totals = seen[places] + delays(rng.random(len(places)), known.mean_delay_periods, horizon)
            parts[key] = {ids[place]: total for place, total in zip(places, totals.tolist(), strict=True)}
    return Realisation(damage=damage, **parts)
