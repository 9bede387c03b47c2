"""From a solved game to labelled tables: quarters, the steady state and the moments."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from paynet.credit_lines.runs.models import Model, RunModel, transition

if TYPE_CHECKING:
    from paynet.credit_lines.runs.game import Game

STATES = ("normal", "crisis")
LONG_RUN_QUARTERS = 100_000
_SETTLING_QUARTERS, _SETTLING_TRIES = 250, 12


def outcome_table(game: "Game", values: np.ndarray, rows: np.ndarray) -> pd.DataFrame:
    """What happens in each row's quarter. Amounts are shares of its opening credit."""
    model, crisis = game.model, rows["crisis"]
    worth = game.evaluate(values, rows)
    cut = np.maximum(-rows["choice"], 0.0)
    # Equation 14: the cut falls on the lines left undrawn, of which a run leaves fewer.
    idle = (1 - rows["term_loans"]) * (1 - np.where(crisis, model.crisis_need, model.normal_need))
    undrawn = idle * (1 - rows["run_share"])
    separation = np.divide(cut, undrawn, out=np.zeros(len(cut)), where=cut > 0)
    direct = np.divide(cut, idle, out=np.zeros(len(cut)), where=cut > 0)
    grid = game.grid
    columns = {
        "state": np.array(STATES)[crisis.astype(int)],
        **{name: rows[name] for name in ("equity", "term_loans", "growth", "run_share", "assets")},
        **{name: rows[name] for name in ("dividend", "expense", "next_equity")},
        "bank_value": worth[:, 0],
        "borrower_value": worth[:, 1],
        "separation": separation,
        "separation_direct": direct,
        "separation_from_runs": separation - direct,
        **{name: rows[name] for name in ("run_gap", "no_partial_run", "floor_breached")},
        "at_grid_edge": (rows["next_equity"] >= grid.equity[-1] - 1e-9)
        | (rows["next_term_loans"] > grid.term_loans[-1])
        | (rows["choice"] >= game.equations.MOST_GROWTH - 1e-9),
    }
    table = pd.DataFrame(columns)
    if isinstance(model, RunModel):
        return table
    return table.drop(columns=["term_loans", "dividend", "expense"])


def path_table(
    game: "Game", values: np.ndarray, crisis: np.ndarray, start: tuple[float, float]
) -> pd.DataFrame:
    """Successive quarters from `start`, an equity share and a term-loan share."""
    table = outcome_table(game, values, game.along(values, crisis, *start))
    return table.set_axis(pd.RangeIndex(1, len(table) + 1, name="quarter"))


def steady_state(game: "Game", values: np.ndarray) -> pd.Series:
    """The limit of staying in normal times, reached from the middle of the equity grid."""
    e, x = float(game.grid.equity.mean()), float(game.grid.term_loans[0])
    for _ in range(_SETTLING_TRIES):
        rows = game.along(values, np.zeros(_SETTLING_QUARTERS), e, x)
        e, x = rows["next_equity"][-1], rows["next_term_loans"][-1]
        if abs(e - rows["equity"][-1]) < 1e-9:
            break
    return outcome_table(game, values, rows[-1:]).iloc[0].rename("steady_state")


def starting_point(quarter: pd.Series) -> tuple[float, float]:
    """A quarter's opening equity and term-loan shares."""
    return float(quarter["equity"]), float(quarter.get("term_loans", 0.0))


def draw_states(model: Model, quarters: int, seed: int) -> np.ndarray:
    """Whether each quarter is a crisis, the first being normal."""
    to_crisis = [row[1] for row in transition(model)]
    crisis = [False]
    for draw in np.random.default_rng(seed).random(quarters - 1).tolist():
        crisis.append(draw < to_crisis[crisis[-1]])
    return np.array(crisis)


def long_run_borrower_value(game: "Game", values: np.ndarray, start: tuple[float, float]) -> float:
    """A borrower's mean value over one long history, the same history for every variant."""
    rows = game.along(values, draw_states(game.model, LONG_RUN_QUARTERS, seed=0), *start)
    return float(game.evaluate(values, rows)[:, 1].mean())


def moments(model: Model, normal: pd.Series, path: pd.DataFrame) -> dict[str, float]:
    """The steady state, and means over the first quarters of a crisis."""
    crisis = path.iloc[: model.crisis_quarters]
    found = {"normal_growth": normal["growth"], "normal_equity": normal["equity"]}
    averaged = ["growth", "equity", "assets", "run_share"]
    if isinstance(model, RunModel):
        found["tobins_q"] = 1 + (normal["bank_value"] - normal["equity"]) / normal["assets"]
        found["normal_expense"] = normal["expense"]
        found["line_value"] = normal["borrower_value"]
        averaged.insert(3, "expense")
    else:
        found["value_to_equity"] = normal["bank_value"] / normal["equity"]
    found |= {f"crisis_{name}": crisis[name].mean() for name in averaged}
    return {name: float(value) for name, value in found.items()}
