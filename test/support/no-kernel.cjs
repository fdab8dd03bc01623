// Preloaded into a run that uses the Linux backend. It replaces the addon, so that no system call can load or unload a
// module. An attempt ends the process with a status that no test expects.
const { writeSync } = require('node:fs');

const forbidden = (name) => () => {
  writeSync(2, `the test reached the system call ${name}\n`);
  process.exit(99);
};

process.dlopen = (module) => {
  module.exports = { hasDecoder: () => 0 };
  for (const name of ['finitModule', 'initModule', 'deleteModule', 'syslog']) module.exports[name] = forbidden(name);
};
