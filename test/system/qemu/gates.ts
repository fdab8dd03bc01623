// Copies of the module in guest/gate.c, each under its own name.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { applyEdits } from '../../../src/module/edit.js';

export const GATES = Array.from({ length: 8 }, (_, index) => `gate${index}`);

export function addGates({ tree }: { tree: string }) {
  for (const rename of GATES) {
    const gate = readFileSync(join(tree, 'extra/gate.ko'));
    writeFileSync(join(tree, `extra/${rename}.ko`), applyEdits(gate, { rename }));
  }
}
