/** How one test ended. */
export interface Outcome {
  readonly name: string;
  readonly status: "passed" | "failed" | "skipped";
}

const ENTITIES: Record<string, string> = {
  "&quot;": '"',
  "&apos;": "'",
  "&lt;": "<",
  "&gt;": ">",
  "&amp;": "&",
};

/** Reads the outcomes from a JUnit report. */
export function readOutcomes(junit: string): Outcome[] {
  return junit.split("<testcase ").slice(1).map((testCase) => ({
    name: /name="([^"]*)"/.exec(testCase)![1]
      // Node escapes a quote twice.
      .replaceAll("&amp;quot;", "&quot;")
      .replace(/&\w+;/g, (entity) => ENTITIES[entity] ?? entity),
    status: /<(?:failure|error)\b/.test(testCase)
      ? "failed"
      : testCase.includes("<skipped")
      ? "skipped"
      : "passed",
  }));
}

function tally(outcomes: readonly Outcome[]): string {
  return (["passed", "failed", "skipped"] as const).map((status) =>
    `${outcomes.filter((it) => it.status === status).length} ${status}`
  ).join(", ");
}

/** Says what ran on each database, and what was skipped and why. */
export function summarize(outcomes: readonly Outcome[]): string {
  const lines: string[] = [];
  const groups = Map.groupBy(
    outcomes,
    ({ name }) => /^\[(.+?)\]/.exec(name)?.[1] ?? "other",
  );
  for (const [group, members] of groups) {
    lines.push(`  ${group.padEnd(12)} (${tally(members)})`);
    const reasons = Map.groupBy(
      members.filter(({ status }) => status === "skipped"),
      ({ name }) => /\(skipped: (.*)\)$/.exec(name)?.[1] ?? "no reason given",
    );
    for (const [reason, { length }] of reasons) {
      lines.push(`    skipped ${length}: ${reason}`);
    }
  }
  return ["Summary", ...lines, tally(outcomes)].join("\n");
}
