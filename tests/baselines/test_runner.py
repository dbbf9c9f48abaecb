import csv
import importlib
import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

from gridmend.baselines import BoundExceededError, bench, load_suite, run_episode
from gridmend.baselines.benchmark.journal import Journal
from gridmend.baselines.benchmark.packed_policy import PackedPolicy
from gridmend.baselines.metrics import Metrics
from gridmend.core import InputError, load_plan
from support import policies

CAUSES = {
    "raises": "ZeroDivisionError: division by zero (policies.py, line",
    "exits": "SystemExit: enough",
    "reads_input": "EOFError",
    "returns_none": "in period 1 the policy returned no usable action",
    "returns_nan": "in period 1 the policy returned no usable action",
    "returns_too_much": "in period 1 the policy returned no usable action",
    "steps_by_itself": "stepped or reset the environment",
    "hangs_holding_the_lock": "timeout: no answer within 1 s (policies.py, line",
    "vanishes": "crash: the process exited with 7",
}
if os.name == "posix":  # elsewhere a crash is not a signal
    CAUSES["crashes"] = "crash: the process was ended by signal 11"


def without_timing(results):
    return [episode.model_dump(exclude={"decision_ms"}) for episode in results.episodes]


def wait_for(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def lines_of(path):
    return path.read_text().splitlines() if path.exists() else []


def test_a_misbehaving_policy_loses_only_that_episode():
    named = {name: f"support.policies:{name}" for name in CAUSES}
    closure = lambda observation, env: policies.stay(observation, env)  # noqa: E731
    results = bench("tiny", named | {"closure": closure, "greedy": "greedy"}, storms=2, timeout_s=1, jobs=1)
    episodes = {(episode.policy, episode.storm): episode for episode in results.episodes}
    printed = " ".join(str(results).split())
    assert "raises failed failed -" in printed
    for name, cause in CAUSES.items():
        failed, played = episodes[name, "storm-000"], episodes[name, "storm-001"]
        assert (failed.status, failed.share, played.status) == ("failed", 0, "ok")
        assert cause in failed.cause
        assert (failed.regret, results.summaries[name].regret) == (None, None) and played.regret > 0
        assert results.difference(name, "greedy").regret is results.difference("greedy", name).regret is None
        assert f"{name} is given no regret: failed on storm-000 (seed 0): {failed.cause[:30]}" in printed
    assert results.summaries["closure"].gain.mean == 0
    expected = run_episode(load_suite("tiny").storms[1].scenario, "greedy").result.objective
    assert episodes["greedy", "storm-001"].objective == expected


def test_beating_a_bound_stops_the_run(tmp_path):
    suite = load_suite("tiny")
    folder = shutil.copytree(suite.folder, tmp_path / "wrong")
    storm = next(s for s in suite.storms if run_episode(s.scenario, "greedy").result.outcome.repairs)
    path = folder / "references" / f"{storm.name}.plan.json"
    poor = run_episode(storm.scenario, "idle").plan
    poor.model_copy(update={"bound": poor.objective, "settings": load_plan(path).settings}).save(path)
    with pytest.raises(BoundExceededError, match=f"greedy earned .* on {storm.name}"):
        bench(folder, "greedy", storms=suite.storms.index(storm) + 1, jobs=1, output=tmp_path / "r.csv")
    assert not (tmp_path / "r.csv").exists()


def test_a_killed_run_resumes_without_losing_or_repeating_episodes(tmp_path, monkeypatch):
    log = tmp_path / "log"
    monkeypatch.setenv("EPISODE_LOG", str(log))
    shutil.copy(policies.__file__, tmp_path / "mine.py")
    arguments = "bench tiny --policy mine:Logged mine:stay --storms 8 --jobs 1 -o r.csv --json"
    command = [sys.executable, "-P", "-m", "gridmend.cli", *arguments.split()]
    with subprocess.Popen(command, cwd=tmp_path) as first:
        try:
            wait_for(lambda: len(lines_of(log)) >= 4 or first.poll() is not None)
        finally:
            first.kill()
    (journal,) = (tmp_path / "cache" / "runs").iterdir()
    finished = {line.split("'")[3] for line in lines_of(journal) if "Logged" in line}
    assert 3 <= len(finished) < 8

    second = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "resuming" in second.stderr
    assert json.loads(second.stdout)["summaries"][0]["episodes"] == 8  # so the policy's prints are not there
    begun = [line.split()[0] for line in lines_of(log)]
    assert all(begun.count(storm) == 1 for storm in finished)
    rows = list(csv.DictReader(lines_of(tmp_path / "r.csv")))
    assert len({(row["policy"], row["storm"]) for row in rows}) == len(rows) == 16
    assert not journal.exists()


def test_a_journal_survives_a_line_cut_short(tmp_path):
    journal, metrics = Journal("run"), Metrics(status="ok", objective=1)
    journal.record("a", metrics)
    journal.record("b", metrics)
    path = tmp_path / "cache" / "runs" / "run.jsonl"
    path.write_bytes(path.read_bytes()[:-5])
    journal.record("c", metrics)
    assert journal.read() == {"a": metrics, "c": metrics}


def test_an_edited_policy_is_not_resumed(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    file = tmp_path / "edited.py"
    file.write_text("def policy(observation, env): return [0]")
    __import__("edited")
    first, again = (PackedPolicy.of("edited:policy", None, "p").digest for _ in range(2))
    file.write_text("def policy(observation, env): return [1]")
    assert first == again != PackedPolicy.of("edited:policy", None, "p").digest


@pytest.mark.parametrize(
    ("folder", "is_sent"),
    [("lib/python3/dist-packages", False), ("lib/site-packages", False), ("notes-on-site-packages", True)],
)
def test_only_the_users_code_is_sent_with_a_policy(tmp_path, monkeypatch, folder, is_sent):
    (tmp_path / folder).mkdir(parents=True)
    (tmp_path / folder / "some_module.py").write_text("")
    monkeypatch.syspath_prepend(tmp_path / folder)
    importlib.import_module("some_module")
    packed = PackedPolicy.of(policies.stay, policies.stay, "stay")
    del sys.modules["some_module"]
    assert ("some_module" in packed.sources) == (str(tmp_path / folder) in packed.import_path) == is_sent


def test_a_cluster_that_loses_a_worker_gives_the_results_of_a_local_run(tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    log, own = tmp_path / "log", tmp_path / "own"
    monkeypatch.setenv("EPISODE_LOG", str(log))
    own.mkdir()
    shutil.copy(policies.__file__, own / "only_on_the_client.py")
    monkeypatch.syspath_prepend(own)
    job = (
        "tiny",
        [
            "only_on_the_client:Logged",
            "only_on_the_client:draws_globally",
            "only_on_the_client:raises",
            "only_on_the_client:goes_through_a_set",
            "greedy",
        ],
    )
    local = bench(*job, storms=8, jobs=1)
    log.unlink()

    options = "--host 127.0.0.1 --no-nanny --nthreads 1 --no-dashboard --dashboard-address 127.0.0.1:0"
    with distributed.LocalCluster(
        n_workers=0, host="127.0.0.1", protocol="tcp", dashboard_address="127.0.0.1:0"
    ) as cluster:
        command = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            cluster.scheduler_address,
            *options.split(),
        ]
        as_under_a_nanny = os.environ | {"PYTHONHASHSEED": "6640"}
        workers = [subprocess.Popen(command, cwd=tmp_path, env=as_under_a_nanny) for _ in range(2)]

        def sabotage(progress):
            if progress.done == 0:
                shutil.rmtree(own)  # as on another machine
            elif progress.done > 4 and lines_of(log) and all(worker.poll() is None for worker in workers):
                busy = next(worker for worker in workers if worker.pid == int(lines_of(log)[-1].split()[1]))
                busy.kill()
                busy.wait()

        try:
            wait_for(lambda: len(cluster.scheduler.workers) == 2)
            remote = bench(*job, storms=8, scheduler=cluster.scheduler_address, on_progress=sabotage)
            assert [worker.poll() for worker in workers].count(None) == 1
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert without_timing(remote) == without_timing(local)
    assert remote.summaries["only_on_the_client:raises"].failed == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"policies": []}, "no policy"),
        ({"policies": ["idle", "idle"]}, "two policies"),
        ({"against": "gredy"}, "Did you mean 'greedy'"),
        ({"output": Path("r.xls")}, "names no format"),
        ({"output": "absent/r.csv"}, "does not exist"),
        ({"jobs": 0}, "`jobs` is 0"),
        ({"env": "contrl"}, "Did you mean 'control'"),
        ({"suite": "ieee34"}, "Did you mean 'ieee33'"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(arguments, message):
    with pytest.raises(InputError, match=message):
        bench(**{"suite": "ieee69", "policies": "greedy"} | arguments)


def test_the_shared_generators_do_not_give_away_the_seed_of_what_is_hidden():
    def tells_its_seed(observation, env):
        import numpy as np

        raise ValueError(f"seed {np.random.get_state()[1][0]}.")

    for suite, is_told in (("tiny", True), ("ieee33-uncertain", False)):
        (episode,) = bench(suite, tells_its_seed, storms=1, seed=1, jobs=1).episodes
        assert "ValueError: seed" in episode.cause and (f"seed {episode.seed}." in episode.cause) == is_told
