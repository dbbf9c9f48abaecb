"""Seeded rules for tiny scenarios, most of which favour a plan that the compact model would leave out."""

import random


def random_rules(scenario, seed):
    rng = random.Random(f"rules {seed}")
    kinds = rng.sample(KINDS, rng.choice([1, 1, 2, 3]))
    return [
        rule
        for kind in kinds
        if (rule := kind(scenario, rng, scenario.demand_worth() / scenario.periods or 1))
    ]


def _periods(scenario, rng):
    return rng.sample(range(1, scenario.periods + 1), rng.randint(1, scenario.periods))


def waiting(scenario, rng, worth):
    """A unit is wanted at a place, or kept from it."""
    crews = [(crew.id, scenario.crew_places) for crew in scenario.crews]
    units = crews * 2 + [(source.id, scenario.source_places) for source in scenario.mobile_sources]
    if not units:
        return None
    unit, places = rng.choice(units)
    wishes = [
        (rng.choice(places), t, rng.choice([-1, 1]) * worth * rng.random()) for t in _periods(scenario, rng)
    ]
    is_hard = rng.random() < 0.4

    def rule(m):
        for place, t, price in wishes:
            if is_hard and price < 0:
                m.require(m.at(unit, place, t) <= 0)
            else:
                m.add_to_objective(price * m.at(unit, place, t))

    return rule


def loitering(scenario, rng, worth):
    """Crews are paid to stand at faults that they are fined for repairing."""
    faults = [(fault.branch, worth * rng.random(), worth * rng.uniform(-1, 2)) for fault in scenario.damage]

    def rule(m):
        for fault, pay, fine in faults:
            m.add_to_objective(
                pay * sum(m.at(crew.id, fault, t) for crew in scenario.crews for t in m.periods)
            )
            m.add_to_objective(-fine * sum(m.repaired(fault, t) for t in m.periods))

    return rule if faults else None


def repair_order(scenario, rng, worth):
    if len(scenario.damage) < 2:
        return None
    (first, then), by_place = (fault.branch for fault in rng.sample(scenario.damage, 2)), rng.random() < 0.5

    def rule(m):
        for t in m.periods:
            for later in [m.at(c.id, then, t) for c in scenario.crews] if by_place else [m.repaired(then, t)]:
                m.require(later <= m.repaired(first, t))

    return rule


def prompt_repair(scenario, rng, worth):
    """It only favours earlier repairs, so crews need never wait."""
    prices = [(fault.branch, worth * rng.random()) for fault in scenario.damage]
    return lambda m: m.add_to_objective(
        sum(price * m.repaired(f, t) for f, price in prices for t in m.periods)
    )


def switch_positions(scenario, rng, worth):
    """Among them are open laterals, and closed switches beside a dead section."""
    chosen = rng.sample(scenario.switchable, min(len(scenario.switchable), rng.randint(1, 3)))
    wishes = [(b, t, rng.uniform(-0.5, 0.5) * worth) for b in chosen for t in _periods(scenario, rng)]
    return lambda m: m.add_to_objective(sum(price * m.closed(branch, t) for branch, t, price in wishes))


def few_operations(scenario, rng, worth):
    most, is_hard = rng.randint(0, 1), rng.random() < 0.6

    def rule(m):
        for t in m.periods:
            operations = sum(m.abs(m.closed(b, t) - m.closed(b, t - 1)) for b in scenario.switchable)
            if is_hard:
                m.require(operations <= most)
            else:
                m.add_to_objective(-0.2 * worth * m.max(0, operations - most))

    return rule


def output(scenario, rng, worth):
    """A source is made idle, made to run, or paid for its output or its changes."""
    if not scenario.sources:
        return None
    unit, periods, way = rng.choice(scenario.sources), _periods(scenario, rng), rng.randrange(5)
    size_kw = getattr(unit, "p_max_kw", None) or getattr(unit, "discharge_max_kw", 0) or 1
    limit_kw, price = size_kw * rng.choice([0, 0.3, 0.6]), rng.uniform(-0.5, 0.5) * worth / size_kw

    def rule(m):
        for t in periods:
            now = m.output_kw(unit.id, t)
            if way < 2:
                m.require(now <= limit_kw if way else now >= limit_kw / 4)
            else:
                m.add_to_objective(
                    price * [now, m.min(now, limit_kw), m.abs(now - m.output_kw(unit.id, t - 1))][way - 2]
                )

    return rule


def energy(scenario, rng, worth):
    units = [*scenario.storage, *(unit for unit in scenario.generators if unit.fuel_kwh is not None)]
    if not units:
        return None
    unit, t, way, share = rng.choice(units), rng.randint(1, scenario.periods), rng.randrange(3), rng.random()
    full_kwh = getattr(unit, "soc_max_kwh", None) or getattr(unit, "fuel_kwh", 0) or 1

    def rule(m):
        level, limit_kwh = m.stored_kwh(unit.id, t), share * m.stored_kwh(unit.id, 0)
        if way:
            m.add_to_objective((share - 0.5) * worth / full_kwh * level)
        else:
            m.require(level >= limit_kwh)

    return rule


def service(scenario, rng, worth):
    """Deadlines, curfews and fairness, on nodes with and without load."""
    one, other = (rng.choice(scenario.network.nodes).id for _ in range(2))
    t, way = rng.randint(1, scenario.periods), rng.randrange(4)

    def rule(m):
        hours = [sum(m.served(node, period) for period in m.periods) for node in (one, other)]
        if way < 2:
            m.require(m.served(one, t) == way)
        else:
            m.add_to_objective(
                worth * (m.min(hours[0] / 3, hours[1] / 2) if way == 2 else m.abs(hours[0] - hours[1]))
            )

    return rule


KINDS = [
    waiting,
    loitering,
    repair_order,
    prompt_repair,
    switch_positions,
    few_operations,
    output,
    energy,
    service,
]
