// The options that choose a tree, for modprobe and the commands that share its options.
import { openTree, type ModuleTree } from '../../tree/tree.js';
import { imageRoot } from '../environment.js';
import { type Arguments, CONFIG, DIRNAME, RELEASE } from './options.js';

export const TREE_OPTIONS = { config: CONFIG, dirname: DIRNAME, release: RELEASE };

export function chosenTree(args: Pick<Arguments<keyof typeof TREE_OPTIONS>, 'value' | 'list'>): ModuleTree {
  return openTree({
    root: imageRoot(),
    release: args.value('release'),
    baseDirectory: args.value('dirname'),
    configPaths: args.list('config'),
  });
}
