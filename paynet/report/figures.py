"""Every figure of the reports, as a function that takes and returns matplotlib axes.

    ax = figures.key_banks(study, top=10)
    ax.figure.savefig("key_banks.pdf")

Without `ax`, a function draws on a new pyplot figure. Its first argument is a study; a fit's
results or a `System` will do wherever they hold what is drawn. Figure numbers in the docstrings
are those of Li, Li and Sun (2024).
"""

from paynet.report.plots.banks import (
    cumulative_shares,
    key_banks,
    nirf_ratios,
    rank_intervals,
    shock_sizes,
    variance_shares,
)
from paynet.report.plots.diagram import network
from paynet.report.plots.estimate import (
    bank_parameters,
    coefficient_ratios,
    influence,
    phi_estimates,
    placebos,
    profile_likelihood,
    rolling_multiplier,
)
from paynet.report.plots.networks import eigenvalues, fat_tails, flow_shares, propagation
from paynet.report.plots.planner import (
    planner_banks,
    planner_rounds,
    rolling_credit,
    volatility_changes,
)

__all__ = [
    "bank_parameters",
    "coefficient_ratios",
    "cumulative_shares",
    "eigenvalues",
    "fat_tails",
    "flow_shares",
    "influence",
    "key_banks",
    "network",
    "nirf_ratios",
    "phi_estimates",
    "placebos",
    "planner_banks",
    "planner_rounds",
    "profile_likelihood",
    "propagation",
    "rank_intervals",
    "rolling_credit",
    "rolling_multiplier",
    "shock_sizes",
    "variance_shares",
    "volatility_changes",
]
