import json
from pathlib import Path

import pytest


def test_results_are_verified_merged_drawn_and_tabled(gridmend):
    for policy in ("greedy", "nearest"):
        gridmend(
            *f"bench tiny --storms 3 --jobs 1 --policy {policy} -o {policy}.json --plot {policy}.svg".split()
        )
    assert "mean restoration over 3 storms" in Path("greedy.svg").read_text()
    code, out, _ = gridmend("merge", "greedy.json", "nearest.json", "--group", "rules=*e*", "-o", "both.json")
    assert (code, "rules is 2 training runs" in out) == (0, True)
    assert gridmend("verify", "greedy.json", "both.json")[:2] == (
        0,
        "greedy.json: verified\nboth.json: verified\n",
    )
    assert "tiny (first 3)" in gridmend("table", "greedy.json", "nearest.json", "--format", "markdown")[1]

    document = json.loads(Path("both.json").read_text())
    document["summaries"][0]["regret"]["mean"] = 0.01
    Path("both.json").write_text(json.dumps(document))
    code, out, _ = gridmend("verify", "both.json")
    assert (code, "summaries of rules, regret, mean: is 0.01, but the plans give" in out) == (1, True)
    assert json.loads(gridmend("verify", "both.json", "--json")[1])["verified"] is False


def test_a_study_takes_variants_from_a_file_and_from_options(gridmend):
    Path("variants.yaml").write_text("staged east:\n  starts: {MEG1: 18}\n")
    vary = ["--vary", "crews=3,starts.RC3=18", "--vary", "hardened=1-2, 2-3"]
    code, out, _ = gridmend(
        "study", "lei-33", "variants.yaml", *vary, "--storms", 3, "--jobs", 1, "--json", "--plot", "s.png"
    )
    names = [summary["variant"] for summary in json.loads(out)["summaries"]]
    assert (code, names) == (0, ["as it is", "staged east", vary[1], vary[3]])
    assert Path("s.png").stat().st_size > 10_000


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("study lei-33", "no variant to compare. Give one, as in --vary crews=3"),
        ("study lei-33 --vary crews", "--vary has 'crews'. Give a name and a value"),
        ("study lei-33 --vary crews=3 --plot s.bmp", "s.bmp: its ending names no format for a figure"),
        ("study lei-33 bad.yaml", "bad.yaml:2: more.crew: unknown key 'crew'. Did you mean 'crews'?"),
        ("study lei-33 bad.yaml -o bad.yaml", "is one of the inputs"),
        ("verify r.csv", "r.csv: holds no plans or settings"),
        ("verify plan.json", "plan.json: holds no benchmark results"),
        ("merge plan.json --group x", "--group is 'x'. Give a name and its policies"),
    ],
)
def test_bad_input_is_named(gridmend, arguments, message):
    Path("bad.yaml").write_text("more:\n  crew: 3\n")
    Path("plan.json").write_text('{"periods": []}')
    code, _, error = gridmend(*arguments.split())
    assert (code, message in error) == (2, True), error
