"""The numbers that steer the search. None of them affects whether a plan or a bound is right."""

import math
from dataclasses import dataclass

from .branch_and_bound.branching import Style


@dataclass(frozen=True)
class Sizes:
    """Limits on the estimated number of columns of the whole model."""

    small: int = 800  # up to here, following the relaxation beats branching on routes first
    provable: int = 9_000  # up to here, the whole model is searched from the start
    buildable: int = 150_000  # up to here, exact search takes over once the bound has nothing left to try


@dataclass(frozen=True)
class Rounds:
    """A thread gives each of its tasks a turn in every round, and rounds grow longer."""

    first_s_per_column: float = 5e-5
    shortest_s: float = 0.01
    longest_first_s: float = 3.0
    least_count: int = 8  # the first round is short enough for this many to fit in the time limit
    growth: float = 1.5
    longest_s: float = 20.0


@dataclass(frozen=True)
class Shares:
    """The length of each task's turn, in units of the round's length."""

    annealing: float = 1.0
    neighbourhoods: float = 0.3
    fruitless: float = 0.08  # of all the time, at most, for neighbourhoods until they find a gain

    # On a storm that may be proven.
    tree_search: float = 6.0
    bounding: float = 0.5
    proof: float = 1.0  # CP-SAT

    # On a larger storm.
    large_opening_annealings: int = 1  # before the bound, which takes its length from a good plan
    large_bounding: float = 2.0
    helping_the_bound: float = 1.0
    large_exact: float = 1.0  # for each of CP-SAT and the tree search


@dataclass(frozen=True)
class Proving:
    """The exact searches of the whole model."""

    # CP-SAT branches first on the repairs, and then the sources' places, of these shares of the periods.
    repairs_first: float = 2 / 3
    sources_first: float = 1 / 2
    tree_alone_s: float = 5.0  # most proofs end sooner, and need neither CP-SAT nor the relaxation
    # CP-SAT's attempts.
    first_attempt_s: float = 2.0
    growth: float = 4.0
    most_of_rest: float = 0.7  # of the time that is left
    # The tree defers one period less once this many nodes, and this share of all, have needed the later ones.
    surprises: int = 10
    surprising: float = 0.007


@dataclass(frozen=True)
class Bounding:
    """The relaxation of the early periods."""

    # The share of the gap that may lie in later periods, at first. It goes by the root of the time left.
    left_out_in_a_minute: float = 0.028
    left_out_range: tuple[float, float] = (0.008, 0.07)
    first_order_left_out: float = 0.014
    lengthen_at: float = 0.4  # when the gap within it is this share of the gap after it
    most_columns: int = 200_000
    simplex_size: int = 600  # loads and crews' trips in a period; above it the first-order method is faster
    simplex_trips: int = 2500  # that keep their own travel time, in all
    crew_trips: int = 20  # likewise from each fault, for the first-order method
    source_trips: int = 8  # and from each site


@dataclass(frozen=True)
class Cooling:
    """A round of annealing. Temperatures, first and last, are shares of the load's worth per route stop."""

    fresh_share: float  # of the time limit, in which two rounds of four start afresh
    fresh_until_s: float
    estimating_share: float  # of a fresh round, for annealing on estimates
    estimating: tuple[float, float]
    fresh: tuple[float, float]  # for going on from there with the operator's scores
    reheated: tuple[float, float]  # for going on from the best routes instead
    guided: tuple[float, float]  # for going on from the relaxation's order of repairs
    urgency_share: float  # of the steps, those that change loads' priorities
    polishing_share: float  # of the time, for a last stage in which half of the steps do
    polishing: tuple[float, float]


# Where the operator is fast enough to cool from a high temperature.
THOROUGH = Cooling(
    fresh_share=1.0,
    fresh_until_s=math.inf,
    estimating_share=0.05,
    estimating=(0.05, 0.002),
    fresh=(0.1, 0.015),
    reheated=(0.05, 0.005),
    guided=(0.06, 0.01),
    urgency_share=0.05,
    polishing_share=0.2,
    polishing=(0.002, 1e-5),
)
# Elsewhere, estimates do that, and then screen what the operator scores.
SCREENED = Cooling(
    fresh_share=0.25,
    fresh_until_s=120.0,
    estimating_share=0.6,
    estimating=(0.03, 0.002),
    fresh=(0.003, 0.0005),
    reheated=(0.004, 0.0005),
    guided=(0.003, 0.0005),
    urgency_share=0.02,
    polishing_share=0.1,
    polishing=(1e-5, 1e-5),
)
# A proof must refute every node, whereas a bound only needs the best ones.
FOR_A_PROOF = Style(probes=8, probe_pivots=80, reliable=2, credit=0.3, suspicion=0.3, patience=0.3)
FOR_A_BOUND = FOR_A_PROOF._replace(probe_pivots=60, least_loss=0.02, patience=0.1, laziness=0.04)
SIZES, ROUNDS, SHARES, PROVING, BOUNDING = Sizes(), Rounds(), Shares(), Proving(), Bounding()
