"""Making a feeder radial that is run with closed loops."""

import numpy as np

from ...model.forest import Forest
from ...model.network import ALL_PHASES
from ..feeder import Feeder, Link
from .tracing import feeding_links

_LEAST_Z_PU = 1e-7
_DIGITS = 6  # flows that agree this far count as equal


def open_loops(feeder: Feeder) -> None:
    """Open each loop at the switch that carries least, which disturbs the flows least."""
    closed = feeder.closed_links
    if not _closing_loops(feeder, closed):
        return
    # Each loop is opened at the link that comes last, and a later sort takes precedence over an earlier one.
    ranked = [
        link for link, _ in sorted(zip(closed, _flows(feeder, closed), strict=True), key=lambda x: -x[1])
    ]
    ranked.sort(key=lambda link: (link.switch, -len(link.phases)))
    closing, obstacle = _closing_loops(feeder, ranked), "no branch can open"
    if _phase_lost(feeder, closed, closing):
        ranked.sort(key=lambda link: -len(link.phases))
        closing, obstacle = _closing_loops(feeder, ranked), "no switch can open without cutting off a phase"
        if lost := _phase_lost(feeder, closed, closing):
            raise feeder.refuse(lost)
    if stuck := [link for link in closing if not link.switch]:
        named = ", ".join(f"{link.id!r} ({link.element})" for link in stuck[:10])
        raise feeder.refuse(
            f"a loop, or a path between two substations, in which {obstacle} is closed by {named}"
            f"{', ...' if stuck[10:] else ''}. Give one branch of each loop a switch, as with "
            f"--switch {stuck[0].id} or --switch all."
        )
    for link in closing:
        link.is_open = True
        feeder.notes.add("approximated", "closed switches are opened to make the feeder radial", link.id)


def _phase_lost(feeder: Feeder, closed: list[Link], closing: list[Link]) -> str | None:
    """The message for a load or source that loses a phase if the `closing` links are opened.

    Lines can form a ring in which no single conductor does, and then none of the lines can be spared.
    """
    opened = {link.id for link in closing}
    for phase in ALL_PHASES:
        carrying = [link for link in closed if phase in link.phases]
        before = feeding_links(feeder.substations, carrying)
        after = feeding_links(feeder.substations, [link for link in carrying if link.id not in opened])
        for name in (name for name in before if name not in after):
            if phase in "".join(feeder.buses[name].phases_in_use()):
                culprit = next(x.id for x in before.values() if x.id in opened and x.end not in after)
                return (
                    f"its phases take different ways round the ring that {culprit!r} closes, and bus {name} "
                    f"would lose phase {phase} if the ring were opened. The model feeds all phases of a bus "
                    "over one branch, so it cannot hold this. Give each phase of the ring buses of its own, "
                    f"such as {name}_{phase}, joined by single-phase lines, and move each load to the bus of "
                    "its phase. A load there that needs several phases cannot be represented."
                )
    return None


def _closing_loops(feeder: Feeder, links: list[Link]) -> list[Link]:
    """Those that close a loop, or join two substations, when the links are added in this order."""
    forest = Forest(feeder.substations)
    return [link for link in links if not forest.join(link.start, link.end)]


def _flows(feeder: Feeder, links: list[Link]) -> list[float]:
    """Each link's share of all load, if that divides between paths by their impedance."""
    from scipy import sparse  # slow to import, and most feeders are radial
    from scipy.sparse.linalg import spsolve

    number = {name: index for index, name in enumerate(feeder.buses)}
    starts, ends = np.array([(number[link.start], number[link.end]) for link in links]).T
    admittance = 1 / np.clip([abs(link.z_pu) for link in links], _LEAST_Z_PU, 1 / _LEAST_Z_PU)
    joins = sparse.coo_array((admittance, (starts, ends)), (len(number),) * 2)
    joins += joins.T
    # A slight leak to earth keeps the matrix regular where a part has no substation.
    to_ground = [1e3 / _LEAST_Z_PU if name in feeder.substations else 0.0 for name in number]
    matrix = sparse.diags_array(joins.sum(axis=1) * (1 + 1e-12) + 1e-12 + to_ground) - joins
    loads = np.array([abs(bus.load_kva) for bus in feeder.buses.values()])
    drops = np.asarray(spsolve(sparse.csc_array(matrix), loads / (loads.sum() or 1)))
    return np.nan_to_num(np.abs(drops[starts] - drops[ends]) * admittance).round(_DIGITS).tolist()
