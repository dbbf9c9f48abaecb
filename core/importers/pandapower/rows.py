"""The tables of a pandapower net, read with errors that name the element and the column."""

import contextlib
import math
from collections.abc import Iterator
from typing import Any

from ..feeder import OUT_OF_SERVICE, Feeder

# The options of `set_user_pf_options` that change what a net means, with their defaults.
OPTIONS = {
    "consider_line_temperature": False,
    "tdpf": False,
    "trafo_loading": "current",
    "switch_rx_ratio": 2,
}


class NetElement:
    """One element of a table."""

    def __init__(self, feeder: Feeder, table: str, index: Any, values: dict[str, Any]) -> None:
        self.name, self.index, self.values, self._feeder = f"{table} {index}", str(index), values, feeder

    def number(self, column: str, default: float | None = None) -> float:
        """A finite number. An empty cell is `default`, or an error if there is none."""
        value = self.values.get(column)
        with contextlib.suppress(TypeError, ValueError):
            if math.isfinite(number := float(value)):  # pyright: ignore[reportArgumentType]
                return number
        if default is None or isinstance(value, str):
            raise self._feeder.refuse(f"{self.name} has {column} = {value}. Give a number.")
        return default

    def positive(self, column: str, default: float | None = None) -> float:
        """A number above 0."""
        if (number := self.number(column, default)) <= 0:
            raise self._feeder.refuse(f"{self.name} has {column} = {number:g}. It should be positive.")
        return number

    def bus(self, column: str = "bus") -> str:
        """The id of a bus that exists."""
        name = f"{self.number(column):.15g}"
        self._feeder.bus(name, self.name)
        return name

    def kv(self, column: str = "bus") -> float:
        """The nominal voltage of one of its buses."""
        return self._feeder.buses[self.bus(column)].kv

    def kva(self, p_column: str = "p_mw", q_column: str = "q_mvar") -> complex:
        """Its power, with its scaling."""
        return complex(self.number(p_column), self.number(q_column)) * 1000 * self.number("scaling", 1)

    @property
    def in_service(self) -> bool:
        """True unless it says otherwise."""
        return bool(self.number("in_service", 1))

    @property
    def usable_share(self) -> float:
        """The part of its rating that a line or transformer may carry. pandapower's limit of 0 is none."""
        return self.positive("df", 1) * (self.number("max_loading_percent", 0) or 100) / 100


class NetTables:
    """A net, and the feeder that is filled from it."""

    def __init__(self, net: Any, feeder: Feeder) -> None:
        self.net, self.feeder = net, feeder
        self.options: dict[str, Any] = OPTIONS | (net.get("user_pf_options") or {})

    def rows(self, table: str) -> Iterator[NetElement]:
        """All of a table's elements."""
        frame = self.net.get(table)
        if not hasattr(frame, "columns"):
            return
        if not frame.index.is_unique:
            repeated = frame.index[frame.index.duplicated()][0]
            raise self.feeder.refuse(f"{table} {repeated} appears twice. Give each its own index.")
        for index, values in frame.to_dict("index").items():
            yield NetElement(self.feeder, table, index, values)

    def live(self, table: str) -> Iterator[NetElement]:
        """Those in service."""
        for row in self.rows(table):
            if row.in_service:
                yield row
            else:
                self.feeder.notes.add("dropped", OUT_OF_SERVICE, row.name)

    def at_step(self, row: NetElement, table: str, column: str) -> NetElement:
        """The entry of a characteristic table for the element's present step, which `column` gives."""
        wanted = row.number("id_characteristic_table"), row.number(column)
        for entry in self.rows(table):
            if (entry.number("id_characteristic"), entry.number("step")) == wanted:
                return entry
        raise self.feeder.refuse(f"{row.name} is at step {wanted[1]:g}, which {table} lacks. Add that step.")
