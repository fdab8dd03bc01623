// Importing this file replaces the process with the Node program. The build puts it in place of each part that the
// executable leaves out, so the command starts again from the beginning, before it has printed anything.
import { dirname } from 'node:path';
import { TOOL_NAMES } from '../cli/tools.js';
import { tryStat } from '../io/files.js';
import { Buffer } from './node/buffer.js';
import { system } from './system.js';

const NODE_PROGRAM = 'kmod-ts';

/** A relative entry would let the working directory choose the program. */
function onPath(program: string): string[] {
  const directories = (process.env.PATH ?? '').split(':').filter((directory) => directory.startsWith('/'));
  return directories.map((directory) => `${directory}/${program}`);
}

/** The package that the executable is in, then the script that `kmod links` put beside it, then the PATH. */
function waysToStartNode(): string[][] {
  const directory = dirname(new Buffer(system.realPath(system.startedAs())).toString());
  const script = `${dirname(dirname(directory))}/bin/kmod.cjs`;
  const isInPackage = dirname(directory).endsWith('/prebuilds') && tryStat(script) !== undefined;
  return [
    ...(isInPackage ? onPath('node').map((node) => [node, script]) : []),
    ...[`${directory}/${NODE_PROGRAM}`, ...onPath(NODE_PROGRAM)].map((program) => [program]),
  ];
}

const [calledAs = 'kmod', ...args] = system.arguments;
const tool = TOOL_NAMES.find((name) => `/${calledAs}`.endsWith(`/${name}`));
const words = tool === undefined ? args : [tool, ...args];
for (const way of waysToStartNode()) {
  try {
    system.execute([...way, ...words]);
  } catch {
    // It is missing, or its interpreter is. The next way may work.
  }
}

const usesFake = (process.env.KMOD_BACKEND || 'linux') !== 'linux';
const subject = usesFake ? `KMOD_BACKEND=${process.env.KMOD_BACKEND}` : 'this command';
const line = Buffer.from(
  `${tool ?? 'kmod'}: ERROR: ${subject} needs Node and the ${NODE_PROGRAM} program, which were not found\n`,
);
system.write(2, line, 0, line.length);
system.exit(1);
