// Plants each fault that shows only at size, in other units or on a real scan in the NumPy example, and prints what a default `verify` says of it.
//
//     npx tsx scripts/size-faults.ts [--quick] [ID...]
//
// `--quick` runs only the property that should catch each. An id may also name a right variant, which must pass.
import { parseArgs } from 'node:util';
import { FAULTS, RIGHT } from '../fixtures/candidates/at-size.testkit.js';
import { verifyEdited } from '../fixtures/candidates/edits.testkit.js';
import { findingLine, isFailure } from '../properties/result.js';
import { sizesCovered } from '../reports/pages/verify-ladder.js';

const options = { quick: { type: 'boolean' }, seed: { type: 'string', default: '1' } } as const;
const { values, positionals } = parseArgs({ options, allowPositionals: true });
const known = [...FAULTS.map(({ id }) => id), ...Object.keys(RIGHT)];
const unknown = positionals.find((id) => !known.includes(id));
if (unknown !== undefined) throw new Error(`There is no "${unknown}". There are: ${known.join(', ')}.`);

for (const id of positionals.length > 0 ? positionals : known) {
  const fault = FAULTS.find((one) => one.id === id);
  const result = await verifyEdited(fault?.edits ?? RIGHT[id], {
    only: values.quick ? [fault?.caughtBy ?? 'ladder'] : undefined,
    seed: Number(values.seed),
  });
  const failures = result.properties.filter(isFailure);
  const held = fault ? result.diagnosis.some(({ message }) => fault.says.test(message)) : result.verdict === 'passed';
  if (!held) process.exitCode = 1;
  const lines = [
    `${held ? 'ok' : 'NOT OK'} ${id} (${Math.round(result.seconds)} s): ${result.verdict} ${failures.map((one) => one.id).join(', ')}`,
    ...result.diagnosis.map(findingLine),
    ...(fault ? [] : [sizesCovered(result), ...failures.map(({ message }) => message)]),
  ];
  console.log(lines.join('\n    '));
}
