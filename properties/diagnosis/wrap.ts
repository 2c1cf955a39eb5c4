import {
  OPERATION_NAMES,
  type Implementation,
  type OperationName,
  type Operations,
  type Replies,
  type Requests,
} from '../../engine/implementation.js';
import type { Observation } from '../../engine/instrument/observation.js';
import { slipObservation, slipSignal, slipStokes, type Direction, type Slip } from './slips.js';

/** Replacements for some operations, each of which may call the one that it replaces. */
export type Overrides = {
  readonly [Name in OperationName]?: (
    request: Requests[Name],
    inner: (request: Requests[Name]) => Promise<Replies[Name]>,
  ) => Replies[Name] | Promise<Replies[Name]>;
};

/** The implementation with those replacements. It gains no operation that it lacks. */
export function wrap(base: Implementation, overrides: Overrides): Implementation {
  const operations: Partial<Operations> = base;
  const wrapped = <Name extends OperationName>(name: Name): ((request: Requests[Name]) => unknown) | undefined => {
    const [inner, override] = [operations[name], overrides[name]];
    if (!inner || !override) return inner;
    return (request) => override(request, async (changed) => inner(changed));
  };
  return { ...base, ...Object.fromEntries(OPERATION_NAMES.map((name) => [name, wrapped(name)])) };
}

/**
 * With `commit`, an implementation that makes the slip. With `undo`, an adapter that makes one with the slip right.
 * `otherwise` answers where the slip has no meaning, as NESTED has none at nside 3.
 */
export function withSlip(
  base: Implementation,
  slip: Slip,
  direction: Direction,
  otherwise: Operations,
): Implementation {
  const opposite = direction === 'commit' ? 'undo' : 'commit';
  const meaningless = (nside: number): boolean => slip.order !== undefined && !slip.order(nside, 0);
  const observe = (observation: Observation): Observation => slipObservation(slip, direction, observation);
  const inward = (nside: number, signal: Float64Array): Float64Array => slipSignal(slip, opposite, nside, signal);
  const outward = (nside: number, signal: Float64Array): Float64Array => slipSignal(slip, direction, nside, signal);

  /** The operations on an observation differ only in where their signals are. */
  const observing =
    <Request extends { observation: Observation; signal?: Float64Array }, Reply>(
      fallback: (request: Request) => Reply | Promise<Reply>,
      convert: (reply: Reply, reorder: (signal: Float64Array) => Float64Array) => Reply,
      stokesDirection = direction,
    ) =>
    async (request: Request, inner: (request: Request) => Promise<Reply>): Promise<Reply> => {
      const { observation, signal } = request;
      const { nside } = observation;
      if (meaningless(nside)) return fallback(request);
      const stokes = (way: Direction, maps: Float64Array): Float64Array =>
        observation.polarizationAngles ? slipStokes(slip, way, maps) : maps;
      const reply = await inner({
        ...request,
        observation: observe(observation),
        ...(signal && { signal: stokes(opposite, inward(nside, signal)) }),
      });
      return convert(reply, (maps) => outward(nside, stokes(stokesDirection, maps)));
    };
  const asSignal = (reply: Float64Array, reorder: (signal: Float64Array) => Float64Array): Float64Array =>
    reorder(reply);

  return wrap(base, {
    async pixelize(request, inner) {
      const { nside } = request;
      if (meaningless(nside)) return otherwise.pixelize(request);
      const misread = slip.pixelizes ? slip.attitude?.[direction] : undefined;
      const angles = Array.from(
        request.theta,
        (theta, i) => misread?.([theta, request.phi[i], 0]) ?? [theta, request.phi[i]],
      );
      const [theta, phi] = [0, 1].map((column) => Float64Array.from(angles, (row) => row[column]));
      const pixels = await inner({ nside, theta, phi });
      return pixels.map(slip.pixel?.(nside)[direction] ?? ((pixel) => pixel));
    },
    forward: observing(otherwise.forward, (data) => data),
    // What a signal passes through on its way in, the adjoint passes through on its way out.
    adjoint: observing(otherwise.adjoint, asSignal, opposite),
    filter: observing(otherwise.filter, asSignal),
    solve: observing(otherwise.solve, (estimate, reorder) => ({ ...estimate, maps: reorder(estimate.maps) })),
    solveMany: observing(otherwise.solveMany, (estimates, reorder) =>
      estimates.map(({ maps }) => ({ maps: reorder(maps) })),
    ),
    covarianceRow: (request, inner) =>
      observing(otherwise.covarianceRow, asSignal)(request, (changed) => {
        const pixel = slip.pixel?.(changed.observation.nside)[opposite](changed.pixel);
        return inner({ ...changed, pixel: pixel ?? changed.pixel });
      }),
    harmonicBlocks: (request, inner) => inner({ ...request, beam: slip.beam?.(request.beam) ?? request.beam }),
    colors: (request, inner) => inner({ ...request, beam: slip.beam?.(request.beam) ?? request.beam }),
    async colorMaps({ colors, signal }, inner) {
      const nside = Math.round(Math.sqrt(signal.length / colors[0].length / 12));
      return outward(nside, await inner({ colors, signal: inward(nside, signal) }));
    },
  });
}
