"""The integer search against brute force, and slip detection, in both languages."""

import itertools

import numpy as np
import pytest

from c_ext._native import ffi, lib
from fsw.integers import nearest_integers
from fsw.slips import WAVELENGTH_M, explain


def in_c(floats, covariance):
    count, padded = len(floats), np.zeros((12, 12))
    padded[:count, :count] = covariance
    integers, costs = ffi.new("double[12]"), ffi.new("double[2]")
    found = lib.sk_nearest_integers(count, floats.tolist(), padded.ravel().tolist(), integers, costs)
    return (np.array(list(integers))[:count], *costs) if found else None


BOTH = pytest.mark.parametrize("search", [nearest_integers, in_c])


@BOTH
def test_the_search_equals_brute_force(search):
    random, not_rounding = np.random.default_rng(7), 0
    for _ in range(150):
        count = random.integers(1, 5)
        root = random.normal(size=(count, count)) * np.geomspace(1, 0.1, count)
        covariance, floats = root @ root.T + 1e-3 * np.eye(count), random.normal(size=count) * 1000
        integers, best, second = search(floats, covariance)
        reach = np.sqrt(second * covariance.diagonal()) + 1e-6  # this box holds everything as near as the runner-up
        spans = [range(int(np.ceil(x - r)), int(np.floor(x + r)) + 1) for x, r in zip(floats, reach, strict=True)]
        candidates = np.array(list(itertools.product(*spans)))
        costs = np.einsum("ki,ij,kj->k", candidates - floats, np.linalg.inv(covariance), candidates - floats)
        assert np.array_equal(integers, candidates[costs.argmin()])
        assert [best, second] == pytest.approx(np.sort(costs)[:2], rel=1e-6, abs=1e-9)
        not_rounding += not np.array_equal(integers, np.round(floats))
    assert not_rounding > 30


@BOTH
def test_eleven_tightly_correlated_ambiguities_are_found(search):
    random = np.random.default_rng(3)
    for _ in range(20):
        geometry, truth = random.normal(size=(11, 3)) * 2, random.integers(-50, 50, 11)
        covariance = geometry @ geometry.T + 0.03**2 * (np.eye(11) + 1)
        assert np.array_equal(search(random.multivariate_normal(truth, covariance), covariance)[0], truth)


@BOTH
def test_a_covariance_that_is_not_positive_is_refused(search):
    assert search(np.array([0.2, 0.4]), np.array([[1.0, 2.0], [2.0, 1.0]])) is None


def test_a_slip_is_told_from_a_move():
    random = np.random.default_rng(1)
    slopes = random.normal(size=(9, 3))
    slopes /= np.linalg.norm(slopes, axis=1, keepdims=True)
    quiet, move = 120 + random.normal(size=9) * 0.003, np.array([0.1, -0.15, 0.05])
    slipped = quiet + WAVELENGTH_M * np.eye(9)[4]
    assert explain(slopes, quiet, 0.004**2, 1e-8, 21)[0] == list(range(9))
    assert explain(slopes, slipped, 0.004**2, 1e-8, 21)[0] == [0, 1, 2, 3, 5, 6, 7, 8]
    assert explain(slopes, quiet + slopes @ move, 0.004**2, 1e-8, 21) is None
    kept, found = explain(slopes, slipped + slopes @ move, 0.004**2, 1e4, 21)
    assert (4 not in kept, len(kept), found) == (True, 8, pytest.approx(move, abs=0.01))
