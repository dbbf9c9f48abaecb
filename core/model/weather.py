"""Sun and wind, stated once for all the generators that depend on them."""

from .records import Record
from .sources import Generator, Share


class Weather(Record):
    """The `availability` of every solar or wind generator that has none of its own."""

    solar: tuple[Share, ...] | None = None
    wind: tuple[Share, ...] | None = None

    def applied_to(self, unit: Generator) -> Generator:
        """The generator with the availability of its kind, if it needs one."""
        if unit.kind is None or unit.availability is not None:
            return unit
        return unit.model_copy(update={"availability": getattr(self, unit.kind)})
