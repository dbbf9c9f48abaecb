import gc
import os
import time

import pytest

from gridmend.core import InputError, load_scenario
from gridmend.core.runtime.worker import Worker, WorkerDiedError


def test_a_worker_answers_and_outlives_bad_input(capfd):
    with Worker({"COLOUR": "red"}, quiet=True) as worker:
        assert worker.call(print, "not an answer") is None
        with pytest.raises(InputError, match="no-such-storm"):
            worker.call(load_scenario, "no-such-storm")
        assert worker.call(os.getenv, "COLOUR") == "red"
        assert worker.call(gc.isenabled)
    assert not worker.is_alive
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("call", "timeout_s", "exit_code", "last_line"),
    [
        ((time.sleep, 900), 0.25, 1, ""),
        ((os._exit, 7), None, 7, ""),
        ((int, "x"), None, 1, "ValueError: invalid literal for int() with base 10: 'x'"),
    ],
)
def test_a_worker_that_dies_says_how(tmp_path, monkeypatch, call, timeout_s, exit_code, last_line):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(scratch))
    with Worker(quiet=True) as worker, pytest.raises(WorkerDiedError) as raised:
        worker.call(*call, timeout_s=timeout_s)
    death = raised.value
    assert (death.timeout_s, death.exit_code, death.last_line) == (timeout_s, exit_code, last_line)
    assert not list(scratch.iterdir())
