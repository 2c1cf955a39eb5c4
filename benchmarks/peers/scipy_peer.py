"""The paper's recipe in SciPy, as a polymap candidate: a CSR matrix and conjugate gradients.

    python3 scipy_peer.py                 plain conjugate gradients
    python3 scipy_peer.py --block-jacobi  preconditioned with each pixel's block over bins

polymap_client.py must be on PYTHONPATH.
"""
from __future__ import annotations

import argparse
import inspect
from functools import lru_cache
from itertools import combinations_with_replacement
from typing import Any

import healpy as hp
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg
from scipy.spatial.transform import Rotation

import polymap_client
from polymap_client import Array, Observation, Stop

ENTRIES_PER_CHUNK = 2**18
# SciPy 1.12 renamed it.
TOLERANCE = "rtol" if "rtol" in inspect.signature(cg).parameters else "tol"


@lru_cache(maxsize=1)
def pointing_matrix(observation: Observation) -> Any:
    """A, filled in place a chunk of samples at a time, with 32-bit indices where they suffice."""
    bins, pixels = observation.signal_shape
    x, y, weights = np.concatenate(observation.beam).T
    first_column = pixels * np.repeat(np.arange(bins), [len(peaks) for peaks in observation.beam])
    polar = np.hypot(x, y)
    directions = np.array([x * np.sinc(polar / np.pi), y * np.sinc(polar / np.pi), np.cos(polar)])
    samples, peaks = len(observation.pointing), len(weights)
    index = np.int32 if max(samples * peaks, bins * pixels) < 2**31 else np.int64

    columns = np.empty((samples, peaks), index)
    chunk = max(1, ENTRIES_PER_CHUNK // max(1, peaks))
    for start in range(0, samples if peaks else 0, chunk):
        angles = observation.pointing[start:start + chunk, [1, 0, 2]]
        on_sky = Rotation.from_euler("ZYZ", angles).as_matrix().transpose(1, 0, 2) @ directions
        columns[start:start + chunk] = first_column + hp.vec2pix(observation.nside, *on_sky)
    row_starts = peaks * np.arange(samples + 1, dtype=index)
    entries = (np.tile(weights, samples), columns.ravel(), row_starts)
    return sparse.csr_matrix(entries, shape=(samples, bins * pixels))


def block_jacobi(observation: Observation, inverse_variance: Array) -> Any:
    """The pseudo-inverse of each pixel's Nf x Nf block of A^T N^-1 A."""
    bins, pixels = observation.signal_shape
    matrix = pointing_matrix(observation)
    parts = [matrix[:, f * pixels:(f + 1) * pixels] for f in range(bins)]
    for part in parts:
        part.sum_duplicates()
    blocks = np.empty((pixels, bins, bins))
    for f, g in combinations_with_replacement(range(bins), 2):
        blocks[:, f, g] = blocks[:, g, f] = parts[f].multiply(parts[g]).T @ inverse_variance
    inverses = np.linalg.pinv(blocks, 1e-12, hermitian=True)

    def apply(residual: Array) -> Any:
        return np.einsum("pfg,gp->fp", inverses, residual.reshape(bins, pixels)).ravel()

    return LinearOperator((bins * pixels,) * 2, apply, dtype=float)


class Peer:
    def __init__(self, preconditioned: bool) -> None:
        self.name = "scipy-block-jacobi" if preconditioned else "scipy-plain"
        self.minimum_norm = not preconditioned
        self.preconditioned = preconditioned

    def forward(self, observation: Observation, signal: Array) -> Any:
        return pointing_matrix(observation) @ signal.ravel()

    def adjoint(self, observation: Observation, tod: Array) -> Any:
        return (pointing_matrix(observation).T @ tod).reshape(observation.signal_shape)

    def solve(self, observation: Observation, tod: Array, stop: Stop) -> tuple[Array, int]:
        matrix = pointing_matrix(observation)
        transpose = matrix.T
        weights = observation.weights / observation.sigma**2
        right_side = transpose @ (weights * np.where(weights > 0, tod, 0))
        normal = LinearOperator(
            (len(right_side),) * 2, lambda s: transpose @ (weights * (matrix @ s)), dtype=float
        )
        steps: list[None] = []
        maps, _ = cg(
            normal,
            right_side,
            atol=0.0,
            maxiter=stop.max_iterations,
            M=block_jacobi(observation, weights) if self.preconditioned else None,
            callback=lambda _: steps.append(None),
            **{TOLERANCE: stop.tolerance},
        )
        return maps.reshape(observation.signal_shape), len(steps)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="The paper's recipe in SciPy.")
    parser.add_argument("--block-jacobi", action="store_true")
    polymap_client.serve(Peer(parser.parse_args().block_jacobi))
