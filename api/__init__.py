"""Storm recovery of distribution feeders. These are the names that most programs need.

Each is imported from its package on first use, so `import gridmend` itself takes no time.
"""

# pyright: reportMissingImports=false
# The packages below lie beside this folder in a clone, and inside it only once they are installed.

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .core import (
        DamageGenerator,
        InputError,
        Plan,
        Scenario,
        StormGenerator,
        check,
        load_plan,
        load_scenario,
    )
    from .core.importers import assemble_scenario, import_feeder
    from .milp import build_model, replan, solve
    from .report import write_orders, write_report

__version__ = "0.2.0"
__all__ = [
    "DamageGenerator",
    "InputError",
    "Plan",
    "Scenario",
    "StormGenerator",
    "assemble_scenario",
    "build_model",
    "check",
    "import_feeder",
    "load_plan",
    "load_scenario",
    "replan",
    "solve",
    "write_orders",
    "write_report",
]
_OUTSIDE_CORE = {
    "assemble_scenario": ".core.importers",
    "build_model": ".milp",
    "import_feeder": ".core.importers",
    "replan": ".milp",
    "solve": ".milp",
    "write_orders": ".report",
    "write_report": ".report",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_OUTSIDE_CORE.get(name, ".core"), __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
