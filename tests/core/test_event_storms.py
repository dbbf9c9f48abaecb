"""The storm generator's settings for the rules of real events."""

import pytest

from gridmend.core import (
    InputError,
    InputWarning,
    StormGenerator,
    load_network,
    parse_network,
    parse_scenario,
)

SETTINGS = {
    "late_faults": 3,
    "late_crews": 1,
    "shift_hours": 2.2,
    "outages": 2,
    "fixed_generators": 2,
    "fixed_storage": 1,
    "solar": 3,
    "fuel_hours": 1.5,
    "yard_starts": 2,
    "isolation": "switches",
}


def facts(value, path=()):
    """Each value of a scenario's document with its place, where items go by their names."""
    if isinstance(value, list) and value and isinstance(value[0], dict):
        value = {next(iter(item.values())): item for item in value}
    if not isinstance(value, dict):
        return {(*path, str(value))}
    return {fact for key, item in value.items() for fact in facts(item, (*path, key))}


def test_every_setting_has_its_effect():
    generator = StormGenerator("ieee33", **SETTINGS)
    for storm in map(generator.draw, range(20)):
        assert parse_scenario(storm.to_dict()) == storm
        assert sum(fault.available_from > 1 for fault in storm.damage) == 3
        assert sum(crew.available_from > 1 for crew in storm.crews) == 1
        assert {crew.available_until - crew.available_from + 1 for crew in storm.crews} == {4}
        assert (len(storm.out_of_service), storm.yards, storm.isolation) == (10, ("D1", "D2"), "switches")
        assert [(u.id, u.p_max_kw, u.fuel_kwh, u.grid_forming) for u in storm.generators[2:4]] == [
            ("DG2", 190, 285, True),
            ("PV1", 190, None, False),
        ]
        assert storm.sizes["sources"] == 8


@pytest.mark.parametrize("key", SETTINGS)
def test_a_setting_leaves_the_rest_of_the_storm_as_it_was(key):
    for others in ({}, {name: value for name, value in SETTINGS.items() if name != key}):
        before = facts(StormGenerator("ieee33", **others).draw(4).to_dict())
        after = facts(StormGenerator("ieee33", **others, **{key: SETTINGS[key]}).draw(4).to_dict())
        may_change = {"format", {"yard_starts": "start", "late_crews": "available_until"}.get(key)}
        assert after - before
        assert {fact[-2] for fact in before - after} <= may_change


def test_added_sources_take_free_names():
    storm = StormGenerator(StormGenerator("ieee33", solar=1).draw(0), solar=1).draw(0)
    assert [unit.id for unit in storm.generators] == ["MEG1", "PV1", "PV2"]


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("late_faults", 9),
        ("late_crews", 3),
        ("shift_hours", 0.25),
        ("outages", 30),
        ("solar", -1),
        ("fixed_storage", 34),
        ("fuel_hours", float("nan")),
        ("yard_starts", 3),
        ("isolation", "switch"),
        ("reserve", 1.5),
        ("start_time", "noon"),
    ],
)
def test_a_bad_setting_is_named(key, value):
    with pytest.raises(InputError, match=f"`{key}` is"):
        StormGenerator("ieee33", **{key: value})


def test_sections_and_a_reserve_change_nothing_else():
    plain, real = (
        StormGenerator("ieee33", solar=2, **keys).draw(3).to_dict()
        for keys in ({}, {"isolation": "sections", "reserve": 0.5})
    )
    assert real == plain | {"format": 3, "isolation": "sections", "reserve": 0.5}


def test_every_storm_on_an_imported_network_is_what_its_file_would_load_as():
    network = load_network("ieee33").to_dict() | {"source_model": {"physics": "ac"}}
    network["branches"][0]["s_max_kva"] = 100
    roof = {"id": "roof", "start": "7", "fixed": True, "p_max_kw": 9, "q_max_kvar": 0, "controllable": False}
    storms = StormGenerator(parse_network(network | {"generators": [roof]}), fuel_hours=2)
    with pytest.warns(InputWarning, match="already overloads"):
        drawn = [storms.draw(seed) for seed in range(3)]
    for storm in drawn:
        assert parse_scenario(storm.to_dict()) == storm
        assert (storm.required_physics, storm.stated_limits.s_max_kva["1-2"]) == ("ac", 100)
        assert (storm.generators[-1].controllable, storm.generators[-1].fuel_kwh) == (False, None)
