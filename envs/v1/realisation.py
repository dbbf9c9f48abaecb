"""How the uncertain parts of a storm turn out, as plain data."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from ...core.errors import Problem
from ...core.files.documents import Origin
from ...core.model.records import ById, Count, FrozenDict, PositiveCount, Record, validate
from ...core.model.references import References
from ...core.model.scenario import Damage, RepairPeriods
from ...sim.arrays import Arrays
from ..repair_times import draw_repair_factors, repair_table, scaled_periods, stated_periods
from .prior import delays, waits
from .world import Belief, World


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


def realisation_of(world: World) -> Realisation:
    """What `realise` needs to make that world again."""
    truth, scenario, index = world.truth, world.scenario, world.survey.wiring.branch_index
    faults, branches = [fault.branch for fault in world.damage], world.locations[len(scenario.depots) :]
    call_ins = zip(faults, truth.call_in.tolist(), strict=True)
    differing = np.flatnonzero((truth.repair_periods != truth.estimated_periods).any(axis=0))
    source_delays = zip(scenario.source_places, truth.source_delay.tolist(), strict=True)
    return Realisation(
        call_ins={name: t + 1 for name, t in call_ins if t < scenario.periods},
        repair_periods={faults[f]: stated_periods(scenario, truth.repair_periods[:, f]) for f in differing},
        crew_delays={name: delay for name in branches if (delay := int(truth.crew_delay[index[name]]))},
        source_delays={name: delay for name, delay in source_delays if delay},
    )


def realise(world: World, belief: Belief, realisation: Realisation) -> None:
    """Write a realisation into a new world's truth, unless it contradicts the settings or the belief."""
    _refuse(_problems(world, belief, realisation))
    truth, scenario, index = world.truth, world.scenario, world.survey.wiring.branch_index
    for name, period in realisation.call_ins.items():
        truth.call_in[truth.branch_fault[index[name]]] = period - 1
    for name, stated in realisation.repair_periods.items():
        times = stated if isinstance(stated, int) else [stated[crew.id] for crew in scenario.crews]
        truth.repair_periods[:, truth.branch_fault[index[name]]] = times
    for name, delay in realisation.crew_delays.items():
        truth.crew_delay[index[name]] = delay
    for name, delay in realisation.source_delays.items():
        truth.source_delay[scenario.source_places.index(name)] = delay


def supposed_world(real: World, belief: Belief, supposed: Realisation | Mapping[str, Any] | None) -> World:
    """The world of a fork: what is known of the real one, and what is supposed about the rest."""
    if supposed is None:
        return real.as_believed(belief, ())
    supposed = as_realisation(supposed)
    _refuse(_damage_problems(real, belief.arrays, supposed.damage))
    world = real.as_believed(belief, supposed.damage)
    realise(world, belief, supposed)
    return world


def _refuse(problems: Iterable[Problem]) -> None:
    if problems := list(problems):
        raise Origin("realisation").error(problems)


def _damage_problems(world: World, believed: Arrays, damage: tuple[Damage, ...]) -> Iterator[Problem]:
    """Supposed faults must lie on untested branches, and fit the free slots."""
    index, taken = world.survey.wiring.branch_index, set()
    for number, fault in enumerate(damage):
        if fault.branch not in index:
            yield from References("branch", index).check(fault.branch, "damage", number, "branch")
        elif fault.branch in taken or not believed.is_untested[index[fault.branch]]:
            message = f"{fault.branch!r} is known to be intact or damaged, or is listed twice. Remove it."
            yield Problem(("damage", number, "branch"), message)
        yield from _crew_problems(world, fault.repair_periods, "damage", number, "repair_periods")
        taken.add(fault.branch)
    if len(damage) > (free := believed.fault_slots - believed.faults):
        message = f"has {len(damage)} faults, but `sizes` leaves room for {free}. Suppose fewer."
        yield Problem(("damage",), message)


def _crew_problems(world: World, stated: int | Mapping[str, int], *location: str | int) -> Iterator[Problem]:
    crews = [crew.id for crew in world.scenario.crews]
    if not isinstance(stated, int) and crews and set(stated) != set(crews):
        yield Problem(location, f"is not one time for each of {', '.join(crews)}. Give that, or one number.")


