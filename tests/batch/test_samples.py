"""Samples accumulate, and a seed gives the same digits however the work is divided."""

import numpy as np
import pytest

from feynkappa import rg_functions
from feynkappa.batch import samples
from feynkappa.batch.executor import Executor
from feynkappa.batch.samples import Samples
from feynkappa.errors import Cancelled
from feynkappa.theory.finite.integrals import FiniteIntegral


@pytest.fixture
def points(monkeypatch):
    """The cosets that are computed in this process, with their sizes."""
    computed, compute = [], samples._sums

    def counted(integral, parts, seed):
        computed.extend((integral, part) for part in parts)
        return compute(integral, parts, seed)

    monkeypatch.setattr(samples, "_sums", counted)
    return computed


def run(tolerance, **options):
    return rg_functions(3, 4, tolerance=tolerance, **{"jobs": 1} | options).values


def test_a_tighter_tolerance_goes_on_from_a_looser_one(points):
    alone = run(4e-4, cache=False)
    needed = set(points)
    points.clear()
    run(2e-3)
    loose = set(points)
    points.clear()
    assert np.array_equal(run(4e-4), alone)
    assert set(points) == needed - loose != needed
    assert len(loose & needed) > 0.9 * len(loose)


def test_an_interrupted_run_repeats_nothing(points):
    def interrupt(stage, fraction, remaining):
        if stage.startswith("first pass") and fraction > 0.4:
            raise Cancelled

    alone = run(2e-3, cache=False)
    needed = points.copy()
    points.clear()
    with pytest.raises(Cancelled):
        run(2e-3, progress=interrupt)
    assert 0 < len(points) < len(needed)
    assert np.array_equal(run(2e-3), alone)
    assert len(points) == len(needed)


def test_cosets_make_up_the_lattice(monkeypatch):
    def sums(*steps):
        found = Samples.none([FiniteIntegral("e123|e23|e3|e|", 3)], 1, 0)
        with Executor(jobs=1, cache=False) as executor:
            for level in steps:
                found.extend(np.full_like(found.levels, level), executor, "", None)
        return found.means

    whole = sums(14)
    assert np.array_equal(sums(11, 13, 14), whole)
    monkeypatch.setattr(samples, "_COSET_LEVEL", 11)
    assert sums(14) == pytest.approx(whole, rel=1e-13)
    assert len(np.unique(whole)) == whole.size


def test_processes_give_the_same_digits():
    assert np.array_equal(run(2e-3, jobs=2, cache=False), run(2e-3, cache=False))
