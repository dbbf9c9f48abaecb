"""`--rule` and `--method`."""

from pathlib import Path

import pytest

from gridmend import load_plan
from support.cases import CASES

STORM = str(CASES / "rules/deadline.yaml")


@pytest.fixture(autouse=True)
def rules_file(gridmend):
    lines = [
        "def clinic(m):",
        "    m.require(m.served('7', 4) >= 1)",
        "def typo(m):",
        "    m.served('77', 1)",
    ]
    Path("my_rules.py").write_text("\n".join(lines))


def test_a_rule_from_a_file_is_solved_checked_and_exported(gridmend):
    assert gridmend("solve", STORM, "-o", "free.json")[0] == 0
    assert (
        gridmend("solve", STORM, "--rule", "my_rules:clinic", "--method", "cpsat", "-o", "plan.json")[0] == 0
    )
    plan = load_plan("plan.json")
    assert (plan.objective, plan.conditions, plan.settings["bound_engine"]) == (
        18996,
        ("rule clinic",),
        "CP-SAT",
    )
    assert gridmend("check", STORM, "plan.json", "--rule", "my_rules.py:clinic")[0] == 0
    assert "(clinic) are not checked" in gridmend("check", STORM, "plan.json")[2]
    code, out, _ = gridmend("check", STORM, "free.json", "--rule", "my_rules:clinic")
    assert code == 1 and "my_rules.py, line 2" in out
    assert gridmend("export", STORM, "--rule", "my_rules:clinic", "-o", "model.mps")[0] == 0
    assert "eq_rule(clinic,0)" in Path("model.mps").read_text()
    replan = "replan", STORM, "plan.json", "--at", "3", "-o", "new.yaml"
    assert (gridmend(*replan)[0], gridmend(*replan, "--no-rules")[0]) == (2, 0)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("my_rules", "module:function"),
        ("my_rules:clinik", "Did you mean 'clinic'"),
        ("other:clinic", "No module named 'other'"),
        ("my_rules:typo", "line 4"),
    ],
)
def test_a_rule_that_cannot_be_used_is_named(gridmend, name, message):
    code, _, errors = gridmend("solve", STORM, "--rule", name)
    assert code == 2 and message in errors and "Traceback" not in errors
