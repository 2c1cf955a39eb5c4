"""Simulations, solutions and `A`, against dense algebra on healpy's pixels."""
from __future__ import annotations

import gc
import os
import runpy
import signal
import threading
from pathlib import Path
from typing import Any

import numpy as np
import pytest

import polymap_cmb as polymap
from polymap_client import Array

DENSE = runpy.run_path(str(Path(__file__).parents[2] / "jobs/model/least_squares.py"))
PIXELS, SAMPLES, FREQUENCIES = 48, 1500, np.linspace(130, 250, 4)
PEAKS = [
    [{"x": 0, "y": 0, "weight": 0.5}, {"x": 0.5 + 0.3 * f, "y": 0.1, "weight": 0.3},
     {"x": -0.2, "y": -0.6 - 0.25 * f, "weight": 0.2}] for f in range(4)
]
PLAIN: dict[str, Any] = {
    "nside": 2, "band": {"min": 130, "max": 250, "bins": 4, "unit": "GHz"},
    "antenna": {"kind": "peaks", "peaks": PEAKS}, "noise": {"sigma": 0.1},
    "scan": {"kind": "full-sky", "samples": SAMPLES}, "solver": {"tolerance": 1e-12},
}
POLARIZED: dict[str, Any] = {
    **PLAIN, "polarization": {"halfWavePlate": {"stepDeg": 11}},
    "detectors": [{}, {"angleDeg": 40}],
}
COMPONENTS: dict[str, Any] = {
    **POLARIZED, "sky": {"kind": "components", "cmb": {}, "dust": {}},
    "solveFor": {"components": ["cmb", "dust"]},
    "externalMaps": [{"frequencyGHz": 100, "sigma": 0.1}, {"frequencyGHz": 353, "sigma": 0.3}],
}


def dense_matrix(scenario: dict[str, Any], pointing: Array, mixing: Array) -> Array:
    kind = scenario.get("interpolation")
    matrix = DENSE["pointing_matrix"](scenario, pointing, kind == "bilinear")
    if kind == "bilinear-gray":
        better = DENSE["pointing_matrix"](scenario, pointing, True) - matrix
        # The mean of the bins is seen through the mix of maps that comes nearest to a gray sky.
        gray = mixing @ np.linalg.pinv(mixing).mean(axis=1)
        matrix += np.einsum("rsfp,f->rsp", better, gray)[:, :, None]
    return np.asarray(np.einsum("rsfp,fc->rscp", matrix, mixing).reshape(len(matrix), -1))


@pytest.mark.parametrize("interpolation", ["nearest", "bilinear", "bilinear-gray"])
@pytest.mark.parametrize("solve_for", [
    None, {"components": ["cmb", "dust"]}, {"subBands": 2}, {"colors": 2},
    {"mixing": [[1, 1e-3], [2, 0], [1, -3e-3], [0, 0]]},
], ids=["bins", "components", "subBands", "colors", "mixing"])
def test_the_pointing_matrix_is_the_dense_one(interpolation: str, solve_for: Any) -> None:
    scenario: dict[str, Any] = {**POLARIZED, "interpolation": interpolation}
    random = np.random.default_rng(1)
    pointing = random.uniform(0, np.pi, (50, 3)) * [1, 2, 2]
    if solve_for:
        scenario["solveFor"] = solve_for
    mixing = (
        polymap.colors(POLARIZED).colors[:2].T if "colors" in (solve_for or {})
        else DENSE["mixing_at"](scenario, FREQUENCIES)
    )
    dense = dense_matrix(scenario, pointing, mixing)
    matrix = polymap.pointing_matrix(scenario, np.degrees(pointing), degrees=True)
    maps = random.normal(size=(dense.shape[1], 2))
    # The oracle has h / k to nine digits.
    assert np.allclose(matrix @ maps, dense @ maps, rtol=0, atol=1e-8)
    assert np.allclose(matrix.T @ np.eye(100), dense.T, rtol=0, atol=1e-8)


def test_the_matrix_gives_the_simulated_data_whatever_the_flags(tmp_path: Path) -> None:
    np.save(tmp_path / "weights.npy", np.arange(SAMPLES) % 2)
    made = polymap.simulate({**PLAIN, "noise": {"sigma": 0}})
    flagged = {**PLAIN, "noise": {"sigma": 3, "weights": tmp_path / "weights.npy"}}
    assert np.allclose(polymap.pointing_matrix(flagged) @ made.sky.ravel(), made.tod, atol=1e-12)


def test_the_matrix_outlives_ctrl_c_and_then_leaves_no_process() -> None:
    matrix = polymap.pointing_matrix(PLAIN)
    ones = np.ones(4 * PIXELS)
    with pytest.raises(KeyboardInterrupt):
        threading.Timer(0.05, os.kill, [os.getpid(), signal.SIGINT]).start()
        while True:
            matrix @ ones
    assert np.allclose(matrix @ (2 * ones), 8)
    del matrix
    gc.collect()
    with pytest.raises(ChildProcessError):
        os.waitpid(-1, os.WNOHANG)


