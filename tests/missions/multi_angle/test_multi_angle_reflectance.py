"""The models, their fits and the scoring, against recomputed values, published integrals and SciPy."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import least_squares

from sim.missions.multi_angle.fitting import FITS
from sim.missions.multi_angle.keys import MultiAngleKeys
from sim.missions.multi_angle.reflectance import MODELS, Angles, cox_munk, rpv
from sim.missions.multi_angle.retrieval import Retrieval
from sim.missions.multi_angle.surface import USUAL_PARAMETERS, surface_for
from sim.missions.multi_angle.views import Views

ZENITHS, AZIMUTHS = [0, 45, 45, 45], [0, 0, 120, 240]
FOUR = np.ones((1, 4), bool)


def angles(sun, view, azimuth):
    return Angles(*(np.radians(angle) for angle in (sun, view, azimuth)))


def views(sun=30, zeniths=ZENITHS, azimuths=AZIMUTHS):
    return Views(np.radians([sun]), np.radians([zeniths]), np.radians([azimuths]), np.zeros((1, len(zeniths))))


def retrieval(fit="rtls", **keys):
    return Retrieval(surface_for(MultiAngleKeys(**keys)), fit)


@pytest.mark.parametrize(("azimuth", "kernels"), [(0, (1, 0.18287, -0.20754)), (180, (1, -0.12831, -1.54109))])
def test_kernels(azimuth, kernels):
    assert angles(30, 45, azimuth).kernels == approx(kernels, abs=1e-5)


def test_white_sky_integrals():
    nodes, weights = np.polynomial.legendre.leggauss(48)
    mu = (nodes + 1) / 2
    kernels = Angles(np.arccos(mu)[:, None, None], np.arccos(mu)[:, None], np.pi * mu).kernels
    integrals = np.einsum("s,v,a,svak->k", weights * mu, weights * mu, weights / 2, kernels)
    assert integrals == approx([1, 0.1892, -1.3777], rel=1e-3)


def test_glint():
    assert cox_munk((5, 0, 0), angles(30, 30, 180)) == approx(0.3627, rel=1e-3)


def test_calm_water_reflects_what_fresnel_says():
    view = np.arange(0.1, 90, 0.2)[:, None]
    reflectance = cox_munk((1, 0, 0), angles(0, view, np.arange(5, 180, 10)))
    assert np.average(reflectance.mean(axis=1), weights=np.sin(np.radians(2 * view[:, 0]))) == approx(
        (0.4 / 2.4) ** 2, rel=0.01
    )


@pytest.mark.parametrize("name", MODELS)
def test_models_are_reciprocal(name):
    one, other, azimuth = np.random.default_rng(1).uniform(0, [[80], [80], [360]], (3, 200))
    parameters = (5, 0, 0.02) if name == "cox-munk" else USUAL_PARAMETERS[name]
    assert MODELS[name](parameters, angles(one, other, azimuth)) == approx(
        MODELS[name](parameters, angles(other, one, azimuth))
    )


def test_the_whole_loop():
    loop = retrieval()
    (sun,), (weights,), _ = loop.fit(views(), FOUR)
    truth, scores = loop.hemisphere(sun), loop.score(views(), FOUR)
    assert truth.albedo == approx(0.28251, abs=1e-5)
    assert weights == approx([0.3576, 0.1890, 0.0734], abs=1e-4)
    assert scores.brdf_error_percent * truth.mean / 100 == approx(0.02226, abs=1e-5)
    assert truth.albedo * (1 - scores.albedo_error_percent / 100) == approx(0.27437, abs=1e-5)


@pytest.mark.parametrize("name", FITS)
def test_a_model_recovers_itself(name):
    truth = [3.0, 0.2, 0.01] if name == "cox-munk" else list(USUAL_PARAMETERS[name][:3])
    seen, loop = (
        views(30, [0, 20, 30, 45, 45], [0, 170, 185, 160, 0]),
        retrieval(name, truth=name, truth_parameters=truth),
    )
    assert loop.fit(seen, np.ones((1, 5), bool))[1][0] == approx(truth, rel=1e-4)
    assert loop.score(seen, np.ones((1, 5), bool)).brdf_error_percent < 0.01


def test_noisy_rpv_fits_agree_with_scipy():
    random = np.random.default_rng(2)
    sun, view, azimuth = random.uniform(10, 70, (8, 1)), random.uniform(0, 70, (8, 6)), random.uniform(0, 360, (8, 6))
    readings = rpv((0.2, 0.8, -0.2), angles(sun, view, azimuth)) * random.normal(1, 0.03, (8, 6))
    ours, _ = FITS["rpv"](angles(sun, view, azimuth), readings, np.ones((8, 6), bool))
    for k in range(8):
        theirs = least_squares(
            lambda p, k=k: rpv(p, angles(sun[k], view[k], azimuth[k])) - readings[k], [0.2, 0.8, -0.2]
        )
        assert ours[k] == approx(theirs.x, abs=1e-3)


@pytest.mark.parametrize("fit", FITS)
def test_scores_are_those_of_all_80_by_360_cells_of_a_lopsided_table(fit):
    def lopsided(view, azimuth):
        return 0.2 + 0.001 * view + 0.0005 * view * np.interp(azimuth, [0, 90, 180, 270, 360], [1, 1, 0, -1, 1])

    rows = [[30, view, azimuth, float(lopsided(view, azimuth))] for view in (0, 80) for azimuth in (0, 90, 180, 270)]
    loop = retrieval(fit, truth_table=rows)
    view, azimuth = np.mgrid[0.5:80, 0.5:360]
    true, fitted = lopsided(view, azimuth), MODELS[fit](loop.fit(views(), FOUR)[1][0], angles(30, view, azimuth))
    weights, scores = np.sin(np.radians(2 * view)), loop.score(views(), FOUR)
    assert scores.brdf_error_percent == approx(100 * np.sqrt(np.mean((fitted - true) ** 2)) / true.mean(), rel=1e-4)
    assert scores.albedo_error_percent == approx(
        100 * abs((weights * fitted).sum() / (weights * true).sum() - 1), abs=1e-3
    )


def test_a_lambertian_desert_has_no_error():
    scores = retrieval(truth="rtls", truth_parameters=[0.4, 0, 0]).score(views(), FOUR)
    assert scores[:2] == approx(np.zeros((2, 1)), abs=1e-6)


@pytest.mark.parametrize("fit", FITS)
def test_dropped_samples_do_not_count_and_two_are_too_few(fit):
    loop, five = retrieval(fit), views(30, [*ZENITHS, 95], [*AZIMUTHS, 10])
    assert np.array(loop.score(five, np.array([[1, 1, 1, 1, 0]], bool))[:2]) == approx(
        np.array(loop.score(views(), FOUR)[:2])
    )
    assert np.isnan(loop.score(five, np.array([[1, 1, 0, 0, 0]], bool))).all()


@pytest.mark.parametrize("fit", FITS)
def test_samples_from_one_direction_are_flagged_and_stay_finite(fit):
    scores = retrieval(fit).score(views(30, [20] * 4, [50] * 4), FOUR, np.array([[1.01, 0.99, 1, 1]]))
    assert scores.condition > 1000
    assert np.isfinite(scores).all()
