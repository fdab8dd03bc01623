/*
 * gate FILE COUNT COMMAND...
 *
 * Runs COMMAND, and makes every process that opens or executes FILE wait until COUNT of them are waiting.
 * This makes requests simultaneous however fast or slow the machine is. It prints the number that waited.
 */
#define _GNU_SOURCE
#include <err.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

/* /proc/locks marks each process that waits for a lease with an arrow. */
static int count_waiting(void) {
  FILE *locks = fopen("/proc/locks", "r");
  if (!locks) err(1, "/proc/locks");
  int count = 0;
  for (char line[512]; fgets(line, sizeof line, locks);) count += strstr(line, "-> LEASE") != NULL;
  fclose(locks);
  return count;
}

int main(int argc, char **argv) {
  if (argc < 4) errx(2, "usage: gate FILE COUNT COMMAND...");
  /* The kernel sends this signal to ask for the lease back. */
  signal(SIGIO, SIG_IGN);
  int file = open(argv[1], O_RDONLY | O_CLOEXEC);
  if (file < 0 || fcntl(file, F_SETLEASE, F_WRLCK) < 0) err(1, "%s", argv[1]);

  pid_t child = fork();
  if (child < 0) err(1, "fork");
  if (child == 0) {
    execvp(argv[3], argv + 3);
    err(1, "%s", argv[3]);
  }
  int waiting;
  while ((waiting = count_waiting()) < atoi(argv[2]) && waitpid(child, NULL, WNOHANG) == 0) usleep(100000);
  fcntl(file, F_SETLEASE, F_UNLCK);
  wait(NULL);
  printf("%d\n", waiting);
  return 0;
}
