"""A polymap candidate. It needs NumPy and healpy, and passes as it is:

    polymap verify --candidate "python3 candidate.py"

Replace the body of each method with a call to your own code, and delete those that you do not
have. docs/protocol.md defines these four operations and seven more.
"""
from __future__ import annotations

from functools import lru_cache

import healpy as hp
import numpy as np
from numpy.typing import NDArray

import polymap_client
from polymap_client import Array, Observation, Stop


def turn(a: Array, b: Array, angle: Array) -> tuple[Array, Array]:
    return a * np.cos(angle) - b * np.sin(angle), a * np.sin(angle) + b * np.cos(angle)


@lru_cache(maxsize=1)
def pointing_matrix(observation: Observation) -> tuple[NDArray[np.int64], Array]:
    """The column of A under each peak at each time, (Nt, peaks), and the weight of each peak."""
    theta, phi, psi = observation.pointing.T[:, :, None]
    offset_x, offset_y, weights = np.concatenate(observation.beam).T
    bins = np.repeat(np.arange(len(observation.beam)), [len(peaks) for peaks in observation.beam])
    polar, azimuth = np.hypot(offset_x, offset_y), np.arctan2(offset_y, offset_x)
    x, y, z = np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)
    # Rz(phi) Ry(theta) Rz(psi) takes the beam frame to the sky.
    x, y = turn(x, y, psi)
    z, x = turn(z, x, theta)
    x, y = turn(x, y, phi)
    pixels = hp.vec2pix(observation.nside, x, y, z, nest=False)
    return bins * hp.nside2npix(observation.nside) + pixels, weights


class Candidate:
    name = "my-mapmaker"
    precision = "float64"  # or "float32"
    minimum_norm = True  # False if your solver has a preconditioner

    def pixelize(self, nside: int, theta: Array, phi: Array) -> Array:
        return np.asarray(hp.ang2pix(nside, theta, phi))

    def forward(self, observation: Observation, signal: Array) -> Array:
        """A s: from maps, (Nf, Np), to data, (Nt,)."""
        columns, weights = pointing_matrix(observation)
        return signal.ravel()[columns] @ weights

    def adjoint(self, observation: Observation, tod: Array) -> Array:
        """A^T d: from data to maps."""
        columns, weights = pointing_matrix(observation)
        size = int(np.prod(observation.signal_shape))
        maps = np.bincount(columns.ravel(), np.outer(tod, weights).ravel(), size)
        return maps.astype(float).reshape(observation.signal_shape)

    def solve(self, observation: Observation, tod: Array, stop: Stop) -> Array:
        """Solves A^T N^-1 A s = A^T N^-1 d by conjugate gradients."""
        inverse_noise = observation.weights / observation.sigma**2
        r = p = self.adjoint(observation, inverse_noise * np.where(inverse_noise > 0, tod, 0))
        maps, target = np.zeros_like(r), stop.tolerance * np.linalg.norm(r)
        for _ in range(stop.max_iterations):
            if np.linalg.norm(r) <= target:
                break
            q = self.adjoint(observation, inverse_noise * self.forward(observation, p))
            before = np.vdot(r, r)
            step = before / np.vdot(p, q)
            maps, r = maps + step * p, r - step * q
            p = r + np.vdot(r, r) / before * p
        return maps


if __name__ == "__main__":
    polymap_client.serve(Candidate())
