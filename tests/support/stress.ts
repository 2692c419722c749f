import process from "node:process";

/** Whether `MORTISE_STRESS=1` asks for the long versions of the fault tests. */
const isStress = process.env.MORTISE_STRESS === "1";

/** The size of a test: `quick` in the usual run, `long` under stress. */
export function size(quick, long) {
  return isStress ? long : quick;
}
