"""Encodings, limits and truncation of scenario files."""

import contextlib
import json
import warnings

import pytest

from gridmend.core import InputError, InputWarning, load_plan, load_scenario, parse_scenario
from gridmend.core.files.limits import FILE_BYTES
from gridmend.core.files.text import read_text
from support.cases import CASES, case

SCENARIO = case("small-01")[0]
TEXT = (CASES / "small-01.yaml").read_text()


def loaded(tmp_path, content, name="storm.yaml"):
    (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return load_scenario(tmp_path / name)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_encodings_and_windows_line_ends(tmp_path, encoding):
    assert loaded(tmp_path, f"# Tempête\n{TEXT}".replace("\n", "\r\n").encode(encoding)) == SCENARIO


@pytest.mark.parametrize(
    "saved_as", ["cp1252", "utf-8-sig", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]
)
def test_a_byte_order_mark_wins_over_the_stated_code_page(tmp_path, saved_as):
    mark = "\ufeff" if saved_as.endswith(("le", "be")) else ""
    (tmp_path / "crews.csv").write_bytes(f"{mark}Équipe,€\r\n".encode(saved_as))
    assert read_text(tmp_path / "crews.csv", "cp1252") == "Équipe,€\n"


def test_a_mapping_of_the_wrong_kind_is_named_like_a_file():
    with pytest.raises(InputError, match="is a scenario, not a plan"):
        load_plan(SCENARIO.to_dict())
    with pytest.raises(InputError, match="is a plan, not a scenario"):
        load_scenario(case("small-01")[1].to_dict())
    with pytest.raises(InputError, match="is a network, not a scenario"):
        load_scenario(SCENARIO.network.to_dict())


def test_a_code_page_is_not_guessed(tmp_path):
    with pytest.raises(InputError, match=r"storm.yaml:39: .* Save the file as UTF-8"):
        loaded(tmp_path, TEXT.replace("RC1", "Équipe").encode("cp1252"))


def test_aliases_and_merge_keys(tmp_path):
    text = TEXT.replace("{node: '5', slots: 1}", "&one {node: '5', slots: 1}")
    assert loaded(tmp_path, text.replace("{node: '7', slots: 1}", "{<<: *one, node: '7'}")) == SCENARIO


LAUGHS = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(12))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("s.yaml", LAUGHS, "aliases repeat more than the limit"),
        ("s.yaml", "a: &a [*a]", "no finished anchor"),
        ("s.yaml", "[" * 100_000, "nested deeper than the limit of 32"),
        ("s.json", "[" * 100_000, "nested deeper than the limit of 32"),
        ("s.yaml", "nodes: [" + "1," * 100_001, "more than 100,000 items"),
        ("s.json", json.dumps({"network": {"nodes": [0] * 100_001}}), "more than 100,000 items"),
        ("s.yaml", TEXT.replace("periods: 7", "periods: 10001"), "less than or equal to 10000"),
        ("s.yaml", "a: !!python/name:os.getcwd", "the tag .* is not read"),
        ("s.yaml", f"{TEXT}---\n{TEXT}", "holds 2 YAML documents"),
        ("s.yaml", f"{TEXT}periods: 7", "the key 'periods' appears twice"),
        ("s.json", '{"a": 1, "a": 2}', "the key 'a' appears twice"),
        ("s.yaml", TEXT.replace("  base_kv", "\tbase_kv"), "not tabs"),
        ("s.yaml", TEXT.replace("RC1", '"RC\\e[2J"'), "control characters"),
        ("s.yaml", TEXT.replace("4.16", "1e-200"), "base_kv"),
        ("s.yaml", TEXT[:-4], "cut short"),
        ("s.json", json.dumps(SCENARIO.to_dict())[:-40], "cut short"),
        ("s.yaml", "", "is empty"),
        ("s.yaml", b"PK\3\4\0\0" + bytes(range(256)), "is not text"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_refusals(tmp_path, name, content, message):
    with pytest.raises(InputError, match=message):
        loaded(tmp_path, content, name)


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.json").open("wb") as stream:
        stream.truncate(FILE_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit of 64 MB"):
        load_plan(tmp_path / "huge.json")


def test_limits_hold_for_mappings():
    with pytest.raises(InputError, match="damage: has more than 1,000 items"):
        parse_scenario(SCENARIO.to_dict() | {"damage": [{}] * 1001})


def test_a_saved_file_cut_at_any_line_is_refused(tmp_path):
    SCENARIO.save(tmp_path / "whole.yaml")
    lines = (tmp_path / "whole.yaml").read_text().splitlines(keepends=True)
    for count in range(len(lines)):
        with pytest.raises(InputError, match="cut short"):
            loaded(tmp_path, "".join(lines[:count]))


def test_a_typed_file_cut_at_any_line_does_not_pass_in_silence(tmp_path):
    lines = TEXT.splitlines(keepends=True)
    for count in range(len(lines)):
        with warnings.catch_warnings(), contextlib.suppress(InputError, InputWarning):
            warnings.simplefilter("error", InputWarning)
            loaded(tmp_path, "".join(lines[:count]))
            pytest.fail(f"the first {count} lines load without a word")


def test_json_may_name_its_schema(tmp_path):
    assert loaded(tmp_path, json.dumps({"$schema": "s.json"} | SCENARIO.to_dict()), "storm.json") == SCENARIO
