/*
 * stopwatch PROGRAM ARG...: runs it, and writes "MILLISECONDS PEAK_KIB STATUS" to descriptor 3.
 * Node takes milliseconds to start a child, which would hide the difference between two fast programs.
 */
#include <spawn.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <time.h>

extern char **environ;

static double now_ms(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec * 1e3 + time.tv_nsec / 1e6;
}

int main(int argc, char **argv) {
  if (argc < 2) return 2;
  pid_t child;
  int status;
  struct rusage usage;
  double start = now_ms();
  int error = posix_spawn(&child, argv[1], NULL, NULL, argv + 1, environ);
  if (error != 0) {
    fprintf(stderr, "%s: %s\n", argv[1], strerror(error));
    return 1;
  }
  if (wait4(child, &status, 0, &usage) < 0) return 1;
  double elapsed = now_ms() - start;
  dprintf(3, "%.3f %ld %d", elapsed, usage.ru_maxrss, WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status));
  return 0;
}
