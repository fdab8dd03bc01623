/* This process, and the programs that it starts. */
#include "host.h"

#include <errno.h>
#include <limits.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/utsname.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

static JSValue new_text(JSContext *ctx, const char *text) { return new_utf8_string(ctx, text, strlen(text)); }

static JSValue new_list(JSContext *ctx, char **strings) {
  JSValue list = JS_NewArray(ctx);
  for (uint32_t i = 0; strings && strings[i]; i++) JS_SetPropertyUint32(ctx, list, i, new_text(ctx, strings[i]));
  return list;
}

static void free_list(char **strings) {
  for (char **each = strings; each && *each; each++) free(*each);
  free(strings);
}

static char **list_of(JSContext *ctx, JSValueConst array) {
  int64_t count;
  if (JS_GetLength(ctx, array, &count)) return NULL;
  char **strings = calloc(count + 1, sizeof *strings);
  if (!strings) JS_ThrowOutOfMemory(ctx);
  for (int64_t i = 0; strings && i < count; i++) {
    JSValue item = JS_GetPropertyInt64(ctx, array, i);
    strings[i] = c_string_of(ctx, item);
    JS_FreeValue(ctx, item);
    if (!strings[i]) return free_list(strings), NULL;
  }
  return strings;
}

HOST_FUNCTION(working_directory) {
  char path[PATH_MAX];
  return getcwd(path, sizeof path) ? new_text(ctx, path) : throw_errno(ctx, errno);
}

HOST_FUNCTION(kernel_release) {
  struct utsname names;
  return uname(&names) == 0 ? new_text(ctx, names.release) : throw_errno(ctx, errno);
}

/* Unlike /proc/self/exe, this needs no /proc. */
HOST_FUNCTION(started_as) { return new_text(ctx, (const char *)getauxval(AT_EXECFN)); }

HOST_FUNCTION(signal_name) {
  const char *name = sigabbrev_np(int_of(ctx, argv[0]));
  return name ? JS_NewString(ctx, name) : JS_UNDEFINED;
}

HOST_FUNCTION(exit_process) { exit(int_of(ctx, argv[0])); }

HOST_FUNCTION(execute) {
  char **arguments = list_of(ctx, argv[0]);
  if (!arguments) return JS_EXCEPTION;
  if (arguments[0]) execv(arguments[0], arguments);
  JSValue error = throw_errno(ctx, errno);
  free_list(arguments);
  return error;
}

/* Returns an errno. As in Node, the child starts with no signal ignored or blocked. */
static int spawn_child(pid_t *child, char **arguments, char **environment) {
  posix_spawnattr_t settings;
  sigset_t all, none;
  sigfillset(&all);
  sigemptyset(&none);
  /* If our caller ignores SIGCHLD, the kernel would throw the child's status away. */
  signal(SIGCHLD, SIG_DFL);
  posix_spawnattr_init(&settings);
  posix_spawnattr_setsigdefault(&settings, &all);
  posix_spawnattr_setsigmask(&settings, &none);
  posix_spawnattr_setflags(&settings, POSIX_SPAWN_SETSIGDEF | POSIX_SPAWN_SETSIGMASK);
  int failure = posix_spawn(child, arguments[0], NULL, &settings, arguments, environment);
  posix_spawnattr_destroy(&settings);
  return failure;
}

static int64_t run_wait(call *c) {
  int status;
  if (waitpid(c->number, &status, 0) < 0) return EXIT_FAILURE;
  return WIFSIGNALED(status) ? -WTERMSIG(status) : WEXITSTATUS(status);
}

HOST_FUNCTION(run_program) {
  char **arguments = list_of(ctx, argv[0]), **environment = arguments ? list_of(ctx, argv[1]) : NULL;
  JSValue result = JS_EXCEPTION;
  if (environment) {
    pid_t child;
    int failure = arguments[0] ? spawn_child(&child, arguments, environment) : EINVAL;
    result = failure ? throw_errno(ctx, failure) : start_in_background(ctx, &(call){.run = run_wait, .number = child}, 0, NULL);
  }
  free_list(arguments);
  free_list(environment);
  return result;
}

static int64_t run_sleep(call *c) {
  return nanosleep(&(struct timespec){c->number / 1000, c->number % 1000 * 1000000L}, NULL);
}

HOST_FUNCTION(sleep_for) {
  return start_in_background(ctx, &(call){.run = run_sleep, .number = int_of(ctx, argv[0])}, 0, NULL);
}

void add_process_functions(JSContext *ctx, JSValueConst system, char **arguments) {
  static const JSCFunctionListEntry FUNCTIONS[] = {
      JS_CFUNC_DEF("workingDirectory", 0, working_directory),
      JS_CFUNC_DEF("kernelRelease", 0, kernel_release),
      JS_CFUNC_DEF("startedAs", 0, started_as),
      JS_CFUNC_DEF("signalName", 1, signal_name),
      JS_CFUNC_DEF("exit", 1, exit_process),
      JS_CFUNC_DEF("execute", 1, execute),
      JS_CFUNC_DEF("runProgram", 2, run_program),
      JS_CFUNC_DEF("sleep", 1, sleep_for),
  };
  JS_SetPropertyFunctionList(ctx, system, FUNCTIONS, COUNT_OF(FUNCTIONS));
  JS_SetPropertyStr(ctx, system, "arguments", new_list(ctx, arguments));
  JS_SetPropertyStr(ctx, system, "environment", new_list(ctx, environ));
}
