// Reads the kernel's own record of who asked for a module and who loaded it.

/** Such as ` modprobe-97  [000] .....  3.51: module_load: veth`. */
const EVENT = /^ *.+?-(\d+) +\[\d+\] \S+ +[\d.]+: (\w+): (.*)$/gm;

export function readTrace(text: string) {
  const programs = new Map<string, string>();
  const unanswered = new Map<string, { name: string; status?: number }>();
  /** For each module, the files of the programs that gave it to the kernel. */
  const loaders: Record<string, string[]> = {};
  /** The status is that of modprobe, as the kernel received it. */
  const requests: { name: string; status?: number }[] = [];

  for (const [, pid, event, details] of text.matchAll(EVENT)) {
    if (event === 'sched_process_exec') {
      programs.set(pid, /^filename=(\S+)/.exec(details)[1]);
    } else if (event === 'module_load') {
      (loaders[details.split(' ')[0]] ??= []).push(programs.get(pid) ?? 'a forked process');
    } else if (event === 'module_request') {
      requests.push({ name: details.split(' ')[0] });
      unanswered.set(pid, requests.at(-1));
    } else if (event === 'request_answered' && unanswered.has(pid)) {
      unanswered.get(pid).status = Number(/status=(-?\d+)/.exec(details)[1]);
      unanswered.delete(pid);
    }
  }
  return { loaders, requests };
}
