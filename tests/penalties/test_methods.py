"""Each method either heeds a penalty or is refused."""

import itertools
import warnings

import numpy as np
import pytest

import hilbertvi as hv
from hilbertvi.methods.catalogue import CATALOGUE
from hilbertvi.penalties import L1, Resolvent

SPACE = hv.Euclidean(4, weights=[1, 3, 0.5, 2])
SKEW = np.triu(np.ones((4, 4)), 1) - np.tril(np.ones((4, 4)), -1)
MATRIX = np.eye(4) + 0.2 * SKEW / SPACE.weights[:, None]
SOLUTION, SUBGRADIENT = np.array([1.0, 0, -2, 0.5]), np.array([1, 0.3, -1.5, 1])
TAKERS = [name for name, each in CATALOGUE.items() if each.theory.penalty]


def operator(x):
    return MATRIX @ (x - SOLUTION) - SUBGRADIENT


def penalised(weight=1.0, **options):
    C, penalty = hv.Box(lower=-2), L1(weight)
    return hv.Problem(SPACE, operator, C, penalty=penalty, lipschitz=1.5, **options)


def J(x, s):
    return np.maximum(np.sign(x) * np.maximum(np.abs(x) - s, 0), -2)


def test_the_families_that_take_one():
    kinds = hv.rules.Tseng, hv.rules.Contraction
    schemes = {n for n, e in CATALOGUE.items() if type(getattr(e.default, "corrector", 0)) in kinds}
    others = "projected-gradient reflected-gradient forward-reflected-backward golden-ratio "
    others += "accelerated-reflected-gradient golden-ratio-fixed auto minimum-norm bilevel"
    assert set(TAKERS) == schemes | set(others.split())


@pytest.mark.parametrize("name", TAKERS)
def test_it_converges_to_the_penalised_solution(name):
    tol = 1e-8 if "strong" not in CATALOGUE[name].theory.convergence else 2e-2
    faster = {"anchor_weight": lambda n: 1 / (n + 1)} if name == "thong-vuong" else {}  # than 1/√n
    result = hv.solve(penalised(), 1.0, method=CATALOGUE[name](**faster), tol=tol)
    assert SPACE.norm(result.x - SOLUTION) <= 3 * tol


@pytest.mark.parametrize("name", [name for name in CATALOGUE if name not in TAKERS])
def test_the_others_are_refused(name):
    with pytest.raises(ValueError, match=f"{name} has no published form for a penalty"):
        hv.iterate(penalised(), method=name)


def forward_backward(x, s):
    while True:
        yield (x := J(x - s * operator(x), s))


def tseng(x, s):
    while True:
        y = J(x - s * operator(x), s)
        yield (x := y - s * (operator(y) - operator(x)))


def reflected(x, s):
    last = x
    while True:
        last, x = x, J(x - s * operator(2 * x - last), s)
        yield x


def forward_reflected(x, s):
    last = x
    while True:
        last, x = x, J(x - s * (2 * operator(x) - operator(last)), s)
        yield x


def golden(x, s):
    mean, phi = x, (1 + 5**0.5) / 2
    while True:
        mean = ((phi - 1) * x + mean) / phi
        yield (x := J(mean - s * operator(x), s))


@pytest.mark.parametrize(
    ("name", "loop"),
    [
        ("projected-gradient", forward_backward),
        ("tseng", tseng),
        ("reflected-gradient", reflected),
        ("forward-reflected-backward", forward_reflected),
        ("golden-ratio-fixed", golden),
    ],
)
def test_plain_loops(name, loop):
    x0 = np.array([3.0, -1, 2, 0.1])
    ours = hv.iterate(penalised(), x0, method=CATALOGUE[name](step=0.2))
    for state, x in itertools.islice(zip(ours, loop(x0, 0.2), strict=True), 12):
        assert state.x == pytest.approx(x, abs=1e-13)


@pytest.mark.parametrize(
    ("corrector", "step", "ratio"),
    [
        (hv.rules.Tseng(), hv.rules.Armijo(), 1.0),
        (hv.rules.Contraction(), hv.rules.InnerArmijo(safety=0.5), 1.0),
        (hv.rules.Contraction(length="bound"), hv.rules.Armijo(safety=0.4), 0.8),
    ],
)
def test_both_steps_come_nearer_the_solution_for_any_monotone_operator(corrector, step, ratio):
    turn = 3 * SKEW.T / SPACE.weights[:, None]
    B = Resolvent(lambda space, x, s: np.linalg.solve(np.eye(4) + s * turn, x))
    problem = hv.Problem(SPACE, lambda x: MATRIX @ (x - SOLUTION) - turn @ SOLUTION, penalty=B)
    scheme = hv.Scheme(step=step, corrector=corrector, step_ratio=ratio)
    for x0 in np.random.default_rng(0).normal(0, 3, (20, 4)):
        state = next(hv.iterate(problem, x0, method=scheme))
        gain = SPACE.norm(x0 - SOLUTION) ** 2 - SPACE.norm(state.x - SOLUTION) ** 2
        assert gain >= 0.05 * SPACE.norm(x0 - state.y) ** 2


