"""Integral operators on up to 10⁶ nodes, and a box-constrained solve with no mesh."""

import functools
import subprocess
import sys

import numpy as np

import hilbertvi as hv
from benchmarks.timing import Figure, best_times, peak_bytes


def smooth(space):
    return hv.operators.fredholm(space, lambda t, s: 1 / (1 + 25 * (t - s) ** 2))


def kinked(space):
    return hv.operators.fredholm(space, np.minimum)


def by_fft(space):
    return hv.operators.convolution(space, lambda lag: np.exp(-abs(lag)))


def abel(space):
    return hv.operators.volterra(space, lambda t, s: 1, singularity=0.5)


def solve(n, operator=smooth, rule="gauss"):
    """Build the space and the operator, and solve in a box."""
    space = hv.L2(n=n, rule=rule)
    integral, forcing = operator(space), space.element(lambda t: 2 * np.sin(6 * t))
    result = hv.solve(hv.Problem(space, lambda x: x + integral(x) - forcing, hv.Box(-1, 1)))
    assert result.success


def peak_megabytes():
    """Measure a fresh process, so that imports count and earlier work does not."""
    run = subprocess.run(
        [sys.executable, "-m", "benchmarks.kernels"], capture_output=True, text=True, check=True
    )
    return float(run.stdout)


def run():
    yield Figure(
        "smooth kernel, 10⁶ nodes: peak memory of the solve, MB", peak_megabytes(), at_most=1000
    )

    sizes = (125_000, 250_000, 500_000, 1_000_000)
    for name, operator, rule in (
        ("smooth kernel", smooth, "gauss"),
        ("min(t, s)", kinked, "gauss"),
        ("convolution by FFT", by_fft, "midpoint"),
        ("Abel's kernel", abel, "midpoint"),
    ):
        times = best_times(*(functools.partial(solve, n, operator, rule) for n in sizes), repeats=2)
        power = np.polyfit(np.log(sizes), np.log(times), 1)[0]
        yield Figure(f"{name}: p in time ∝ nᵖ, from 125,000 to 10⁶ nodes", power, at_most=1.25)
        yield Figure(f"{name}: seconds to build and solve on 10⁶ nodes", times[-1])

    make, space = hv.gallery.constrained_integral_equation, hv.ChebfunSpace()
    problem = make(space)
    result = hv.solve(problem, tol=1e-11)
    mesh_free, adaptive = best_times(
        lambda: hv.solve(make(space), tol=1e-11),
        lambda: hv.solve_adaptive(make, hv.L2(n=16), tol=1e-10),
    )
    error = space.error(result.x, problem.exact)
    yield Figure("ChebfunSpace, kinked solution in a box: L² error", error, at_most=1e-10)
    yield Figure("ChebfunSpace, kinked solution in a box: seconds", mesh_free, at_most=5)
    yield Figure(
        "ChebfunSpace, kinked solution in a box: time / solve_adaptive", mesh_free / adaptive
    )


if __name__ == "__main__":
    solve(10**6)
    print(peak_bytes() / 1e6)
