import { defineCommand } from '../command.js';
import { LSMOD } from '../loaded-table.js';

export const command = defineCommand({ ...LSMOD, name: 'kmod', usage: ['kmod list [OPTION]...'] });
