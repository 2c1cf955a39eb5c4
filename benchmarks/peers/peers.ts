import { fileURLToPath } from 'node:url';
import { loadCandidate, type Candidate } from '../../harness/candidates/load.js';

export type PeerName = 'scipy-plain' | 'scipy-block-jacobi';

const CALL_TIMEOUT_SECONDS = 4 * 3600;

/** Starts a SciPy peer with the interpreter in `POLYMAP_PYTHON`. */
export function loadPeer(name: PeerName): Promise<Candidate> {
  const flag = name === 'scipy-block-jacobi' ? ' --block-jacobi' : '';
  return loadCandidate(`"$POLYMAP_PYTHON" -B scipy_peer.py${flag}`, {
    cwd: fileURLToPath(new URL('.', import.meta.url)),
    callTimeoutSeconds: CALL_TIMEOUT_SECONDS,
    env: {
      POLYMAP_PYTHON: process.env.POLYMAP_PYTHON ?? 'python3',
      PYTHONPATH: fileURLToPath(new URL('../../python', import.meta.url)),
      // Sparse products use one core whatever this says; idle BLAS threads would only spin and count as CPU time.
      OPENBLAS_NUM_THREADS: '1',
    },
  });
}
