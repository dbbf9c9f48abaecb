"""One small feeder in every format, and the public feeders where they are at hand."""

import shutil
from pathlib import Path

import pytest

DATA = Path(__file__).parents[1] / "importers" / "data"
FAULTS = DATA.with_name("faults")  # inputs that each stand for a kind of misreading
TOWN = Path(__file__).with_name("town.dss")  # unbalanced, with a regulator, a capacitor and a secondary
_PUBLIC = Path(__file__).parents[3] / "shared" / "feeders"


def public_feeder(name):
    if not (_PUBLIC / name).exists():
        pytest.skip("the public feeders are not beside the checkout")
    return _PUBLIC / name


def edited(tmp_path, name, old="", new="", end=""):
    """A copy of a data file, in a copy of its folder, with one text replaced and another appended."""
    if not (tmp_path / "data").exists():
        shutil.copytree(DATA, tmp_path / "data")
    path = tmp_path / "data" / name
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new) + end, encoding="utf-8")
    return path


def electrical(network):
    """What every format can say of a network."""
    nodes = [(node.id, node.p_kw, node.q_kvar) for node in network.nodes]
    branches = [branch.model_dump(exclude={"rated_current"}) for branch in network.branches]
    return network.base_kv, network.v_min, network.v_max, network.substations, nodes, branches


def noted(result, text):
    """The items of the one note that contains `text`."""
    (note,) = [note for note in result.notes if text in note.text]
    return note.items
