const process = require("node:process");
const mortise = require("@mortise/mortise");
const mainJob = require("./main_job.cjs");

(async () => {
  for (const url of process.argv.slice(2)) await mainJob(mortise, url);
})();
