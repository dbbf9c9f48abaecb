import json

import pytest

from gridmend.core import check, load_plan
from support.cases import CASES


def test_run_reproduces_a_plan_and_saves_it(gridmend):
    code, out, _ = gridmend(
        "run", "lei-33", "--policy", f"plan:{CASES / 'lei-33.plan.json'}", "-o", "p.json", "--json"
    )
    assert (code, json.loads(out)["objective"]) == (0, pytest.approx(175_649.4))
    assert check("lei-33", "p.json").objective == load_plan("p.json").objective == pytest.approx(175_649.4)


def test_run_finds_a_module_in_the_current_folder(gridmend, tmp_path):
    (tmp_path / "stays.py").write_text(
        "print('hello')\nclass Stay:\n def __call__(self, o, env): return [0] * 4\n"
    )
    code, out, err = gridmend("run", "lei-33", "--policy", "stays:Stay", "--json")
    assert (code, json.loads(out)["travel_periods"], err) == (0, 0, "hello\n")


def test_run_names_the_line_at_which_a_policy_failed(gridmend):
    code, out, err = gridmend(
        "run", "lei-33", "--policy", "support.policies:draws_globally", "--env", "control"
    )
    assert (code, out) == (2, "")
    assert "AttributeError" in err
    assert "policies.py, line" in err


def test_bench_writes_every_format_and_exits_with_1_after_a_failure(gridmend, tmp_path):
    files = [f"r.{ending}" for ending in ("csv", "json", "md", "tex")]
    options = [part for file in files for part in ("-o", file)]
    code, out, err = gridmend(
        "bench", "tiny", "--policy", "greedy", "support.policies:raises", "--storms", 2, "--jobs", 1, *options
    )
    assert code == 1
    assert "Share vs greedy" in out
    assert "failed on storm-000 (seed 0): ZeroDivisionError" in err
    assert "episodes: 4/4" in err
    assert all("greedy" in (tmp_path / file).read_text() for file in files)


def test_strategies_saves_plans_and_a_plot(gridmend, tmp_path):
    code, out, _ = gridmend("strategies", CASES / "small-04.yaml", "--workers", 1, "-o", "out")
    assert code == 0
    assert "32,294.0" in out
    assert len(list((tmp_path / "out").iterdir())) == 6


def test_demo_compares_and_writes_a_report(gridmend, tmp_path):
    code, out, _ = gridmend("demo", "--time-limit", 2)
    assert code == 0
    assert "greedy" in out
    assert str((tmp_path / "gridmend-demo.html").resolve()) in out
    assert "lei-33" in (tmp_path / "gridmend-demo.html").read_text(encoding="utf-8")


def test_a_file_of_settings_hides_the_damage(gridmend, tmp_path):
    (tmp_path / "hidden.yaml").write_text("{hidden: true, patrols: false}")
    (tmp_path / "wrong.yaml").write_text("hiden: true")
    code, out, _ = gridmend("run", "lei-33", "--policy", "greedy", "--settings", "hidden.yaml")
    assert code == 0 and "greedy on lei-33: valid" in out
    for policy, file, message in (
        ("mpc", "hidden.yaml", "mpc must know all faults"),
        ("idle", "wrong.yaml", "'hidden'"),
    ):
        code, _, err = gridmend("run", "lei-33", "--policy", policy, "--settings", file)
        assert code == 2 and message in err
