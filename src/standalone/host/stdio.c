/* The kernel starts modprobe with no open descriptors, and perhaps before there is a /dev/null to put in their place. */
#include "host.h"

#include <fcntl.h>

static bool closed[3];

/* Keeps a file that we open from becoming stdout. A program that we start finds the descriptor closed again. */
void reserve_closed_stdio(void) {
  for (int fd = 0; fd < 3; fd++) closed[fd] = fcntl(fd, F_GETFD) < 0 && open("/", O_PATH | O_CLOEXEC) == fd;
}

bool was_closed(int fd) { return fd >= 0 && fd < 3 && closed[fd]; }
