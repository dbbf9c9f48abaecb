"""Damaged files give a result or an InputError, and nothing else. GRIDMEND_FUZZ_ROUNDS runs more of them."""

import contextlib
import os
import random
import re
import shutil

import pytest

from gridmend.core import InputError, check, load_scenario
from gridmend.core.importers import assemble_scenario, import_feeder
from support.cases import case
from support.feeders import DATA

ROUNDS = int(os.environ.get("GRIDMEND_FUZZ_ROUNDS", 60))
SAMPLES = sorted(path.relative_to(DATA).as_posix() for path in DATA.rglob("*.*"))
WORDS = (
    *b"0 -1 1e308 1e-320 1e999 99999999999 nan inf 1,5 1.234 null ~".split(),
    *b"*a &a <<: !!set [ ] { } ( ) \" ' ; : = , %".split(),
    *b"# - ... --- @a 2-3 3-Feb 1:30 true id 1 2 3 \\ud800 \xff \x00 \xc2\xb2 \xd9\xa3".split(),
    *(b"", b"\n", b"\t", b"9" * 5000, b"[" * 5000),
)


def mutated(data, rng):
    tokens = re.findall(rb"[\w.+-]+|\s+|.", data)
    for _ in range(rng.randint(1, 3)):
        at, other = rng.randrange(len(tokens)), rng.randrange(len(tokens))
        values = [index for index, token in enumerate(tokens) if token[:1].isdigit()] or [at]
        match rng.randrange(6):
            case 0 | 1:
                tokens[rng.choice(values)] = rng.choice(WORDS)
            case 2:
                tokens[at] = rng.choice(WORDS)
            case 3:
                tokens[at:at] = tokens[other : other + rng.randrange(30)]
            case 4:
                tokens[at] = tokens[other]
            case _:
                del tokens[at + 1 : at + rng.choice((2, 9, 10**6))]
    return b"".join(tokens)


def reader_of(path):
    if path.parent.name == "storm":
        network = import_feeder(DATA / "tables").network
        return lambda: assemble_scenario(network, path.parent, speed_kmh=30, coordinate_unit="m")
    if path.parent.name == "event":
        network = import_feeder(DATA / "tables", keep_generation=True).network
        return lambda: assemble_scenario(network, path.parent, start_time="2026-03-14T06:30")
    if path.stem == "plan":
        return lambda: check(case("small-01")[0], path)
    if path.stem == "scenario":
        return lambda: load_scenario(path)
    source = path.parent if path.suffix == ".csv" else path
    return lambda: import_feeder(source, keep_generation=path.stem == "generation")


@pytest.mark.filterwarnings("ignore::gridmend.core.InputWarning")
@pytest.mark.parametrize(
    "name",
    ["scenario.yaml", "scenario.json", "plan.json", *SAMPLES],
)
def test_damaged_files(tmp_path, name, request):
    if name.endswith(".dss"):
        request.getfixturevalue("opendss_in_process")
    shutil.copytree(DATA, tmp_path, dirs_exist_ok=True)
    scenario, plan = case("small-01")
    for made, file in ((scenario, "scenario.yaml"), (scenario, "scenario.json"), (plan, "plan.json")):
        made.save(tmp_path / file)
    path, rng = tmp_path / name, random.Random(name)
    clean, read, accepted = path.read_bytes(), reader_of(path), 0
    for _ in range(ROUNDS):
        path.write_bytes(mutated(clean, rng))  # after a failure, the file is still there
        with contextlib.suppress(InputError):
            read()
            accepted += 1
    assert accepted < ROUNDS
    path.write_bytes(clean)
    assert read()
