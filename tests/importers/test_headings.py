"""No synonym or hint changes what a column's values mean, and every renaming is listed."""

import pytest

from gridmend.core import InputError
from gridmend.core.importers import assemble_scenario, import_feeder
from support.feeders import DATA, FAULTS, edited, noted

NETWORK = import_feeder(DATA / "tables", record_source=False).network
CLEAN = assemble_scenario(NETWORK, DATA / "storm").scenario


def read_with(tmp_path, name, old, new):
    folder = edited(tmp_path, name, old, new).parent
    return import_feeder(folder) if name.startswith("tables") else assemble_scenario(NETWORK, folder)


def test_priorities_are_asked_about():
    with pytest.raises(InputError, match=r"nodes.csv: .* from 1 to 3.*--urgent low.*--urgent high"):
        import_feeder(FAULTS / "priority", base_kv=12.47)
    for urgent, weights in (("low", [1, 3, 1]), ("high", [1, 1, 3])):
        network = import_feeder(FAULTS / "priority", base_kv=12.47, urgent=urgent).network
        assert [node.weight for node in network.nodes] == weights
    with pytest.raises(InputError, match="--urgent is 'first'"):
        import_feeder(FAULTS / "priority", base_kv=12.47, urgent="first")


@pytest.mark.parametrize(
    "heading", ["Est. repair (hrs)", "Expected duration in hours", "Repair time, h (approx.)"]
)
def test_an_estimate_is_read_in_its_own_unit(tmp_path, heading):
    assembled = read_with(tmp_path, "storm/damage.csv", "repair_hours", f'"{heading}"')
    assert assembled.scenario == CLEAN
    assert noted(assembled, "damage.csv are read under another name")[0].startswith(
        f"{heading!r} as repair_h"
    )


def test_weights_settle_what_priorities_leave_open(tmp_path):
    with pytest.raises(InputError, match="unknown column 'Priority'"):
        read_with(tmp_path, "tables/nodes.csv", "q_kvar", "Priority")
    imported = import_feeder(tmp_path / "data" / "tables", ignore="priority")
    assert [node.weight for node in imported.network.nodes] == [1, 2, 5, 1]
    assert noted(imported, "ignored columns") == ("Priority",)


def test_an_estimate_is_not_read_in_place_of_the_column_itself(tmp_path):
    (tmp_path / "damage.csv").write_text("branch,Est. repair (hrs),repair_hours\n2-3,9,1\n")
    with pytest.raises(InputError, match=r"--ignore 'Est. repair \(hrs\)'"):
        assemble_scenario(NETWORK, DATA / "storm", damage=tmp_path / "damage.csv")


@pytest.mark.parametrize(
    ("name", "old", "new", "hint"),
    [
        ("storm/damage.csv", "repair_hours", "Reapir (hrs)", "Did you mean 'repair_hrs'"),
        ("storm/damage.csv", "repair_hours", "repair_huors", "Did you mean 'repair_hours'"),
        ("storm/damage.csv", "repair_hours", "Repair effort (min)", "Did you mean 'repair_min'"),
        ("storm/damage.csv", "repair_hours", "Repair effort", "Did you mean 'repair'? Then name the unit"),
        ("storm/damage.csv", "repair_hours", "Repair (days)", "not read in days"),
        ("storm/fleet.csv", "p_max_kw", "Rating (kVA)", "not read in kva"),
        ("storm/fleet.csv", "p_max_kw", "p_max_kva", "not read in kva"),
        ("storm/fleet.csv", "p_max_kw", "Power out (MW)", "Did you mean 'p_max_mw'"),
        ("storm/profile.csv", "multiplier", "Load (kW)", "not in kw"),
        ("tables/nodes.csv", "p_kw", "Load (kVA)", "not read in kva"),
        ("tables/nodes.csv", "q_kvar", "Q total (Mvar)", "Did you mean 'q_mvar'"),
        ("tables/branches.csv", "r_ohm", "r_pu", "not read in pu"),
        ("tables/branches.csv", "r_ohm", "R (ohm/kft)", "not read in ohm_per_kft"),
    ],
)
def test_a_hint_keeps_the_unit(tmp_path, name, old, new, hint):
    with pytest.raises(InputError) as caught:
        read_with(tmp_path, name, old, new)
    assert hint in str(caught.value)
    assert ("Did you mean" in str(caught.value)) == ("Did you mean" in hint)


def test_a_yard_is_a_depot_and_a_missing_column_is_named(tmp_path):
    crews = tmp_path / "crews.csv"
    crews.write_text("Crew,Yard\nRC1,Yard\n")
    assembled = assemble_scenario(NETWORK, DATA / "storm", fleet=crews)
    assert [(crew.id, crew.depot) for crew in assembled.scenario.crews] == [("RC1", "Yard")]
    assert noted(assembled, "crews.csv are read under another name") == ("'Crew' as id", "'Yard' as depot")
    crews.write_text("Crew,Phone\nRC1,Yard\n")
    with pytest.raises(InputError, match=r"crews.csv:2: needs a column 'depot'"):
        assemble_scenario(NETWORK, DATA / "storm", fleet=crews)


def test_a_column_under_its_own_name_is_not_listed(tmp_path):
    imported = read_with(tmp_path, "tables/nodes.csv", "id,p_kw,q_kvar", "Bus,Load (kW),Q [kvar]")
    assert noted(imported, "another name") == ("'Bus' as id", "'Load (kW)' as p_kw")


@pytest.mark.parametrize("role", ["damage", "fleet", "sites", "profile", "travel", "places"])
def test_a_table_that_an_option_replaces_is_named(tmp_path, role):
    (tmp_path / "other.csv").write_bytes((DATA / "storm" / f"{role}.csv").read_bytes())
    assembled = assemble_scenario(NETWORK, DATA / "storm", **{role: tmp_path / "other.csv"})
    assert assembled.scenario == CLEAN
    assert noted(assembled, f"--{role} replaces") == (str(DATA / "storm" / f"{role}.csv"),)


def test_a_flawed_coordinate_in_a_node_table_is_a_note(tmp_path):
    imported = read_with(tmp_path, "tables/nodes.csv", "12000", "tbd")
    assert "nodes.csv:4: column 'x': 'tbd'" in noted(imported, "cannot be read")[0]
