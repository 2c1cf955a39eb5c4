// What the reason for which a task is pending says of its prospects.

/** The job as it was submitted cannot run, however empty the cluster gets. */
const PERMANENT = [
  /^Partition(NodeLimit|TimeLimit|Config)|^BadConstraints|^MaxMemPerLimit/,
  /^QOSMin|^(QOS|Assoc)Max\w*Per(Job|Node)/,
  /^(QOS|Account)NotAllowed|^DependencyNeverSatisfied|^ReservationDeleted|^JobHoldMaxRequeue/,
];
/** A sound job too may show these, until the scheduler has looked at it again. */
const PERMANENT_IF_LASTING = /^Invalid(Account|QOS)/;
const ORDINARY = /^(None|Priority|Resources|JobArrayTaskLimit|BeginTime|Prolog)$/;
const LASTING_MILLISECONDS = 300_000;

/** `unusual`: it may end by itself or take a person, as a hold, a drained node or a limit for all of a user's jobs. */
export function outlookOf(reason: string, milliseconds: number): 'never' | 'unusual' | 'ordinary' {
  if (PERMANENT.some((pattern) => pattern.test(reason))) return 'never';
  if (ORDINARY.test(reason) || milliseconds < LASTING_MILLISECONDS) return 'ordinary';
  return PERMANENT_IF_LASTING.test(reason) ? 'never' : 'unusual';
}
