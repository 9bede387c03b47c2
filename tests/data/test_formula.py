import formulaic
import numpy as np
import pandas as pd
import pytest

from paynet.data.formula import design_matrices, evaluate_terms, formula_columns
from paynet.errors import PaynetError

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def frame():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.uniform(1, 2, (12, 3)), columns=["y", "a", "b"], index=[5, 5, 7] * 4)
    return table.assign(g=list("pqr") * 4, k=[1, 2] * 6)


@pytest.mark.parametrize(
    "formula",
    [
        "y ~ a + log(b)",
        "np.log(y) ~ a*b - b",
        "y ~ (a + b):g",
        "y ~ a*C(k) + g",
        "y ~ I(a / b) + I(-a ** 2 + 1) + center(a) + scale(b) + {a * 2}",
    ],
)
def test_agrees_with_formulaic_evaluating_python(frame, formula):
    outcome, controls = design_matrices(formula, frame)
    expected = formulaic.model_matrix(formula, frame.reset_index(drop=True))
    assert sorted(controls) == sorted(expected.rhs.columns[1:])
    np.testing.assert_allclose(controls, expected.rhs[controls.columns], rtol=1e-13)
    np.testing.assert_allclose(outcome, expected.lhs.iloc[:, 0], rtol=1e-13)
    assert controls.index.equals(frame.index)


def test_no_row_is_dropped_and_missing_is_never_zero():
    frame = pd.DataFrame({"y": [1, 2, None], "a": [0, None, 1], "g": ["p", "q", None]})
    _, controls = design_matrices("y ~ log(a) + I(a > 0) + g", frame)
    np.testing.assert_array_equal(controls, [[-np.inf, 0, 0], [np.nan, np.nan, 1], [0, 1, np.nan]])


def test_names(frame):
    frame = frame.rename(columns={"a": "Net Income"})
    _, controls = design_matrices("Y ~ net_income + log(`Net Income`)", frame)
    np.testing.assert_array_equal(controls.iloc[:, 1], np.log(controls.iloc[:, 0]))
    assert formula_columns("y ~ log(a / b) + a:C(g)") == ["y", "a", "b", "g"]
    assert design_matrices("y ~ 1", frame)[1].shape == (12, 0)


def test_terms_are_arithmetic(frame):
    values = evaluate_terms(["a/b", "a^2 + 1", "a:b"], frame)
    a, b = frame["a"], frame["b"]
    np.testing.assert_allclose(values, np.column_stack([a / b, a**2 + 1, a * b]))


@pytest.mark.parametrize(
    "code",
    [
        "open({path!r}, 'w')",
        "__import__('pathlib').Path({path!r}).touch()",
        "I(a.to_csv({path!r}))",
        "np.save({path!r}, a)",
        "log(a, out=open({path!r}, 'w'))",
        "I([open({path!r}, 'w') for _ in a])",
        "I((lambda: a)())",
        "I(a.__class__)",
        "I(a[0])",
    ],
)
def test_python_does_not_run(frame, tmp_path, code):
    term = code.format(path=str(tmp_path / "x"))
    for attempt in (f"y ~ {term}", f"{term} ~ a", f"y ~ {{{term}}}"):
        with pytest.raises(PaynetError):
            design_matrices(attempt, frame)
    with pytest.raises(PaynetError):
        evaluate_terms([term], frame)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("y ~ a/b", r"inside I\(\)"),
        ("y ~ a^2", r"inside I\(\)"),
        ("y ~ aa", "Did you mean 'a'"),
        ("a + b", "one outcome"),
        ("", "one outcome"),
        ("y + a ~ b", "one outcome"),
        ("y ~ a | b", "one outcome"),
        ("y ~ (a", "cannot be read"),
        ("y ~ a +", "cannot be read"),
        ("y ~ .", "cannot be read"),
        ("y ~ 2:a", "uses no column"),
        ("g ~ a", "not numeric"),
        ("y ~ log(g)", "holds text"),
        ("y ~ dirty", "'oops'"),
        ("y ~ " + "*".join(f"x{n}" for n in range(40)), "limit"),
    ],
)
def test_mistakes_are_named(frame, formula, cause):
    with pytest.raises(PaynetError, match=cause):
        design_matrices(formula, frame.assign(dirty=["1"] * 11 + ["oops"]))
