"""The arguments that make a storm uncertain, as a suite's manifest or a file of settings states them."""

from collections.abc import Mapping
from typing import Any

from ..core.files.documents import read_document
from ..core.files.writing import StrPath
from ..core.model.records import ById, Count, NonNegative, Positive, Record, validate
from ..envs.v1 import Realisation


class Uncertainty(Record):
    """The arguments of Dispatch-v1 with these names. The other environments take only the first."""

    repair_uncertainty: NonNegative = 0.0
    hidden: bool = False
    patrols: bool = True
    call_in_hours: Positive | None = None
    expected_faults: NonNegative | None = None
    travel_delay_hours: NonNegative = 0.0


class _Settings(Uncertainty):
    sizes: ById[Count] | None = None
    realisation: Realisation | None = None


def arguments_of(uncertainty: Uncertainty) -> dict[str, Any]:
    """As an environment's arguments. Those that only Dispatch-v1 has are left out unless they are used."""
    stated = uncertainty.model_dump(include=set(Uncertainty.model_fields), exclude_defaults=True)
    return {"repair_uncertainty": uncertainty.repair_uncertainty} | stated


def needs_v1(settings: Mapping[str, Any]) -> bool:
    """Whether only Dispatch-v1 takes these arguments."""
    return any(key in _Settings.model_fields and key != "repair_uncertainty" for key in settings)


def only_pads(settings: Mapping[str, Any]) -> bool:
    """Whether these arguments leave every fault and travel time known, even if they are Dispatch-v1's."""
    return not (settings.get("hidden") or settings.get("travel_delay_hours"))


def hides_anything(settings: Mapping[str, Any]) -> bool:
    """Whether an environment with these arguments hides damage, delays or repair times."""
    has_true_times = settings.get("repair_uncertainty") or settings.get("realised") is not None
    return bool(has_true_times) or not only_pads(settings)


def read_settings(path: StrPath) -> dict[str, Any]:
    """A YAML or JSON file of the arguments with which an environment plays one storm."""
    data, origin = read_document(path)
    settings, problems = validate(_Settings, data)
    if settings is None:
        raise origin.error(problems)
    return settings.model_dump(mode="json", exclude_unset=True)
