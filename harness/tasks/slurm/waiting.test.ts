import { expect, test } from 'vitest';
import { outlookOf } from './waiting.js';

const [SECOND, HOUR] = [1000, 3_600_000];

test.each([
  [
    ['never', 'never'],
    `PartitionNodeLimit PartitionTimeLimit PartitionConfig BadConstraints QOSMinCpuNotSatisfied QOSMinGRES QOSMinMemory
    QOSMaxWallDurationPerJobLimit QOSMaxMemoryPerNode AssocMaxCpuPerJobLimit MaxMemPerLimit QOSNotAllowed
    AccountNotAllowed DependencyNeverSatisfied ReservationDeleted`,
  ],
  [['ordinary', 'never'], 'InvalidAccount InvalidQOS'],
  [
    ['ordinary', 'unusual'],
    'JobHeldAdmin PartitionDown ReqNodeNotAvail Dependency QOSMaxJobsPerUserLimit QOSMaxNodePerUserLimit AssocGrpCPUMinutesLimit',
  ],
  [['ordinary', 'ordinary'], 'None Priority Resources JobArrayTaskLimit'],
])('the outlook at first and after an hour is %j', (expected, reasons) => {
  for (const reason of reasons.split(/\s+/))
    expect([outlookOf(reason, SECOND), outlookOf(reason, HOUR)], reason).toEqual(expected);
});
