import math

import numpy as np
import pytest

import hilbertvi as hv

# Projected gradient halves the distance to 8 at each step: 0, 4, 6, 7, …
LINE = hv.Problem(hv.Euclidean(1), lambda x: x - 8, lipschitz=2)


def solve(**options):
    return hv.solve(LINE, method="projected-gradient", **options)


def test_a_measure_is_recorded_and_stops_the_run():
    result = solve(measures={"E": lambda state: (state.x[0] - 8) ** 2}, stop="E", tol=1)
    assert result.history["E"].tolist() == [64, 16, 4, 1]
    assert "the E is 1.00e+00" in result.message


def test_a_predicate_reads_a_measure_that_should_rise():
    ratio = {"snr": lambda state: 20 * math.log10(8 / abs(state.x[0] - 8))}
    result = solve(measures=ratio, stop=lambda state: state.measures["snr"] > 20)
    assert result.iterations == 4


def test_a_measure_of_the_prediction_has_no_value_at_the_start():
    result = solve(measures={"D": lambda s: abs(s.w - s.y)}, tol=0, max_iterations=2)
    np.testing.assert_equal(result.history["D"], [math.nan, 4, 2])


@pytest.mark.parametrize(
    ("measures", "message"),
    [
        ({"residual": abs}, "built in"),
        ([abs], "must name functions"),
        ({"E": lambda state: None}, "return statement"),
        ({"E": lambda state: [1, 2]}, "one number"),
    ],
)
def test_bad_measures(measures, message):
    with pytest.raises((TypeError, ValueError), match=message):
        solve(measures=measures)


def halving(problem, x):
    """It reports x alone."""
    while True:
        x = x - problem.operator(x) / 2
        yield x


@pytest.mark.parametrize(
    ("measure", "fields"),
    [
        (lambda s: LINE.space.norm(s.w - s.y), "w and y"),
        (lambda s: math.log(abs(np.ones((1, 1)) @ s.y)[0]), "y"),
        (lambda s: 1 / (s.step - 0.25), "step"),
        (lambda s: s.step, "step"),
    ],
)
def test_a_measure_of_what_a_method_does_not_report(measure, fields):
    result = hv.solve(LINE, method=halving, measures={"D": measure})
    assert result.success
    assert np.isnan(result.history["D"]).all()
    cause = f"stop='D' needs {fields}, which halving does not report"
    with pytest.raises(ValueError, match=cause):
        hv.solve(LINE, method=halving, measures={"D": measure}, stop="D")
    study = hv.compare(LINE, halving, measures={"D": measure}, stop="D", larger_is_better="D")
    assert cause in study.cells[0].reason


@pytest.mark.parametrize(
    ("measure", "error"),
    [
        (lambda s: s.x[0] + "1", TypeError),
        (lambda s: (s.w - s.y).nrom(), AttributeError),
        (lambda s: (s.w - s.y)[3], IndexError),
        (lambda s: math.sqrt(-1), ValueError),
    ],
)
def test_a_fault_in_a_measure_is_not_taken_for_that(measure, error):
    with pytest.raises(error):
        hv.solve(LINE, method=halving, measures={"D": measure})