def test_a_matrix_that_is_too_large_or_ill_defined_is_refused(
    monkeypatch: pytest.MonkeyPatch,
) -> None:
    with pytest.raises(polymap.PolymapError, match="^pointing: theta"):
        polymap.pointing_matrix(PLAIN, np.full((5, 3), 100))
    monkeypatch.setenv("POLYMAP_MEMORY_GB", "1")
    with pytest.raises(polymap.PolymapError, match="the limit here is 1 GB"):
        polymap.pointing_matrix({**PLAIN, "scan": {"kind": "full-sky", "samples": 10**7}})


def test_the_beam_is_the_peaks_of_a_detector() -> None:
    expected = [[[peak["x"], peak["y"], peak["weight"]] for peak in own] for own in PEAKS]
    assert np.allclose(polymap.beam(PLAIN), expected)
    aside = polymap.beam({**PLAIN, "detectors": [{}, {"x": 0.1, "y": -0.2}]}, detector=1)
    assert np.allclose(aside[3][0], [0.1, -0.2, 0.5])
    with pytest.raises(polymap.PolymapError, match="detector is 1, but must be 0 to 0"):
        polymap.beam(PLAIN, detector=1)


def test_components_and_their_errors_are_those_of_least_squares() -> None:
    scenario: dict[str, Any] = {**COMPONENTS, "solver": {"tolerance": 1e-12, "noiseDraws": 50}}
    made: Any = polymap.simulate(scenario)
    inputs: Any = (scenario, made.tod, made.pointing)
    solution = polymap.solve(*inputs, external_maps=made.external_maps, sky=True)
    assert solution.passed and solution.data["comparison"]["noiseTest"]["passed"]
    assert solution.color_maps is None and solution.halves is None and solution.offsets is None
    assert np.allclose(solution.mixing, DENSE["mixing_at"](scenario, FREQUENCIES))

    rows, data = [dense_matrix(scenario, made.pointing, solution.mixing) / 0.1], [made.tod / 0.1]
    for other, maps in zip(COMPONENTS["externalMaps"], made.external_maps):
        response = DENSE["mixing_at"](scenario, np.array([other["frequencyGHz"]]))
        rows.append(np.kron(np.eye(3), np.kron(response, np.eye(PIXELS))) / other["sigma"])
        data.append(maps / other["sigma"])
    inverse = np.linalg.pinv(np.vstack(rows)).reshape(6, PIXELS, -1)
    covariance = np.einsum("ipr,jpr->ijp", inverse, inverse)
    noise = np.sqrt(np.einsum("iip->ip", covariance))
    exact = inverse @ np.concatenate(data, axis=None)
    assert np.abs((solution.maps.reshape(6, -1) - exact) / noise).max() < 1e-3
    # Three standard deviations of 50 draws, even if one mode held all the noise.
    assert solution.noise is not None and solution.covariance is not None
    assert np.allclose((solution.noise.reshape(6, -1) / noise).mean(axis=1), 1, atol=0.3)
    i, j = np.triu_indices(6)
    gaps = (solution.covariance - covariance[i, j]) / noise[i] / noise[j]
    assert np.abs(gaps.mean(axis=1)).max() < 3 / np.sqrt(50)

    theirs = {"maps": exact.reshape(3, 2, -1), "external_maps": made.external_maps}
    assert polymap.check(*inputs, **theirs, covariance=covariance[i, j])
    too_small = noise.reshape(3, 2, -1) / 2
    assert not polymap.check(*inputs, **theirs, covariance=too_small, covariance_as="rms")
    with pytest.raises(polymap.PolymapError, match=r"external_maps\[0\] has shape \(48,\)"):
        polymap.solve(*inputs, external_maps=[np.zeros(PIXELS)] * 2)
    with pytest.raises(polymap.PolymapError, match="has 1 entries, but .* has 2"):
        polymap.solve(*inputs, external_maps=made.external_maps[:1])


def test_a_solution_has_colors_hits_offsets_and_halves(tmp_path: Path) -> None:
    scenario = {**PLAIN, "baselines": {"samples": 100, "simulatedRms": 50}}
    made = polymap.simulate(scenario)
    solution: Any = polymap.solve(scenario, made.tod, made.pointing, split="time", out=tmp_path)
    assert solution.passed and solution.hits.sum(axis=1).tolist() == [3 * SAMPLES] * 4
    assert np.allclose(solution.color_maps, solution.colors @ solution.maps)
    # The colors are a rotation of the bins.
    assert np.allclose(*((one ** 2).sum(axis=0) for one in (solution.color_noise, solution.noise)))
    # A run's mean has a noise of 0.01, and the mean of all is the maps' to take.
    assert made.offsets is not None and np.std(solution.offsets - made.offsets) < 0.05

    first: Any = polymap.solve(
        scenario, made.tod, made.pointing, np.arange(SAMPLES) < SAMPLES / 2, out=tmp_path,
    )
    assert first.halves is None and solution.halves.shape == (2, 4, PIXELS)
    gap = solution.halves[0] - first.maps
    assert np.abs(gap - gap.mean(axis=1, keepdims=True)).max() < 1e-6
