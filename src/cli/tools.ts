/** The commands that can also be called by their own name, through a link or a copy. */
export const TOOL_NAMES: readonly string[] = ['modprobe', 'depmod', 'modinfo', 'lsmod', 'insmod', 'rmmod'];
