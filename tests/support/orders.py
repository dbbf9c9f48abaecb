"""Work orders, read back from their files."""

import csv

from gridmend.report import write_orders


def orders(tmp_path, scenario, plan, **options):
    """Each sheet's rows, by its file's name."""
    sheets = {}
    for path in write_orders(scenario, plan, tmp_path / "orders", **options):
        with path.open(encoding="utf-8-sig", newline="") as file:
            sheets[path.stem] = list(csv.DictReader(file))
    return sheets


def columns(rows, *headings):
    return [tuple(row[heading] for heading in headings) for row in rows]
