/* The system calls on files. No signal has a handler, so none of them is interrupted. */
#include "host.h"

#include <dirent.h>
#include <errno.h>
#include <limits.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static JSValue number_or_errno(JSContext *ctx, int64_t result) {
  return result < 0 ? throw_errno(ctx, errno) : JS_NewInt64(ctx, result);
}

/* Defines a function whose first argument is a path, given as a string or as bytes. */
#define PATH_FUNCTION(name) \
  static JSValue name##_at(JSContext *ctx, const char *path, JSValueConst *argv); \
  HOST_FUNCTION(name) { \
    char *path = c_string_of(ctx, argv[0]); \
    JSValue result = path ? name##_at(ctx, path, argv) : JS_EXCEPTION; \
    free(path); \
    return result; \
  } \
  static JSValue name##_at(JSContext *ctx, const char *path, JSValueConst *argv __attribute__((unused)))

PATH_FUNCTION(open_file) {
  return number_or_errno(ctx, open(path, int_of(ctx, argv[1]) | O_CLOEXEC, int_of(ctx, argv[2])));
}

HOST_FUNCTION(close_file) { return number_or_errno(ctx, close(int_of(ctx, argv[0]))); }

HOST_FUNCTION(read_file) {
  size_t size;
  int64_t position;
  int fd = int_of(ctx, argv[0]);
  uint8_t *bytes = JS_ToInt64(ctx, &position, argv[4]) ? NULL : bytes_of(ctx, argv[1], argv[2], argv[3], &size);
  if (!bytes) return JS_EXCEPTION;
  return number_or_errno(ctx, position < 0 ? read(fd, bytes, size) : pread(fd, bytes, size, position));
}

HOST_FUNCTION(write_file) {
  size_t size;
  int fd = int_of(ctx, argv[0]);
  const uint8_t *bytes = bytes_of(ctx, argv[1], argv[2], argv[3], &size);
  if (!bytes) return JS_EXCEPTION;
  /* Node would have /dev/null there. */
  return number_or_errno(ctx, was_closed(fd) ? (ssize_t)size : write(fd, bytes, size));
}

static JSValue describe(JSContext *ctx, const struct stat *s, bool exact) {
  const struct timespec *times[] = {&s->st_mtim, &s->st_ctim};
  const uint64_t numbers[] = {s->st_mode, s->st_size, s->st_rdev, s->st_dev, s->st_ino};
  JSValue fields[COUNT_OF(numbers) + COUNT_OF(times)], *next = fields;
  for (size_t i = 0; i < COUNT_OF(numbers); i++)
    *next++ = exact ? JS_NewBigUint64(ctx, numbers[i]) : JS_NewNumber(ctx, numbers[i]);
  for (size_t i = 0; i < COUNT_OF(times); i++) {
    *next++ = exact ? JS_NewBigInt64(ctx, (uint64_t)times[i]->tv_sec * 1000000000 + times[i]->tv_nsec)
                    : JS_NewNumber(ctx, times[i]->tv_sec * 1e9 + times[i]->tv_nsec);
  }
  return JS_NewArrayFrom(ctx, COUNT_OF(fields), fields);
}

PATH_FUNCTION(stat_path) {
  struct stat s;
  if ((JS_ToBool(ctx, argv[1]) ? stat : lstat)(path, &s) == 0) return describe(ctx, &s, JS_ToBool(ctx, argv[2]));
  bool missing = errno == ENOENT || errno == ENOTDIR;
  return missing && JS_ToBool(ctx, argv[3]) ? JS_UNDEFINED : throw_errno(ctx, errno);
}

HOST_FUNCTION(stat_descriptor) {
  struct stat s;
  return fstat(int_of(ctx, argv[0]), &s) == 0 ? describe(ctx, &s, JS_ToBool(ctx, argv[1])) : throw_errno(ctx, errno);
}

