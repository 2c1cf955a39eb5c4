// Answers questions about a scenario until stdin ends. Messages are framed as in the candidates' protocol.
import { InputError } from '../../engine/errors.js';
import { MessageReader, writeMessage, type Message, type WireArray } from '../../harness/candidates/messages.js';
import { MARKER } from '../../harness/candidates/protocol.js';
import { readPointing } from '../../harness/formats/pointing.js';
import { experimentOf } from '../../harness/scenario/experiment.js';
import { loadScenario } from '../../harness/scenario/load.js';
import { pointingMatrix, type PointingMatrix } from '../../jobs/model/pointing-matrix.js';
import { chosenEngine } from '../options.js';
import type { ModelFlags } from './model.js';

export async function run(name: string, flags: ModelFlags): Promise<void> {
  const warnings: string[] = [];
  const warn = (message: string): void => void warnings.push(message);
  const experiment = experimentOf(loadScenario(name), warn);
  const pointing = flags.pointing ? readPointing(flags.pointing, { warn, degrees: flags.degrees }).pointing : undefined;
  let matrix: PointingMatrix | undefined;

  async function answer({ header: { type, detector }, arrays: { x } }: Message): Promise<Partial<Message>> {
    if (type === 'scenario') return { header: { scenario: experiment.scenario } };
    if (type === 'beam') return { arrays: peaksOf(Number(detector)) };
    matrix ??= await pointingMatrix(experiment, await chosenEngine(flags), pointing);
    if (!x) return { header: { shape: matrix.shape } };
    const values = await matrix[type === 'forward' ? 'forward' : 'adjoint'](x.values);
    return { arrays: { y: { shape: [values.length], values } } };
  }

  function peaksOf(detector: number): Record<number, WireArray> {
    const { beams } = experiment;
    if (!(detector in beams)) throw new InputError(`detector is ${detector}, but must be 0 to ${beams.length - 1}.`);
    const rows = beams[detector].map((peaks) => Float64Array.from(peaks.flatMap(({ x, y, weight }) => [x, y, weight])));
    return Object.fromEntries(rows.map((values, f) => [f, { shape: [values.length / 3, 3], values }]));
  }

  const calls: Message[] = [];
  const room = (): number => Math.max(0, ...(matrix?.shape ?? []));
  const reader = new MessageReader({ marker: MARKER, room, onMessage: (call) => calls.push(call) });
  try {
    for await (const chunk of process.stdin) {
      reader.push(chunk as Buffer);
      for (const call of calls.splice(0)) {
        const { header, arrays = {} } = await answer(call);
        writeMessage(process.stdout, '', {
          header: { type: 'reply', warnings: warnings.splice(0), ...header },
          arrays,
        });
      }
    }
  } finally {
    await matrix?.close();
  }
}