def _problems(world: World, belief: Belief, realisation: Realisation) -> Iterator[Problem]:
    arrays, state, dispatcher, known = belief
    index, sites = (
        world.survey.wiring.branch_index,
        {site.node: n for n, site in enumerate(world.scenario.sites)},
    )
    faults = [fault.branch for fault in world.damage]
    for key, kind, names, is_uncertain, setting in (
        ("call_ins", "damaged branch", faults, world.arrays.untested, "hidden=True"),
        ("repair_periods", "damaged branch", faults, not dispatcher.trusts_estimates, "`repair_uncertainty`"),
        ("crew_delays", "branch", index, known.mean_delay_periods, "`travel_delay_hours`"),
        ("source_delays", "site", sites, known.mean_delay_periods, "`travel_delay_hours`"),
    ):
        if getattr(realisation, key) and not is_uncertain:
            yield Problem((key,), f"is not uncertain in this environment. Remove it, or give {setting}.")
        for name in getattr(realisation, key):
            if name not in names:
                yield from References(kind, names).check(name, key, name)
    seen, has_begun = "contradicts what has been seen. Remove it.", dispatcher.action_mask[0]
    for name, period in realisation.call_ins.items():
        if has_begun and period <= state.elapsed + 1 and name in index and arrays.is_untested[index[name]]:
            yield Problem(("call_ins", name), f"{period} {seen}")
    for name, stated in realisation.repair_periods.items():
        yield from _crew_problems(world, stated, "repair_periods", name)
        if name in index and (slot := arrays.branch_fault[index[name]]) >= 0 and state.revealed[slot]:
            yield Problem(("repair_periods", name), "has been revealed. Remove it.")
    site_is_known = ~arrays.may_delay_source & (known.mean_delay_periods > 0)
    for key, places, least, is_known in (
        ("crew_delays", index, known.crew_delay_seen, known.crew_delay_is_known),
        ("source_delays", sites, known.source_delay_seen, site_is_known),
    ):
        for name, delay in getattr(realisation, key).items():
            at = places.get(name)
            if at is not None and (delay < least[at] or (is_known[at] and delay > least[at])):
                yield Problem((key, name), f"{delay} {seen}")


def suppose(world: World, belief: Belief, chances: np.ndarray, rng: np.random.Generator) -> Realisation:
    """A draw of all that is still unknown, given what has been seen. `chances` are those of hidden faults.

    Only the world's known faults are read. A supposed fault takes the repair time and resources of one of
    them, chosen at random.
    """
    arrays, state, _, known = belief
    scenario, found = world.undamaged, world.known_damage(arrays)
    names, horizon = world.survey.branches, arrays.periods
    branches = rng.permutation(np.flatnonzero(rng.random(arrays.branches) < chances))
    branches = np.sort(branches[: arrays.fault_slots - arrays.faults]).tolist()
    like = found or (Damage(branch="any", repair_periods=1),)
    damage = tuple(like[rng.integers(len(like))].model_copy(update={"branch": names[b]}) for b in branches)
    periods = (state.elapsed + 2 + waits(rng.random(len(damage)), known.call_in_chance)).tolist()
    parts: dict[str, Any] = {
        "call_ins": {f.branch: t for f, t in zip(damage, periods, strict=True) if t <= horizon}
    }
    if known.repair_uncertainty and arrays.crews:
        unseen = (*(fault for slot, fault in enumerate(found) if not state.revealed[slot]), *damage)
        factors = draw_repair_factors(rng, known.repair_uncertainty, len(unseen))
        times = zip(unseen, scaled_periods(repair_table(scenario, unseen), factors).T, strict=True)
        parts["repair_periods"] = {fault.branch: stated_periods(scenario, own) for fault, own in times}
    if known.mean_delay_periods:
        reachable = sorted({*known.place_branch[arrays.may_delay_crew].tolist(), *branches})
        open_branches = [branch for branch in reachable if not known.crew_delay_is_known[branch]]
        open_sites = np.flatnonzero(arrays.may_delay_source)
        for key, ids, seen, places in (
            ("crew_delays", names, known.crew_delay_seen, open_branches),
            ("source_delays", scenario.source_places, known.source_delay_seen, open_sites),
        ):
            totals = seen[places] + delays(rng.random(len(places)), known.mean_delay_periods, horizon)
            parts[key] = {ids[place]: total for place, total in zip(places, totals.tolist(), strict=True)}
    return Realisation(damage=damage, **parts)
