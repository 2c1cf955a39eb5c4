import { expect, test } from 'vitest';
import { requestsOf } from './requests.js';

const needs = { cores: 2, bytes: 2 ** 30, seconds: 90 };

test.each([
  [[], {}, '--cpus-per-task=2 --mem=1024M --time=2'],
  [['--mem-per-cpu=1G', '-t5'], {}, '--cpus-per-task=2'],
  [['--exclusive', '--constraint=a', '--time-min=1'], {}, '--mem=1024M --time=2'],
  [[], { SBATCH_TIMELIMIT: '9', SBATCH_MEM_PER_NODE: '1G', SBATCH_ACCOUNT: 'a' }, '--cpus-per-task=2'],
])("the user's %j and %j leave %s", (flags, env, expected) => {
  expect(requestsOf(needs, flags, env).join(' ')).toBe(expected);
});
