import { assertEquals } from "@std/assert";
import { readOutcomes } from "../../scripts/test_summary.ts";
import { test } from "../support/harness.ts";

test("readOutcomes() reads the reports of Deno and of Node", () => {
  const junit = `
    <testcase name="[postgres] &quot;a&quot;" classname="a.ts"></testcase>
    <testcase name="b &amp;quot;c&amp;quot;" time="1" classname="test"/>
    <testcase name="d" classname="test"><skipped type="skipped"/></testcase>
    <testcase name="e" failure="x"><failure type="testCodeFailure"/></testcase>`;
  assertEquals(readOutcomes(junit), [
    { name: '[postgres] "a"', status: "passed" },
    { name: 'b "c"', status: "passed" },
    { name: "d", status: "skipped" },
    { name: "e", status: "failed" },
  ]);
});
