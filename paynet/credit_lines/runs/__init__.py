"""Huang's two dynamic models of credit-line runs: equilibrium, policies and estimation."""

from paynet.credit_lines.runs.experiments import compare_runs
from paynet.credit_lines.runs.grid import SolverOptions
from paynet.credit_lines.runs.models import EarlyRunModel, RunModel
from paynet.credit_lines.runs.panel import run_moments
from paynet.credit_lines.runs.search import SearchOptions
from paynet.credit_lines.runs.smm import estimate_runs
from paynet.credit_lines.runs.solve import solve_runs
from paynet.credit_lines.runs.targets import RunMoments

__all__ = [
    "EarlyRunModel",
    "RunModel",
    "RunMoments",
    "SearchOptions",
    "SolverOptions",
    "compare_runs",
    "estimate_runs",
    "run_moments",
    "solve_runs",
]
