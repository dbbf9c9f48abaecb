import json

import pytest

from support.breaches import BREACHES, changed
from support.cases import CASES, case

PLAN = CASES / "lei-33.plan.json"


def test_a_valid_plan_exits_with_0(gridmend):
    assert gridmend("check", "lei-33", PLAN) == (
        0,
        "valid; objective 175,649.4\n",
        "unrepaired: 5-6, 7-8, 10-11, 9-15\n",
    )
    code, out, _ = gridmend("check", "lei-33", PLAN, "--json")
    verdict = {
        "valid": True,
        "objective": 175_649.4,
        "violations": [],
        "checked_in": "the linear model alone",
    }
    assert (code, json.loads(out)) == (0, verdict | {"unrepaired": ["5-6", "7-8", "10-11", "9-15"]})


def test_a_broken_rule_exits_with_1(gridmend):
    scenario, plan = changed(*BREACHES["load dropped"][1])
    scenario.save("storm.yaml")
    plan.save("plan.json")
    code, out, _ = gridmend("check", "storm.yaml", "plan.json")
    assert code == 1
    assert out.startswith("pick-up (23), period 5") and "invalid, violations: 1" in out
    code, out, _ = gridmend("check", "storm.yaml", "plan.json", "--json")
    assert (code, [violation["rule"] for violation in json.loads(out)["violations"]]) == (1, ["pick-up"])


def test_a_stated_objective_is_not_trusted(gridmend):
    case("lei-33")[1].model_copy(update={"objective": 1e6, "scenario": "other"}).save("plan.json")
    code, out, err = gridmend("check", "lei-33", "plan.json", "--json")
    assert (code, json.loads(out)["objective"]) == (0, pytest.approx(175_649.4))
    assert "states an objective of 1,000,000.0" in err and "made for 'other'" in err


def test_the_plan_of_another_scenario_is_named_as_such(gridmend):
    code, out, err = gridmend("check", CASES / "small-04.yaml", CASES / "small-01.plan.json")
    assert (code, out) == (2, "")
    assert "was made for 'small-01', not for 'small-04'" in err.splitlines()[0]
    assert len(err.splitlines()) <= 4
