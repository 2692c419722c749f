import { assertEquals } from "@std/assert";
import * as fc from "npm:fast-check@4.3.0";
import { Semaphore } from "../../../conn/base/semaphore.ts";
import { test } from "../../support/harness.ts";

test("a semaphore's line behaves as a list does", () => {
  const steps = fc.array(
    fc.tuple(fc.constantFrom("last", "next", "leave", "release"), fc.nat()),
    { size: "large" },
  );
  const agrees = fc.property(steps, (steps) => {
    const semaphore = new Semaphore(0);
    const [line, served, expected] = [[], [], []];
    steps.forEach(([step, place], job) => {
      if (step === "last" || step === "next") {
        const isNext = step === "next";
        const leave = semaphore.enqueue(() => served.push(job), job, isNext);
        line.splice(isNext ? 0 : line.length, 0, { job, leave });
      } else if (line.length === 0) return;
      else if (step === "leave") line.splice(place % line.length, 1)[0].leave();
      else {
        semaphore.release();
        expected.push(line.shift().job);
      }
      const jobs = line.slice(0, 3).map((it) => it.job);
      assertEquals([semaphore.jobsInFront(3), served], [jobs, expected]);
    });
  });
  fc.assert(agrees, { seed: 15 });
});
