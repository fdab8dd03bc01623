// Packing and installing the project with npm, away from the checkout, whose dist/ other tests are running from.
import { cpSync, mkdirSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { mustRun, PROJECT, scratch } from './run.js';

const NOT_SOURCE = ['.git', 'node_modules', 'dist', 'demo'];

/** It keeps the tester's environment, which may say how the registry is reached. */
export function npm(args: string[], cwd: string, env: Record<string, string> = {}): Promise<string> {
  const quick = ['--prefer-offline', '--no-audit', '--no-fund'];
  return mustRun(['npm', ...args, ...quick], { cwd, env: { ...process.env, NODE_ENV: undefined, ...env } });
}

/** A new repository whose one commit is the checkout as it stands, committed or not. */
export async function snapshotRepository(): Promise<string> {
  const cwd = scratch();
  cpSync(PROJECT, cwd, { recursive: true, filter: (path) => !NOT_SOURCE.includes(relative(PROJECT, path)) });
  await mustRun(['git', 'init'], { cwd });
  await mustRun(['git', 'add', '--all'], { cwd });
  await mustRun(['git', '-c', 'user.name=Test', '-c', 'user.email=test@invalid', 'commit', '-m', 'Snapshot'], { cwd });
  return cwd;
}

export interface Installation {
  /** npm's prefix, or the project that depends on us. */
  home: string;
  /** The package's own folder. */
  directory: string;
  /** The command that npm linked. */
  kmod: string;
}

export async function installGlobally(args: string[], { env = {}, home = scratch() } = {}): Promise<Installation> {
  await npm(['install', '--global', '--prefix', home, ...args], scratch(), env);
  return { home, directory: join(home, 'lib/node_modules/kmod-ts'), kmod: join(home, 'bin/kmod') };
}

export async function installAsDependency(args: string[]): Promise<Installation> {
  // The space is for the quoting of paths.
  const home = join(scratch(), 'a project');
  mkdirSync(home);
  writeFileSync(join(home, 'package.json'), '{ "private": true }\n');
  await npm(['install', ...args], home);
  return { home, directory: join(home, 'node_modules/kmod-ts'), kmod: join(home, 'node_modules/.bin/kmod') };
}
