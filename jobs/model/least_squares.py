"""Holds the files of `solve` to dense least squares, with healpy's pixels and weights.

    python3 least_squares.py FOLDER

The folder has scenario.json, whose antenna is a list of peaks, and the outputs in sim/ and out/.
"""
import json
import sys
from pathlib import Path
from typing import Any

import healpy as hp
import numpy as np
from scipy import linalg
from scipy.spatial.transform import Rotation

Array = np.ndarray[Any, Any]
Scenario = dict[str, Any]


def dust(frequency: Any) -> Array:
    """In CMB temperature, over its value at 353 GHz."""
    def brightness(nu: Any) -> Array:
        x = 0.0479924307 * nu / 2.7255
        planck = nu**2.54 / np.expm1(0.0479924307 * nu / 20)
        return np.asarray(planck * np.expm1(x) ** 2 / (x**2 * np.exp(x)))
    return np.asarray(brightness(frequency) / brightness(353.0))


def mixing_at(scenario: Scenario, frequencies: Array) -> Array:
    wanted, bins = scenario.get("solveFor", {}), scenario["band"]["bins"]
    if "components" in wanted:
        return np.column_stack([np.ones(len(frequencies)), dust(frequencies)])
    if "subBands" in wanted:
        return np.repeat(np.eye(wanted["subBands"]), bins // wanted["subBands"], axis=0)
    return np.array(wanted.get("mixing", np.eye(bins)), float)


def pointing_matrix(scenario: Scenario, pointing: Array, bilinear: bool) -> Array:
    """Of shape (rows, Stokes, bins, pixels)."""
    nside, peaks, steps = scenario["nside"], scenario["antenna"]["peaks"], np.arange(len(pointing))
    to_sky = Rotation.from_euler("ZYZ", pointing[:, [1, 0, 2]])
    detectors = scenario.get("detectors", [{}])
    matrix = np.zeros((len(detectors), len(steps), 3, len(peaks), 12 * nside**2))
    plate = np.radians(scenario.get("polarization", {}).get("halfWavePlate", {}).get("stepDeg", 0))
    for d, f, peak in ((d, f, one) for d in range(len(detectors))
                       for f, own in enumerate(peaks) for one in own):
        carried = to_sky * Rotation.from_rotvec([-peak["y"], peak["x"], 0])
        place, axis = carried.apply([0, 0, 1]), carried.apply([1, 0, 0])
        theta, phi = hp.vec2ang(place)
        east = np.c_[-np.sin(phi), np.cos(phi), 0 * phi]
        gamma = np.arctan2((axis * east).sum(1), (axis * np.cross(east, place)).sum(1))
        gamma += 2 * plate * steps - np.radians(detectors[d].get("angleDeg", 0))
        seen = peak["weight"] * np.c_[np.ones(len(steps)), np.cos(2 * gamma), np.sin(2 * gamma)]
        corners = (hp.get_interp_weights(nside, theta, phi) if bilinear
                   else ([hp.ang2pix(nside, theta, phi)], [np.ones(len(steps))]))
        for pixels, weights in zip(*corners):
            matrix[d, steps, :, f, pixels] += weights[:, None] * seen
    return matrix.reshape(-1, *matrix.shape[2:])[:, :3 if "polarization" in scenario else 1]


def pixel_means(scenario: Scenario, mixing: Array) -> Array:
    """From one Stokes parameter's maps to the means of their interpolation at 16 sub-pixels."""
    nside, kind, count = scenario["nside"], scenario.get("interpolation"), mixing.shape[1]
    theta, phi = hp.pix2ang(4 * nside, np.arange(hp.nside2npix(4 * nside)))
    change = -np.eye(hp.nside2npix(nside))
    for pixels, weights in zip(*hp.get_interp_weights(nside, theta, phi)):
        np.add.at(change, (hp.ang2pix(nside, theta, phi), pixels), weights / 16)
    gray = np.outer(linalg.pinv(mixing).sum(axis=1), mixing.mean(axis=0))
    part = gray if kind == "bilinear-gray" else np.eye(count) * (kind == "bilinear")
    return np.asarray(np.eye(count * len(change)) + np.kron(part, change))


def templates(given: dict[str, Any], samples: int, weights: Array) -> Array:
    length, order = given["samples"], given.get("order", 0)
    count = -(-samples // length)
    edges = (np.arange(count + 1) * samples // count if given.get("cut") == "even"
             else np.minimum(np.arange(count + 1) * length, samples))
    blocks = []
    for own in weights.reshape(-1, samples):
        for start, end in zip(edges, edges[1:]):
            x = (2 * np.arange(end - start) + 1) / (end - start) - 1
            free = np.count_nonzero(own[start:end]) > given.get("heldShare", 0) * (end - start)
            blocks.append(free * np.vander(x, order + 1, increasing=True))
    return np.asarray(linalg.block_diag(*blocks))


def correlation_power(scenario: Scenario, samples: int, rows: int, power: float) -> Array:
    noise = scenario["noise"].get("oneOverF")
    if noise is None:
        return np.eye(rows)
    cycles = np.maximum(np.abs(np.fft.fftfreq(samples, 1.0)), 1 / samples)
    frequency = cycles * noise["sampleRateHz"]
    kernel = np.fft.ifft((1 + (noise["kneeHz"] / frequency) ** noise["slope"]) ** power).real
    return np.kron(np.eye(rows // samples), linalg.circulant(kernel))


def main(folder: Path) -> dict[str, Any]:
    scenario = json.loads((folder / "scenario.json").read_text())
    band, baselines = scenario["band"], scenario.get("baselines", {})
    pointing, tod = np.load(folder / "sim/pointing.npy"), np.load(folder / "sim/tod.npy").ravel()
    named = scenario["noise"].get("weights")
    weights = np.load(folder / named).ravel() if named else np.ones(len(tod))

    kind = scenario.get("interpolation", "nearest")
    matrix = pointing_matrix(scenario, pointing, kind == "bilinear")
    if kind == "bilinear-gray":
        better = pointing_matrix(scenario, pointing, True) - matrix
        matrix += better.mean(axis=2, keepdims=True)
    mixing = mixing_at(scenario, np.linspace(band["min"], band["max"], band["bins"]))
    matrix = np.einsum("rsfp,fc->rscp", matrix, mixing)
    stokes, _, pixels = matrix.shape[1:]
    matrix = matrix.reshape(len(tod), -1)
    columns = matrix.shape[1]
    if baselines:
        matrix = np.c_[matrix, templates(baselines, len(pointing), weights)]

    # `drift` takes unit white noise to the whitened data's own.
    drift = correlation_power(scenario, len(pointing), len(tod), 0.5) * (weights > 0)[:, None]
    whiten = np.diag(np.sqrt(weights) / scenario["noise"]["sigma"])
    if not baselines.get("whiteWeights"):
        unfilter = correlation_power(scenario, len(pointing), len(tod), -0.5)
        whiten, drift = unfilter @ whiten, unfilter @ drift
    matrix, data = whiten @ matrix, whiten @ tod
    to_means = np.kron(np.eye(stokes), pixel_means(scenario, mixing))
    for i, other in enumerate(scenario.get("externalMaps", [])):
        response = mixing_at(scenario, np.array([other["frequencyGHz"]]))
        rows = np.kron(np.eye(stokes), np.kron(response, np.eye(pixels))) / other["sigma"]
        rows = rows @ to_means
        matrix = np.r_[matrix, np.pad(rows, ((0, 0), (0, matrix.shape[1] - columns)))]
        theirs = hp.read_map(folder / f"sim/external-{i}.fits", None)
        data = np.r_[data, np.ravel(theirs) / other["sigma"]]
        drift = linalg.block_diag(drift, np.eye(len(rows)))

    ours = np.load(folder / "out/maps.npy").ravel()
    if baselines:
        ours = np.r_[ours, np.load(folder / "out/offsets.npy").ravel()]
    # The baselines are eliminated first, so that the maps alone have the least norm.
    taken = linalg.orth(matrix[:, columns:]) if baselines else np.zeros((len(data), 0))
    on_maps = matrix[:, :columns] - taken @ (taken.T @ matrix[:, :columns])
    inverse = linalg.pinv(on_maps, rtol=1e-9)
    exact, spread = inverse @ data, (inverse @ drift).reshape(-1, pixels, len(drift))
    covariance = np.einsum("ipr,jpr->ijp", spread, spread)
    noise = np.sqrt(np.einsum("iip->ip", covariance))
    stated = np.atleast_2d(hp.read_map(folder / "out/noise.fits", None)) / noise
    left = data - on_maps @ exact - taken @ (taken.T @ data)
    of_means = {}
    if kind != "nearest":
        means, rms = (hp.read_map(folder / f"out/{n}.fits", None) for n in ("means", "mean-noise"))
        true_rms = np.linalg.norm(to_means @ spread.reshape(columns, -1), axis=1)
        of_means = {
            "meansError": np.abs(np.ravel(means) - to_means @ ours[:columns]).max(),
            "meanNoise": np.sqrt(np.mean((np.ravel(rms) / true_rms) ** 2)),
        }
    return {
        **of_means,
        "error": np.abs((inverse @ on_maps @ ours[:columns] - exact) / noise.ravel()).max(),
        "excess": np.sum((data - matrix @ ours - left) ** 2),
        "noise": np.sqrt(np.mean(stated**2, axis=1)).tolist(),
        "worstNoise": np.abs(np.log(stated)).max(),
        "correlations": (covariance / noise / noise[:, None]).mean(axis=2).tolist(),
    }


if __name__ == "__main__":
    print(json.dumps(main(Path(sys.argv[1]))))
