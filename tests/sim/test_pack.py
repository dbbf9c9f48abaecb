import pickle
from pathlib import Path
from types import GenericAlias
from typing import Annotated, Any

import numpy as np
import pytest

from gridmend.core.checking import powerflow
from gridmend.sim.control import standby
from gridmend.sim.jit.compiling import compiling_now, inner, kernel
from gridmend.sim.jit.kernel_cache import source_digest, source_of
from gridmend.sim.jit.pack import Flags, Floats, Pack


class Tank(Pack):
    rows: int
    total: float
    odd: Annotated[Flags, "columns"]
    level: Annotated[Floats, "rows columns"]


@inner
def _top_up(tank):
    for row in range(tank.rows):
        for column in range(len(tank.odd)):
            tank.level[row, column] += 10 * row + column
            tank.odd[column] = column % 2
            tank.total += tank.level[row, column]


@kernel
def top_up(tank):
    _top_up(tank)
    return tank.level[-1, -1]


@compiling_now()
def test_python_and_kernels_share_a_pack():
    tank = Tank({"rows": 2, "columns": 3})
    tank.level = 0.5
    assert top_up(tank) == 12.5
    assert tank.level.tolist() == [[0.5, 1.5, 2.5], [10.5, 11.5, 12.5]]
    assert (tank.odd.tolist(), tank.total) == ([False, True, False], 39)


@compiling_now()
def test_copies_are_independent_in_kernels_too():
    tank = Tank({"rows": 1, "columns": 2})
    top_up(tank)
    for twin in (tank.copy(), pickle.loads(pickle.dumps(tank))):
        assert top_up(twin) == 2
        assert np.array_equal(tank.level, [[0, 1]])
    tank.load(twin)
    assert np.array_equal(tank.level, [[0, 2]])


def test_the_cache_key_follows_imports_of_imports(tmp_path):
    (tmp_path / "inside").mkdir()
    (tmp_path / "inside" / "caller.py").write_text("from ..middle import step\n")
    (tmp_path / "middle.py").write_text("from .leaf import LIMIT\n")

    def digest_after(name, text):
        (tmp_path / name).write_text(text)
        source_of.cache_clear()
        return source_digest.__wrapped__(tmp_path / "inside" / "caller.py")

    before = digest_after("leaf.py", "LIMIT = 1\n")
    assert digest_after("unrelated.py", "LIMIT = 2\n") == before
    assert digest_after("leaf.py", "LIMIT = 2\n") != before


def test_the_cache_key_has_the_constants_taken_from_core_and_nothing_else_of_it(monkeypatch):
    file = Path(standby.__file__)
    before = source_digest.__wrapped__(file)
    monkeypatch.setattr(powerflow, "UNRELATED", 1, raising=False)
    monkeypatch.setattr(powerflow, "power_flow", lambda: None)
    assert source_digest.__wrapped__(file) == before
    monkeypatch.setattr(powerflow, "POWER_TOLERANCE_KW", 0.02)
    assert source_digest.__wrapped__(file) != before


@pytest.mark.parametrize("array", [np.ndarray[Any, np.dtype[np.int32]], GenericAlias(np.ndarray, np.int32)])
def test_it_reads_an_array_annotation_of_any_numpy_release(array):
    class Counts(Pack):
        count: Annotated[array, "rows"]

    assert Counts({"rows": 3}).count.dtype == np.int32
