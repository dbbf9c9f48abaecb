"""The results in the repository are those that the manual shows, and their plans earn them."""

from pathlib import Path

import pytest

from gridmend.baselines import bench, load_results, verify_results

ROOT = Path(__file__).parents[2]
SUITES = sorted(path.stem for path in (ROOT / "results").glob("*.json"))


def manuals_row(suite):
    lines = (ROOT / "docs/baselines.md").read_text("utf-8").splitlines()
    rows = (
        next(line for line in lines if line.startswith(start)) for start in ("| Regret", f"| `{suite}` |")
    )
    cells = ([cell.strip(" `†").replace(",", "") for cell in row.split("|")[2:-1]] for row in rows)
    return {policy: float(regret) for policy, regret in zip(*cells, strict=True) if regret}


@pytest.mark.parametrize("suite", SUITES)
def test_the_manual_shows_the_stored_regrets(suite):
    results = load_results(ROOT / f"results/{suite}.json")
    summaries = {name.partition(":")[0]: each for name, each in results.summaries.items()} | {
        "Floor": results.floor
    }
    stored = {name: 100 * each.regret.mean for name, each in summaries.items()}
    assert manuals_row(suite) == pytest.approx(stored, abs=0.051, rel=0.005)


@pytest.mark.parametrize("suite", ["ieee69", "ieee123-hidden", "ieee123-patrol"])
def test_stored_results_verify(suite):
    assert verify_results(ROOT / f"results/{suite}.json") == []


def test_greedy_still_earns_what_is_stored():
    stored = load_results(ROOT / "results/ieee123-patrol.json")
    again = bench("ieee123-patrol", "greedy", storms=3, jobs=1)
    for storm in ("storm-000", "storm-001", "storm-002"):
        assert again.plan("greedy", storm).periods == stored.plan("greedy", storm).periods
