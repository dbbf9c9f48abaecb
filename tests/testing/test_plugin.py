"""The plugin as another project meets it: installed, and in a process of its own."""

import pytest

from gridmend.core import InputError
from gridmend.core.checking.rules import RULES
from gridmend.testing import assert_policy_reaches, assert_valid_plan
from support.breaches import BREACHES, changed
from support.cases import CASES, case
from support.showing import idle_plan


@pytest.fixture
def project(pytester, monkeypatch):
    monkeypatch.setenv("GRIDMEND_CACHE", str(pytester.path / "cache"))
    return pytester


def test_it_imports_nothing_else(project, monkeypatch):
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")  # other plugins may load anything
    project.makepyfile("""
        import sys

        def test_light(pytestconfig):
            assert pytestconfig.pluginmanager.has_plugin("gridmend")
            ours = {name for name in sys.modules if name.startswith("gridmend.")}
            assert ours == {"gridmend.testing", "gridmend.testing.assertions", "gridmend.testing.plugin"}
            assert not {"numpy", "pydantic", "yaml", "numba", "matplotlib", "gymnasium"} & set(sys.modules)
    """)
    project.runpytest_subprocess("-p", "gridmend").assert_outcomes(passed=1)


def test_each_rule_passes_or_fails_on_its_own_line(project):
    scenario, plan = changed(*BREACHES["generator above its power"][1], *BREACHES["load dropped"][1])
    scenario.save(project.path / "storm.yaml")
    plan.save(project.path / "plan.json")
    project.makepyfile("""
        from gridmend.testing import assert_valid_plan

        def test_whole():
            assert_valid_plan("storm.yaml", "plan.json")

        def test_rule(gridmend_rule):
            assert_valid_plan("storm.yaml", "plan.json", rule=gridmend_rule)
    """)
    result = project.runpytest_subprocess("-v")
    result.assert_outcomes(passed=len(RULES) - 2, failed=3)
    result.stdout.re_match_lines(
        [
            r".*test_rule\[travel\] PASSED",
            r".*test_rule\[generator\] FAILED",
            r".*test_rule\[pick-up\] FAILED",
            r"E +AssertionError: generator \(14\), period 4, MEG: value 81, limit 80: p_kw is above",
            r"E +pick-up \(23\), period 5, 4: value 0, limit 1: a served load was dropped",
        ]
    )
    result.stdout.no_fnmatch_line("*assertions.py*")


def test_fixtures(project):
    project.makepyfile("""
        import pytest

        def test_named(lei_33, lei_123):
            assert (len(lei_33.network.nodes), len(lei_123.network.nodes)) == (33, 123)

        def test_each(gridmend_scenario, request):
            assert request.node.name == f"test_each[{gridmend_scenario.name}]"

        @pytest.mark.parametrize("gridmend_rule, length", [("slots", 5)])
        def test_own_list(gridmend_rule, length):
            assert len(gridmend_rule) == length
    """)
    project.runpytest_subprocess().assert_outcomes(passed=4)


def test_a_policy_on_a_suite(project):
    project.makepyfile("""
        from gridmend.testing import assert_policy_reaches

        def stay(observation, env):
            return [0] * len(env.action_space.nvec)

        def broken(observation, env):
            return 1 / 0

        def test_enough():
            results = assert_policy_reaches("greedy", "tiny", 0.5, storms=3, jobs=1)
            assert len(results.episodes) == 3

        def test_too_little():
            assert_policy_reaches(stay, "tiny", 0.999, storms=3, jobs=1)

        def test_broken():
            assert_policy_reaches(broken, "tiny", 0, storms=3, jobs=1)
    """)
    result = project.runpytest_subprocess()
    result.assert_outcomes(passed=1, failed=2)
    result.stdout.fnmatch_lines(
        [
            "E*stay earns *% of the reference on tiny, below 99.90%",
            "E*worst storms: storm-00*",
            "E*broken has no valid plan in 3 of 3 episodes on tiny",
            "E*storm-000, failed: *ZeroDivisionError*",
        ]
    )


def test_a_valid_plan_returns_its_result():
    assert assert_valid_plan("lei-33", CASES / "lei-33.plan.json").objective == pytest.approx(175_649.4)


def test_many_violations_are_counted():
    scenario, _ = case("lei-33")
    with pytest.raises(AssertionError, match=r"\nand 4 more: power-flow 4$"):
        assert_valid_plan(scenario, idle_plan(scenario, served=["18"]))


def test_mistakes_in_a_test_are_errors_not_passes():
    with pytest.raises(InputError, match="Did you mean 'pick-up'"):
        assert_valid_plan(*changed(), rule="pickup")
    with pytest.raises(InputError, match="fraction"):
        assert_policy_reaches("greedy", "tiny", 95)
