import { delimiter } from 'node:path';
import { fileURLToPath } from 'node:url';
import { loadCandidate, type Candidate } from '../../harness/candidates/load.js';

const SCRIPTS = {
  'scipy-plain': 'scipy_peer.py',
  'scipy-block-jacobi': 'scipy_peer.py --block-jacobi',
  'pysimulators-plain': 'pysimulators_peer.py',
  'pysimulators-coverage': 'pysimulators_peer.py --coverage',
};
export type PeerName = keyof typeof SCRIPTS;

const CALL_TIMEOUT_SECONDS = 4 * 3600;

/** Starts a peer on one core. The default interpreter is that in `POLYMAP_PYTHON`. */
export function loadPeer(name: PeerName, python = process.env.POLYMAP_PYTHON ?? 'python3'): Promise<Candidate> {
  const folder = (path: string): string => fileURLToPath(new URL(path, import.meta.url));
  return loadCandidate(`"$POLYMAP_PYTHON" -B ${SCRIPTS[name]}`, {
    cwd: folder('.'),
    callTimeoutSeconds: CALL_TIMEOUT_SECONDS,
    env: {
      POLYMAP_PYTHON: python,
      PYTHONPATH: ['../../python', '../../fixtures/adapters'].map(folder).join(delimiter),
      // SciPy's sparse products use one core whatever these say; idle threads would only spin and count as CPU time.
      OPENBLAS_NUM_THREADS: '1',
      OMP_NUM_THREADS: '1',
    },
  });
}
