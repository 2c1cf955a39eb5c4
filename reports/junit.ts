import type { MutantsResult, PropertyResult, SeedsResult, VerifyResult } from '../properties/result.js';
import { html as xml, type Html } from './parts/html.js';

export interface TestCase {
  readonly name: string;
  readonly status: PropertyResult['status'];
  readonly seconds?: number;
  readonly message?: string;
  readonly details?: string;
}

export interface TestSuite {
  readonly name: string;
  readonly cases: readonly TestCase[];
}

const ELEMENTS = { failed: 'failure', errored: 'error', skipped: 'skipped' };

/** JUnit XML, as CI servers read it. */
export function junit(suites: readonly TestSuite[]): string {
  const { markup } = xml`<?xml version="1.0" encoding="UTF-8"?>\n<testsuites>\n${suites.map(suite)}</testsuites>\n`;
  // XML 1.0 cannot hold these, even escaped: most control characters, and halves of surrogate pairs.
  return markup.replace(/[^\t\n\r\u0020-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu, '\ufffd');
}

export function verifySuite(result: VerifyResult | MutantsResult | SeedsResult): TestSuite {
  const cases = casesOf(result);
  // A run that tested nothing, or was cut short, must not look green.
  const unexplained =
    result.verdict === 'failed' && !cases.some(({ status }) => status === 'failed' || status === 'errored');
  const message = result.interrupted ? 'The run was interrupted.' : 'No property passed, so nothing was shown.';
  return {
    name: result.command === 'verify' ? result.implementation.name : result.command,
    cases: unexplained ? [...cases, { name: 'run', status: 'failed', message }] : cases,
  };
}

function casesOf(result: VerifyResult | MutantsResult | SeedsResult): TestCase[] {
  const expect = (name: string, held: boolean, message: string): TestCase =>
    held ? { name, status: 'passed' } : { name, status: 'failed', message };
  switch (result.command) {
    case 'verify':
      return result.properties.map(({ id, status, seconds, message, claim, replayCommand, stderr, knownFailure }) =>
        knownFailure !== undefined && status !== 'passed'
          ? { name: id, status: 'skipped', seconds, message: `Known failure: ${knownFailure}` }
          : { name: id, status, seconds, message, details: [claim, replayCommand, stderr].filter(Boolean).join('\n') },
      );
    case 'verify-mutants':
      return [
        ...result.mutants.map(({ id, caughtBy }) =>
          expect(`catches ${id}`, caughtBy.length > 0, 'No property caught it.'),
        ),
        ...result.variants.map(({ id, rejectedBy }) =>
          expect(`passes ${id}`, rejectedBy.length === 0, rejectedBy.join(', ')),
        ),
        ...result.properties.map(({ id, catches }) => expect(`${id} catches a mutant`, catches > 0, 'It caught none.')),
      ];
    case 'verify-seeds':
      return [
        ...result.seeds.map(({ seed, failures }) => expect(`seed ${seed}`, failures.length === 0, failures.join(', '))),
        ...result.uniformity.map(({ id, passed, pValue }) =>
          expect(`${id} has uniform p-values`, passed, `p = ${pValue}`),
        ),
      ];
  }
}

function suite({ name, cases }: TestSuite): Html {
  const count = (wanted: TestCase['status']): number => cases.filter(({ status }) => status === wanted).length;
  const counts = xml`failures="${count('failed')}" errors="${count('errored')}" skipped="${count('skipped')}"`;
  const items = cases.map(({ name: test, status, seconds = 0, message, details }) => {
    const tag = status !== 'passed' && ELEMENTS[status];
    const outcome = tag && xml`<${tag} message="${message}">${status !== 'skipped' && details}</${tag}>`;
    return xml`    <testcase classname="polymap" name="${test}" time="${seconds.toFixed(3)}">${outcome}</testcase>\n`;
  });
  return xml`  <testsuite name="${name}" tests="${cases.length}" ${counts}>\n${items}  </testsuite>\n`;
}
