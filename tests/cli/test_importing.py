import json
import shutil

import pytest
from typer.testing import CliRunner

from gridmend.cli.main import app
from gridmend.core import InputError, load_network, load_scenario
from gridmend.core.importers import assemble_scenario, import_feeder
from support.cases import CASES
from support.feeders import DATA


@pytest.fixture(autouse=True)
def inside_a_copy_of_the_data(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(DATA, tmp_path / "data"))


def gridmend(line, *more):
    return CliRunner().invoke(app, [*line.split(), *map(str, more)], catch_exceptions=False)


def test_two_commands_make_a_storm():
    imported = gridmend("import tiny.m --switch 3-2 --v-min 0.9 -o network.yaml")
    assert "serves its 1,450.5 kW" in imported.stdout
    assert load_network("network.yaml") == import_feeder("tiny.m", switches=["2-3"], v_min=0.9).network
    assert gridmend("generate network.yaml --faults 2 -o storm.yaml").exit_code == 0
    assert len(load_scenario("storm.yaml").damage) == 2


def test_a_feeder_that_cannot_serve_its_load_is_saved_with_advice():
    result = gridmend("import tables --load-scale 2 -o network.json --json")
    intact = json.loads(result.stdout)["intact"]
    assert (result.exit_code, intact["serves_load"], intact["overloaded"]) == (0, False, ["2-3", "1-2"])
    assert load_network("network.json").nodes[2].p_kw == 2500


def test_assemble_is_its_python_twin():
    gridmend("import tables -o network.yaml")
    result = gridmend("assemble network.yaml storm --fleet storm/fleet.csv --period-minutes 15 -o storm.yaml")
    assert "18 periods of 15 minutes" in result.stdout
    assert (
        load_scenario("storm.yaml") == assemble_scenario("network.yaml", "storm", period_minutes=15).scenario
    )


@pytest.mark.parametrize("line", ["import tiny.m -o tiny.m", "import tables -o tables/nodes.csv"])
def test_an_input_is_not_overwritten(line):
    with pytest.raises(InputError, match=r"\.yaml"):
        gridmend(line)


def test_check_ac_fails_a_plan_that_check_passes():
    pytest.importorskip("pandapower")
    files = CASES / "small-07.yaml", CASES / "small-07.plan.json"
    assert gridmend("check", *files).exit_code == 0
    result = gridmend("check --ac", *files)
    assert result.exit_code == 1
    assert "AC losses" in result.stdout
    document = json.loads(gridmend("check --ac --json", *files).stdout)
    assert {violation["rule"][:3] for violation in document["violations"]} == {"ac-"}
    assert document["ac"]["loss_kwh"] > 0


def test_schema_is_one_json_document():
    assert "base_kv" in json.loads(gridmend("schema --network").stdout)["required"]
