"""The choices that remain after preprocessing, for the solver and the environments alike."""

from ..files.documents import Origin
from .records import ById, Id, Record
from .references import References
from .scenario import Crew, Generator, Scenario, Storage


class Restriction(Record):
    """The faults that each depot's crews may repair, and the sites that sources may use.

    `assignment` maps each depot to its damaged branches, and `sites` lists node ids.
    None leaves that choice free. `islands` and `notes` explain how the restriction came about.
    """

    assignment: ById[tuple[Id, ...]] | None = None
    sites: tuple[Id, ...] | None = None
    islands: tuple[tuple[Id, ...], ...] = ()
    notes: tuple[str, ...] = ()

    def require_names_of(self, scenario: Scenario) -> None:
        """Raise InputError unless every depot, fault and site named here is one of the scenario's."""
        depots = References("depot", scenario.depots)
        faults = References("damaged branch", (fault.branch for fault in scenario.damage))
        sites = References("site", (site.node for site in scenario.sites))
        problems = list(sites.check_each(self.sites or (), "sites"))
        for depot, branches in (self.assignment or {}).items():
            problems += depots.check(depot, "assignment")
            problems += faults.check_each(branches, "assignment", depot)
        if problems:
            raise Origin("restriction").error(problems)

    def allows_repair(self, crew: Crew, branch: str) -> bool:
        """Whether the crew may work on that damaged branch."""
        return self.assignment is None or branch in self.assignment.get(crew.depot, ())

    def allows_site(self, source: Generator | Storage, node: str) -> bool:
        """Whether the source may connect at that site. Its start is always allowed."""
        return self.sites is None or node == source.start or node in self.sites