static JSValue new_bytes(JSContext *ctx, const char *text) {
  return JS_NewArrayBufferCopy(ctx, (const uint8_t *)text, strlen(text));
}

/* Some file systems leave the type out of a directory's entries. */
static mode_t type_of(DIR *directory, const struct dirent *entry) {
  struct stat s;
  if (entry->d_type != DT_UNKNOWN) return DTTOIF(entry->d_type);
  return fstatat(dirfd(directory), entry->d_name, &s, AT_SYMLINK_NOFOLLOW) == 0 ? s.st_mode : 0;
}

PATH_FUNCTION(list_directory) {
  DIR *directory = opendir(path);
  if (!directory) return throw_errno(ctx, errno);
  JSValue entries = JS_NewArray(ctx);
  uint32_t count = 0;
  for (const struct dirent *entry; errno = 0, (entry = readdir(directory));) {
    if (strcmp(entry->d_name, ".") == 0 || strcmp(entry->d_name, "..") == 0) continue;
    JSValue pair[] = {new_bytes(ctx, entry->d_name), JS_NewUint32(ctx, type_of(directory, entry))};
    JS_SetPropertyUint32(ctx, entries, count++, JS_NewArrayFrom(ctx, COUNT_OF(pair), pair));
  }
  int failure = errno;
  closedir(directory);
  if (!failure) return entries;
  JS_FreeValue(ctx, entries);
  return throw_errno(ctx, failure);
}

PATH_FUNCTION(read_link) {
  char target[PATH_MAX + 1] = {0};
  return readlink(path, target, PATH_MAX) < 0 ? throw_errno(ctx, errno) : new_bytes(ctx, target);
}

PATH_FUNCTION(real_path) {
  char resolved[PATH_MAX];
  return realpath(path, resolved) ? new_bytes(ctx, resolved) : throw_errno(ctx, errno);
}

PATH_FUNCTION(make_directory) { return number_or_errno(ctx, mkdir(path, int_of(ctx, argv[1]))); }

HOST_FUNCTION(is_terminal) { return JS_NewBool(ctx, isatty(int_of(ctx, argv[0]))); }

HOST_FUNCTION(was_closed_at_start) { return JS_NewBool(ctx, was_closed(int_of(ctx, argv[0]))); }

#define CONSTANT(name) JS_PROP_INT32_DEF(#name, name, 0)

void add_file_functions(JSContext *ctx, JSValueConst system) {
  static const JSCFunctionListEntry FLAGS[] = {
      CONSTANT(O_RDONLY), CONSTANT(O_WRONLY),   CONSTANT(O_CREAT),    CONSTANT(O_TRUNC),
      CONSTANT(O_NOCTTY), CONSTANT(O_NONBLOCK), CONSTANT(O_NOFOLLOW),
  };
  static const JSCFunctionListEntry FUNCTIONS[] = {
      JS_OBJECT_DEF("openFlags", FLAGS, COUNT_OF(FLAGS), 0),
      JS_CFUNC_DEF("open", 3, open_file),
      JS_CFUNC_DEF("close", 1, close_file),
      JS_CFUNC_DEF("read", 5, read_file),
      JS_CFUNC_DEF("write", 4, write_file),
      JS_CFUNC_DEF("stat", 4, stat_path),
      JS_CFUNC_DEF("fstat", 2, stat_descriptor),
      JS_CFUNC_DEF("listDirectory", 1, list_directory),
      JS_CFUNC_DEF("readLink", 1, read_link),
      JS_CFUNC_DEF("realPath", 1, real_path),
      JS_CFUNC_DEF("makeDirectory", 2, make_directory),
      JS_CFUNC_DEF("isTerminal", 1, is_terminal),
      JS_CFUNC_DEF("wasClosed", 1, was_closed_at_start),
  };
  JS_SetPropertyFunctionList(ctx, system, FUNCTIONS, COUNT_OF(FUNCTIONS));
}