def only_projects(problem, x):
    yield x
    while True:
        yield (x := problem.project(x - 0.5 * problem.operator(x)))


def resolves(problem, x):
    yield x
    while True:
        x -= 0.5 * problem.operator(x)
        yield (x := problem.resolve(x, 0.5))


class OnlyProjects(hv.Method):
    def iterates(self, problem, x):
        while True:
            yield (x := problem.project(x - 0.5 * problem.operator(x)))


@pytest.mark.parametrize(
    "method",
    [
        only_projects,
        OnlyProjects(),
        hv.Scheme(corrector=hv.rules.Extragradient()),
        hv.Scheme(corrector=hv.rules.Subgradient()),
        hv.Scheme(corrector=hv.rules.ContractionSubgradient()),
        hv.Scheme(anchor=lambda t: t.project(t.w - t.step * t.Ay)),
    ],
)
def test_a_users_method_that_projects_is_refused(method):
    with pytest.raises(ValueError, match="would ignore the problem's penalty"):
        hv.solve(penalised(), method=method, stop="change", tol=0, max_iterations=2)


def test_a_users_method_that_resolves_is_counted():
    result = hv.solve(penalised(), method=resolves)
    assert result.x == pytest.approx(SOLUTION, abs=1e-7)
    assert result.cost.projections == result.iterations - 1


def test_a_penalty_that_is_set_later_is_not_ignored():
    problem = hv.Problem(SPACE, operator)
    problem.penalty = L1()
    with pytest.raises(ValueError, match="pass it to Problem"):
        hv.solve(problem)
    problem.penalty = 0.1  # a user's own attribute
    assert hv.solve(problem).success


def test_a_comparison_fails_the_refused_and_flags_what_is_not_monotone():
    study = hv.compare(penalised(violates="monotone"), ["auto", "tseng", "extragradient"])
    assert [cell.status for cell in study.cells] == ["converged", "converged", "raised"]
    assert "no published form" in study.cell("extragradient").reason
    assert study.cell("auto").flags == ("a monotone operator",)


@pytest.mark.parametrize(
    ("changed", "aspect"),
    [
        (lambda: penalised(1.001), "the penalty"),
        (lambda: hv.Problem(SPACE, operator, hv.Box(lower=-2), lipschitz=1.5), "the penalty"),
        (lambda: penalised(fixed_point=lambda x: x), "the fixed-point map"),
    ],
)
def test_a_sweep_resumes_only_with_the_same_terms(tmp_path, changed, aspect):
    options = {"methods": ["auto", "tseng"], "file": tmp_path / "sweep"}
    first = hv.compare(penalised(), **options)
    with warnings.catch_warnings(action="error"):
        again = hv.compare(penalised(), **options)
    assert [cell.seconds for cell in again.cells] == [cell.seconds for cell in first.cells]
    with pytest.raises(ValueError, match=f"differs in {aspect}"):
        hv.compare(changed(), **options)


def test_a_part_that_projects_through_the_problem_is_refused():
    problem = hv.Problem(hv.Euclidean(2), lambda x: x - 3, penalty=hv.penalties.L1())
    scheme = hv.Scheme(
        step=hv.rules.Fixed(0.4), corrector=lambda t: t.problem.project(t.w - t.step * t.Ay)
    )
    with pytest.raises(ValueError, match="would ignore the problem's penalty"):
        hv.solve(problem, method=scheme, stop="change")


@pytest.mark.parametrize(("first", "second"), [(None, 2.0), (1.0, 2.0), (1.0, None)])
def test_a_penalty_that_is_changed_afterwards_is_not_ignored(first, second):
    problem = hv.Problem(hv.Euclidean(2), lambda x: x - 3, penalty=first and hv.penalties.L1(first))
    problem.penalty = second and hv.penalties.L1(second)
    with pytest.raises(ValueError, match="set after the problem was built"):
        hv.solve(problem)


def test_another_stopping_rule_reports_the_residual_too():
    problem = hv.Problem(hv.Euclidean(2), lambda x: x - [3, 1], fixed_point=lambda x: x[::-1])
    result = hv.solve(problem, stop="change")
    assert result.residual > 1
    assert result.message.endswith(f"The residual is {result.residual:.2e}.")
