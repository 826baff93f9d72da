import os

import joblib
import numpy as np
import pytest
from joblib.externals.loky import get_reusable_executor

import hilbertvi as hv


@pytest.fixture(scope="module", autouse=True)
def _stop_the_workers():
    yield
    get_reusable_executor().shutdown()


def sweep(**options):
    """Closures throughout, and one method that reports where it ran."""
    space = hv.L2(n=16)
    target, buffer = space.element(np.sin), np.empty(2**18)  # large enough for joblib to map

    def operator(x):
        buffer[:16] = x + x**3 - target
        return buffer[:16]

    def where(problem, x):
        raise RuntimeError(os.getpid())
        yield

    problems = [
        hv.Problem(space, operator, hv.Box(0, lambda t: 0.2 + t / 4)),
        hv.gallery.shifted_norm_scaled(space),
    ]
    mine = hv.Scheme(corrector=lambda t: t.y + t.step * t.change)
    methods = ["auto", hv.methods.tan_li_subgradient(inertia=lambda n: 0.2 / n), mine, where]
    return hv.compare(problems, methods, [0.1, np.cos], max_iterations=60, **options)


def assert_same_but_elsewhere(study):
    serial = sweep()
    assert sum(not cell.failed for cell in serial.cells) >= 4
    for ours, theirs in zip(serial.cells, study.cells, strict=True):
        if ours.method == "where":
            assert theirs.reason.startswith("RuntimeError")
            assert theirs.reason != ours.reason
            continue
        for name in (
            "status",
            "iterations",
            "evaluations",
            "projections",
            "residual",
            "error",
            "x",
        ):
            np.testing.assert_equal(getattr(theirs, name), getattr(ours, name))
        np.testing.assert_equal(theirs.history["residual"], ours.history["residual"])


def test_two_processes_give_the_same_numbers(tmp_path):
    assert_same_but_elsewhere(first := sweep(n_jobs=2, file=tmp_path / "sweep"))
    assert_same_but_elsewhere(hv.load(tmp_path / "sweep"))
    again = sweep(file=tmp_path / "sweep")  # read back, so not timed again
    np.testing.assert_equal(*([cell.seconds for cell in each.cells] for each in (first, again)))


def test_dask_gives_the_same_numbers(tmp_path):
    distributed = pytest.importorskip("distributed")
    psutil = pytest.importorskip("psutil")
    cluster = distributed.LocalCluster(
        host="127.0.0.1",
        n_workers=2,
        threads_per_worker=1,
        dashboard_address=None,
        # Even without a dashboard the scheduler serves HTTP, by default on a fixed port.
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=str(tmp_path),
    )
    with cluster, distributed.Client(cluster), joblib.parallel_config(backend="dask"):
        processes = [psutil.Process(), *(psutil.Process(w.pid) for w in cluster.workers.values())]
        sockets = [each for process in processes for each in process.net_connections()]
        assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}
        study = sweep(file=tmp_path / "sweep")
    assert_same_but_elsewhere(study)


# If joblib cancels just as it hands out a task, its own thread trips after killing the workers.
@pytest.mark.filterwarnings("ignore:Exception in thread ExecutorManagerThread")
def test_ctrl_c_in_a_worker_ends_the_sweep():
    def interrupt(problem, x):
        raise KeyboardInterrupt
        yield

    problem = hv.Problem(hv.Euclidean(1), lambda x: x - 1)
    with pytest.warns(hv.ConvergenceWarning, match="interrupted"):
        study = hv.compare(problem, ["auto", interrupt], range(2, 9), n_jobs=2)
    assert {cell.status for cell in study.cells} <= {"converged"}
    assert len(study.cells) < 7
