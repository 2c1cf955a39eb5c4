"""The Python API. python/wheel.peers.test.ts runs this against the installed wheel."""
from __future__ import annotations

import os
from pathlib import Path
from typing import Any, NamedTuple

import healpy
import numpy as np
import pytest

import polymap_cmb as polymap
from polymap_client import Array, Unsupported

NSIDE, PIXELS, SAMPLES = 2, 48, 2000
ONE_PEAK = {
    "nside": NSIDE, "band": {"min": 0.1, "max": 0.1, "bins": 1}, "noise": {"sigma": 0.01},
    "antenna": {"kind": "peaks", "peaks": [[{"x": 0, "y": 0, "weight": np.float64(1)}]]},
}


class Scan(NamedTuple):
    tod: Array
    pointing: Array
    weights: Array
    #: The weighted mean of each pixel's samples, which is the map for one peak on the axis.
    binned: Array


@pytest.fixture(scope="module")
def scan() -> Scan:
    random = np.random.default_rng(1)
    z, phi, psi = random.uniform([-1, 0, 0], [1, 2 * np.pi, 2 * np.pi], (SAMPLES, 3)).T
    pixels = healpy.ang2pix(NSIDE, np.arccos(z), phi)
    weights = random.uniform(0.5, 2, SAMPLES)
    tod = random.normal(size=PIXELS)[pixels] + random.normal(0, 0.01 / np.sqrt(weights))
    binned = np.bincount(pixels, weights * tod) / np.bincount(pixels, weights)
    # Transposed, the pointing is in Fortran's order.
    return Scan(tod, np.array([np.arccos(z), phi, psi]).T, weights, binned[None])


class Pixels:
    def __init__(self, nest: bool = False) -> None:
        self.nest, self.calls = nest, 0

    def pixelize(self, nside: int, theta: Array, phi: Array) -> Any:
        self.calls += 1
        if self.nest and nside & (nside - 1):
            raise Unsupported("NESTED needs a power of 2")
        return healpy.ang2pix(nside, theta, phi, nest=self.nest)


def test_solve_gives_the_binned_map(scan: Scan) -> None:
    solution = polymap.solve(ONE_PEAK, scan.tod, scan.pointing, scan.weights)
    assert solution.passed and solution.verdict.startswith("Converged")
    # The matrix is diagonal, with a condition number under 10, and the tolerance is 1e-6.
    assert np.linalg.norm(solution.maps - scan.binned) < 1e-5 * np.linalg.norm(scan.binned)
    assert "data:image/png" in solution.html
    assert "<script" not in solution._repr_html_() and "&lt;html" in solution._repr_html_()


def test_check_passes_it_and_names_a_slip(scan: Scan, tmp_path: Path) -> None:
    inputs = (ONE_PEAK, scan.tod, np.degrees(scan.pointing), scan.weights)
    assert polymap.check(*inputs, maps=scan.binned, degrees=True, out=tmp_path)
    nested = healpy.reorder(scan.binned[0], r2n=True)[None]
    wrong = polymap.check(*inputs, maps=nested, degrees=True, out=tmp_path)
    assert not wrong and "NESTED" in wrong.verdict
    # The result that lies in `out` must not be taken for that of a later call.
    with pytest.raises(polymap.PolymapError, match=r"^pointing: theta"):
        polymap.check(*inputs, maps=scan.binned, out=tmp_path)


def test_complex_data_are_refused(scan: Scan) -> None:
    with pytest.raises(polymap.PolymapError, match="tod must hold real numbers"):
        polymap.solve(ONE_PEAK, scan.tod * 1j, scan.pointing)


def test_colors_of_two_equal_bins_are_their_sum_and_difference() -> None:
    peaks = [[{"x": 0, "y": 0, "weight": 1}]] * 2
    band = {"min": 0.1, "max": 0.2, "bins": 2}
    basis = polymap.colors({"nside": 2, "band": band, "antenna": {"kind": "peaks", "peaks": peaks}})
    assert np.allclose(basis.colors * np.sqrt(2), [[1, 1], [1, -1]])
    assert abs(basis.eigenvalues[1]) < 1e-12 * basis.eigenvalues[0]


def test_verify_calls_an_object_and_replays_its_failure(tmp_path: Path) -> None:
    right = Pixels()
    assert polymap.verify(right, only=["pixelize"], runs=5).passed and right.calls >= 10

    candidate = Pixels(nest=True)
    failed = polymap.verify(candidate, only=["pixelize.ring"], out=tmp_path / "it's $& here")
    assert not failed and [finding["id"] for finding in failed.data["diagnosis"]] == ["nested"]
    command = failed.data["properties"][0]["replayCommand"]
    again = eval(command, {"polymap_cmb": polymap, "candidate": candidate})
    assert [(one["status"], one["cases"]) for one in again.data["properties"]] == [("failed", 1)]


def test_ctrl_c_in_a_candidate_leaves_no_process() -> None:
    class Interrupted:
        def pixelize(self, nside: int, theta: Array, phi: Array) -> Any:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        polymap.verify(Interrupted())
    with pytest.raises(ChildProcessError):
        os.waitpid(-1, os.WNOHANG)
