"""Policies, and the benchmark that scores them against reference optima."""

from .benchmark.merging import merge_results, results_table
from .benchmark.references import BoundExceededError, update_references
from .benchmark.runner import bench
from .benchmark.saving import NotSavedError
from .benchmark.scoring.results import Results, load_results
from .benchmark.suite import Suite, load_suite
from .benchmark.verifying import verify_results
from .demonstrations import export_demonstrations
from .episode import Episode, run_episode
from .policies.graph.policy import GraphPolicy
from .policies.interface import Policy, PolicyError
from .policies.registry import load_policy
from .policies.sb3 import SB3Policy
from .studies.comparing import study
from .studies.study_results import Study

__all__ = [
    "BoundExceededError",
    "Episode",
    "GraphPolicy",
    "NotSavedError",
    "Policy",
    "PolicyError",
    "Results",
    "SB3Policy",
    "Study",
    "Suite",
    "bench",
    "export_demonstrations",
    "load_policy",
    "load_results",
    "load_suite",
    "merge_results",
    "results_table",
    "run_episode",
    "study",
    "update_references",
    "verify_results",
]
