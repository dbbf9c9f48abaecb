"""Scenarios, plans, their files, and the checker."""

from .checking.checker import CheckResult, Violation, check
from .errors import InputError, InputWarning
from .loading import load_network, load_scenario, parse_network, parse_scenario
from .model.network import Network
from .model.plan import CrewDecision, History, Period, Plan, SourceDecision, load_plan
from .model.restriction import Restriction
from .model.scenario import Scenario
from .physics import check_physics
from .physics.ac.checking import AcResult, check_ac
from .physics.opendss.checking import check_opendss
from .physics.opendss.result import OpenDssResult
from .storms import DamageGenerator, StormGenerator, synthetic_feeder

__all__ = [
    "AcResult",
    "CheckResult",
    "CrewDecision",
    "DamageGenerator",
    "History",
    "InputError",
    "InputWarning",
    "Network",
    "OpenDssResult",
    "Period",
    "Plan",
    "Restriction",
    "Scenario",
    "SourceDecision",
    "StormGenerator",
    "Violation",
    "check",
    "check_ac",
    "check_opendss",
    "check_physics",
    "load_network",
    "load_plan",
    "load_scenario",
    "parse_network",
    "parse_scenario",
    "synthetic_feeder",
]
