"""The numbers that steer the search. None of them affects whether a plan or a bound is right."""

import math
from dataclasses import dataclass

from .branch_and_bound.branching import Style


@dataclass(frozen=True)
class ModelSizes:
    """Limits on the estimated number of columns of the whole model."""

    small: int = 800  # up to here, CP-SAT's own branching order beats branching on routes first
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
    fruitless: float = 0.08  # until neighbourhoods find a gain, they get at most this share of all the time

    # On a storm that may be proven.
    tree_search: float = 6.0
    bounding: float = 0.5
    proof: float = 1.0  # CP-SAT
    openings_for_cp_sat: int = 2  # rounds of looking for plans, before the method `cpsat` starts CP-SAT

    # On a larger storm.
    large_opening_annealings: int = 1  # turns before the bound starts, as it needs a good plan to size itself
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
    most_of_rest: float = 0.7  # an attempt takes at most this share of the time that is left
    # The tree leaves out the power flow of late periods until a node needs it. Once this many nodes, and this
    # share of all nodes, have needed it, the tree starts again with one more period included.
    surprises: int = 10
    surprising: float = 0.007


@dataclass(frozen=True)
class Bounding:
    """The relaxation of the early periods."""

    # The share of the gap that may lie in the periods left out, with a minute to go. With four times as long,
    # it is half as large.
    left_out_in_a_minute: float = 0.028
    left_out_range: tuple[float, float] = (0.008, 0.07)
    first_order_left_out: float = 0.014
    lengthen_at: float = 0.4  # it is lengthened once the gap within it is this share of the gap after it
    most_columns: int = 200_000
    simplex_size: int = 600  # loads and crews' trips in a period; above it the first-order method is faster
    simplex_trips: int = 2500  # how many trips in all keep their true travel time
    crew_trips: int = 20  # the same for the first-order method, from each fault
    source_trips: int = 8  # and from each site


@dataclass(frozen=True)
class WithRules:
    """A solve with a user's own rules."""

    first_share: float = 0.35  # of the time limit, at most, for the search without the rules
    longest_first_s: float = 60.0
    stage_share: float = 0.1  # of the time that is left, at most, for each stage that sets more free
    longest_stage_s: float = 15.0


@dataclass(frozen=True)
class Cooling:
    """A round of annealing. Each pair is a first and a last temperature, as shares of the worth of all
    demand divided by the number of visits in the routes."""

    fresh_share: float  # during this share of the time limit, two rounds in four start from new routes
    fresh_until_s: float  # but for no longer than this
    estimating_share: float  # the share of such a round that anneals on estimates
    estimating: tuple[float, float]
    fresh: tuple[float, float]  # for going on from there with the operator's scores
    reheated: tuple[float, float]  # for going on from the best routes instead
    guided: tuple[float, float]  # for going on from the relaxation's order of repairs
    urgency_share: float  # the share of moves that change loads' priorities
    polishing_share: float  # the share of the time for a last stage, in which half of the moves do that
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
# A proof must refute every node, whereas a bound needs only the best nodes solved.
FOR_A_PROOF = Style(
    strong_candidates=8, strong_pivots=80, reliable=2, credit=0.3, suspicion=0.3, patience=0.3
)
FOR_A_BOUND = FOR_A_PROOF._replace(strong_pivots=60, least_loss=0.02, patience=0.1, laziness=0.04)
WITH_RULES = WithRules()
SIZES, ROUNDS, SHARES, PROVING, BOUNDING = ModelSizes(), Rounds(), Shares(), Proving(), Bounding()
