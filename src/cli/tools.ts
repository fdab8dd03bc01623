/** The commands that also answer to their own name, through a link or a copy. */
export const TOOL_NAMES: readonly string[] = ['modprobe', 'depmod', 'modinfo', 'lsmod', 'insmod', 'rmmod'];
