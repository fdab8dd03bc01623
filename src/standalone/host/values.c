/* Conversions between JavaScript values and C values. */
#include "host.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

/* An error like Node's, with the errno's name as its code. */
JSValue throw_errno(JSContext *ctx, int number) {
  const char *name = number == ENOTSUP ? "ENOTSUP" : strerrorname_np(number);
  JSValue error = JS_NewError(ctx);
  if (JS_IsException(error)) return error;
  JS_SetPropertyStr(ctx, error, "code", JS_NewString(ctx, name ? name : "EIO"));
  JS_SetPropertyStr(ctx, error, "message", JS_NewString(ctx, strerror(number)));
  return JS_Throw(ctx, error);
}

int32_t int_of(JSContext *ctx, JSValueConst value) {
  int32_t number = 0;
  JS_ToInt32(ctx, &number, value);
  return number;
}

char *c_string_of(JSContext *ctx, JSValueConst value) {
  size_t size;
  bool is_string = JS_IsString(value);
  const char *bytes = is_string ? JS_ToCStringLen(ctx, &size, value) : (const char *)JS_GetUint8Array(ctx, &size, value);
  if (!bytes) return NULL;
  bool has_nul = memchr(bytes, 0, size) != NULL;
  char *copy = has_nul ? NULL : strndup(bytes, size);
  if (is_string) JS_FreeCString(ctx, bytes);
  if (!copy) throw_errno(ctx, has_nul ? EINVAL : ENOMEM);
  return copy;
}

uint8_t *bytes_of(JSContext *ctx, JSValueConst array, JSValueConst start, JSValueConst end, size_t *size) {
  int64_t from, to;
  size_t length;
  if (JS_ToInt64(ctx, &from, start) || JS_ToInt64(ctx, &to, end)) return NULL;
  uint8_t *bytes = JS_GetUint8Array(ctx, &length, array);
  if (!bytes) return NULL;
  if (from < 0 || to < from || (uint64_t)to > length) {
    JS_ThrowRangeError(ctx, "the range is outside the buffer");
    return NULL;
  }
  *size = to - from;
  return bytes + from;
}
