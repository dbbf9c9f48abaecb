"""`gridmend orders`."""

from pathlib import Path
from typing import Annotated

from .console import JsonFlag, PlanArgument, ScenarioArgument, StartTime, output_option, print_json, stdout

_OUTPUT_HELP = "A workbook, NAME.csv, or a folder for CSV files."


def orders(
    scenario: ScenarioArgument,
    plan: PlanArgument,
    output: Annotated[Path, output_option("FILE", _OUTPUT_HELP)] = Path("orders.xlsx"),
    start_time: StartTime = None,
    as_json: JsonFlag = False,
) -> None:
    """Write a plan's work orders and restoration times.

    They have the crews' jobs, the sources' set points, a switching sheet, and what is left undone.
    A plan that fails the scenario's physics is refused.
    """
    from ..report import write_orders

    paths = [str(path) for path in write_orders(scenario, plan, output, start_time=start_time)]
    if as_json:
        print_json({"paths": paths})
    else:
        stdout.print("\n".join(paths), soft_wrap=True)
