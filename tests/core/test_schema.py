import json

import pytest
import yaml

from gridmend.core.loading import CONFIGS, bundled
from gridmend.core.model.schema import json_schema
from support.cases import CASES

jsonschema = pytest.importorskip("jsonschema")
VALIDATOR = jsonschema.Draft202012Validator(json_schema())
TEXT = (CASES / "small-01.yaml").read_text()


def test_the_bundled_schema_is_current():
    VALIDATOR.check_schema(VALIDATOR.schema)
    stored = json.loads((CONFIGS / "scenario.schema.json").read_text())
    assert stored == VALIDATOR.schema, "run: gridmend schema -o configs/scenario.schema.json"


def test_real_files_pass():
    VALIDATOR.validate(yaml.safe_load(bundled("scenarios")["lei-33"].read_text()))
    VALIDATOR.validate(yaml.safe_load(TEXT.replace("'", "")) | {"storage": None, "network": "feeder.yaml"})
    jsonschema.validate(yaml.safe_load(bundled("networks")["ieee33"].read_text()), json_schema(network=True))


@pytest.mark.parametrize(
    ("old", "new"),
    [("p_kw: 170", "p_kw: -170"), ("weight", "wieght"), ("format: 1", "format: 4"), (", depot: D1", "")],
)
def test_mistakes_fail(old, new):
    assert not VALIDATOR.is_valid(yaml.safe_load(TEXT.replace(old, new)))
