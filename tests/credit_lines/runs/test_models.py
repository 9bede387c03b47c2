import numpy as np
import pytest

from paynet.credit_lines.runs import EarlyRunModel, RunModel, SearchOptions, SolverOptions
from paynet.errors import PaynetError


@pytest.mark.parametrize("kind", [RunModel, EarlyRunModel])
@pytest.mark.parametrize("value", [-1000, np.nan, np.inf, "high", True])
def test_every_parameter_refuses_nonsense_by_name(kind, value):
    for name in kind().to_dict():
        with pytest.raises(PaynetError, match=f"^{name} is"):
            kind(**{name: value})


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: RunModel(profit_tax=32.9), "profit_tax is 32.9.*0.01 is 1%"),
        (lambda: RunModel(crisis_need=1), "crisis_need.*below 1"),
        (lambda: RunModel(crisis_loan_rate=0), "crisis_loan_rate.*above 0"),
        (lambda: RunModel(discount_rate=0.001), "borrower_return.*discount_rate"),
        (lambda: RunModel(eta=0.3), "Did you mean rematch_probability"),
        (lambda: RunModel().replace(issuing_cost=1), "Did you mean issuance_cost"),
        (lambda: RunModel.preset("fitted"), "printed, anchored"),
        (lambda: EarlyRunModel(lowest_cash_return=0.01), "lowest_cash_return.*below"),
        (lambda: SolverOptions(rounds=0), "rounds"),
        (lambda: SolverOptions(equity_step=0), "equity_step"),
        (lambda: SearchOptions(method="newton"), "local or global"),
        (lambda: SearchOptions(step=2), "step"),
    ],
)
def test_messages_name_the_cause(make, message):
    with pytest.raises(PaynetError, match=message):
        make()


def test_replace_leaves_the_original():
    model = RunModel()
    assert model.replace(fee=np.float32(0.5)).table().loc["fee", "value"] == 0.5
    assert model.fee == 0.000886
