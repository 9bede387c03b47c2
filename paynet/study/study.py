"""Everything that one run found."""

from dataclasses import dataclass, field
from html import escape
from typing import Any

import pandas as pd

from paynet.analysis.fitted import SpatialErrorResults
from paynet.analysis.planner import Planner
from paynet.analysis.system import System
from paynet.analysis.uncertainty import Uncertainty
from paynet.estimation.diagnostics import Diagnostics
from paynet.network.payment_network import PaymentNetwork
from paynet.simulate.truth import Truth
from paynet.study.robustness import Robustness


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Study:
    """An estimate, the system it implies, and the evidence on how far to trust it.

    Attributes:
        results: The fitted model, with its checks.
        system: The fitted system on the average network.
        network: The payment network. None if the weights were the user's own.
        names: Each bank's name, where given.
        planner: Planner against market. None without a payment network.
        diagnostics: Tests on the shocks, profile likelihood and influence. None without checks.
        uncertainty: Bootstrap intervals for aggregates and ranks. None without checks.
        rolling: A row for each rolling window, by its last period, if asked for.
        robustness: The estimate under other samples and networks, if asked for.
        accounting: What became of the input: table, reason, rows and value. For each table,
            the row "read" is the sum of the others.
        warnings: All that was left out, changed or is doubtful.
        options: The settings of the run.
        inputs: A fingerprint of each input.
        truth: The true parameters, if the data are simulated.
    """

    results: SpatialErrorResults
    system: System
    network: PaymentNetwork | None = None
    names: pd.Series = field(default_factory=lambda: pd.Series(dtype="str", name="name"))
    planner: Planner | None = None
    diagnostics: Diagnostics | None = None
    uncertainty: Uncertainty | None = None
    rolling: pd.DataFrame | None = None
    robustness: Robustness | None = None
    accounting: pd.DataFrame = field(
        default_factory=lambda: pd.DataFrame(columns=["table", "reason", "rows", "value"])
    )
    warnings: tuple[str, ...] = ()
    options: dict[str, Any] = field(default_factory=dict)
    inputs: dict[str, Any] = field(default_factory=dict)
    truth: Truth | None = None

    @property
    def verdict(self) -> str:
        """One sentence on whether phi is the network or a shock common to all banks."""
        checks = self.results.checks
        unchecked = "Not checked: a shock common to all banks could explain this phi."
        return unchecked if checks is None else checks.sentence

    def __repr__(self) -> str:
        results = self.results
        low, high = results.phi_ci
        return (
            f"Study of {results.n_banks:,} banks over {results.n_periods} periods: "
            f"phi = {results.phi:.4f} (95% interval {low:.3f} to {high:.3f}). {self.verdict}"
        )

    def _repr_html_(self) -> str:
        leaders = self.system.key_banks(5)[["rank", "size", "nirf", "variance_share"]]
        table = leaders.to_html(float_format="{:,.4g}".format, border=0)
        notes = "".join(f"<li>{escape(message)}</li>" for message in self.warnings)
        return f"<p>{escape(repr(self))}</p>{table}<ul>{notes}</ul>"
