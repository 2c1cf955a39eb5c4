// White weights with the baselines taken out, in place on sorted data.

/** As ../noise-filter.ts writes it. Arrays over samples are [detector][padded sample]. */
@unmanaged
class Baselines {
  paddedSamples: u32;
  /** Of one detector. */
  runs: u32;
  terms: u32;
  /** u32 for each sample of one detector. */
  runOf: usize;
  weights: usize;
  /** `terms` f64 for each sample, orthonormal over a run under the weights. */
  shapes: usize;
  /** For each thread, room for an f64 for each run, term and right side. */
  amplitudes: usize;
  threadBytes: u32;
}

export function destripe(detector: u32, thread: u32, own: Baselines, data: usize, width: u32, single: u32): void {
  const values = data + 8 * width * detector * own.paddedSamples;
  const amplitudes = own.amplitudes + thread * own.threadBytes;
  if (single) takeOut<f32>(own, detector, values, amplitudes, 2 * width);
  else takeOut<f64>(own, detector, values, amplitudes, width);
}

function takeOut<Real>(own: Baselines, detector: u32, values: usize, amplitudes: usize, sides: u32): void {
  const samples = own.paddedSamples;
  const terms = own.terms;
  const runOf = own.runOf;
  const weights = own.weights + 8 * detector * samples;
  const shapes = own.shapes + 8 * detector * samples * terms;
  const runBytes = 8 * terms * sides;
  memory.fill(amplitudes, 0, own.runs * runBytes);
  for (let t: u32 = 0, row = values; t < samples; t++, row += sides * sizeof<Real>()) {
    let at = amplitudes + runBytes * load<u32>(runOf + 4 * t);
    for (let j: u32 = 0; j < terms; j++) {
      const factor = load<f64>(weights + 8 * t) * load<f64>(shapes + 8 * (t * terms + j));
      for (let side: u32 = 0; side < sides; side++, at += 8)
        store<f64>(at, load<f64>(at) + factor * <f64>load<Real>(row + side * sizeof<Real>()));
    }
  }
  for (let t: u32 = 0, cell = values; t < samples; t++) {
    const at = amplitudes + runBytes * load<u32>(runOf + 4 * t);
    const weight = load<f64>(weights + 8 * t);
    for (let side: u32 = 0; side < sides; side++, cell += sizeof<Real>()) {
      let left = <f64>load<Real>(cell);
      for (let j: u32 = 0; j < terms; j++)
        left -= load<f64>(shapes + 8 * (t * terms + j)) * load<f64>(at + 8 * (j * sides + side));
      store<Real>(cell, <Real>(weight * left));
    }
  }
}
