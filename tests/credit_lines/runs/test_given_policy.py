"""The 2023 equations under the paper's own bank policy, with no optimiser involved.

Expected values come from an independent implementation. The paper's are in the comments.
"""

import numpy as np
import pytest

from paynet.credit_lines.runs import RunModel
from paynet.credit_lines.runs.kernels import equations_2023 as equations
from paynet.credit_lines.runs.kernels.future import Future
from paynet.credit_lines.runs.kernels.loops import ROW
from paynet.credit_lines.runs.models import transition

NORMAL, CRISIS = (equations.coefficients(RunModel(), s) for s in (0, 1))
EQUITY, GROWTH, CUT, RUN = 0.0745, 0.0143, 0.0154, 0.0768


def future_of(values):
    """Values that depend on the state of the economy alone. Equity is always worth retaining."""
    tables = np.zeros((2, 2, 2, 6))
    tables[..., :3] = (np.array(transition(RunModel())) @ values)[:, None, None]
    tables[..., equations.BEST_EQUITY] = 1
    return Future(tables, 0.0, 1.0, 0.0, 1.0)


def quarter(p, e, x, g, m):
    row = np.zeros(1, ROW).view(np.recarray)[0]
    row.equity, row.term_loans = e, x
    equations.settle(p, future_of(np.zeros((2, 3))), row, g, m)
    return row


def steady_quarter():
    row = quarter(NORMAL, EQUITY, 0.44, GROWTH, 0)
    row.dividend += (1 + GROWTH) * (row.next_equity - EQUITY)
    row.next_equity = EQUITY
    return row


def value_policy(cut):
    """Iterate the values and the run on two states, with term loans at their four-quarter mean."""
    x = np.mean(0.44 / (1 - cut) ** np.arange(4))
    rows = steady_quarter(), quarter(CRISIS, EQUITY, x, -cut, RUN)
    values, before = np.array([[0.1, 0.1, 0.095]] * 2), 0
    while np.abs(values - before).max() > 1e-8:
        future, before = future_of(values), values.copy()
        rows[1].run_share = equations.run_share(CRISIS, future, (EQUITY, x), -cut, RUN)[0]
        for p, row in zip((NORMAL, CRISIS), rows, strict=True):
            equations.bellman(p, future, row, values[p.s])
    return values, rows[1].run_share


def test_expenses_and_balance_sheets():
    path, state = [], (EQUITY, 0.44)
    for _ in range(4):
        path.append(quarter(CRISIS, *state, -CUT, RUN))
        state = path[-1].next_equity, path[-1].next_term_loans
    mean = {name: np.mean([row[name] for row in path]) for name in ("expense", "assets", "equity")}
    assert 100 * steady_quarter().expense == pytest.approx(0.2381, abs=0.0005)  # 0.238
    assert 100 * mean["expense"] == pytest.approx(0.7463, abs=0.0005)  # 0.746
    assert mean["assets"] == pytest.approx(0.7717, abs=0.0002)  # 0.772
    assert mean["equity"] == pytest.approx(0.07441, abs=0.00002)  # 0.0744


def test_the_printed_q_implies_the_printed_growth():
    p, crisis = NORMAL, quarter(CRISIS, EQUITY, 0.4504, -CUT, RUN)
    values = np.full((2, 3), EQUITY + 0.05563 * steady_quarter().assets)
    for _ in range(200):
        equations.bellman(CRISIS, future_of(values), crisis, values[1])
    expected = future_of(values).tables[0, 0, 0, equations.V]
    growth = (p.b * (1 - p.xb) * expected - EQUITY * (1 - p.b * p.xb)) / p.gp
    assert growth == pytest.approx(0.01430, abs=0.00002)  # 0.0143


def test_the_printed_policy_is_worth_less_than_the_printed_q():
    values, run = value_policy(CUT)
    q = 1 + (values[0, equations.V] - EQUITY) / steady_quarter().assets
    assert q == pytest.approx(1.0315, abs=0.0003)  # 1.0556
    assert values[0, equations.V2] == pytest.approx(0.1001, abs=0.0003)  # 0.1043
    assert 100 * run == pytest.approx(7.57, abs=0.03)  # 7.68


@pytest.mark.parametrize(
    ("cut", "run"),
    [(1.53, 7.52), (1.37, 6.70), (0.998, 4.83), (0.776, 3.73)],  # 7.64, 6.77, 4.85, 3.91
)
def test_runs_at_the_cuts_of_the_leverage_experiments(cut, run):
    assert 100 * value_policy(cut / 100)[1] == pytest.approx(run, abs=0.03)
