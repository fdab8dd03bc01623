/* Starts the engine, and runs the bytecode that the build has embedded. */
#include "host.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static JSValue read_module(JSContext *ctx, const embedded_module *module) {
  return JS_ReadObject(ctx, module->bytecode, module->size, JS_READ_OBJ_BYTECODE);
}

static JSModuleDef *load_module(JSContext *ctx, const char *name, void *unused) {
  (void)unused;
  for (const embedded_module *module = EMBEDDED_MODULES; module->name; module++) {
    if (strcmp(module->name, name) != 0) continue;
    JSValue loaded = read_module(ctx, module);
    if (JS_IsException(loaded)) return NULL;
    /* The context keeps its own reference. */
    JS_FreeValue(ctx, loaded);
    return JS_VALUE_GET_PTR(loaded);
  }
  JS_ThrowReferenceError(ctx, "the executable has no module '%s'", name);
  return NULL;
}

/* Only the ECMAScript built-ins, without the parser: nothing is compiled at run time but regular expressions. */
static JSContext *new_context(JSRuntime *runtime) {
  JSContext *ctx = JS_NewContextRaw(runtime);
  bool failed = !ctx || JS_AddIntrinsicBaseObjects(ctx) || JS_AddIntrinsicDate(ctx) || JS_AddIntrinsicRegExp(ctx) ||
                JS_AddIntrinsicJSON(ctx) || JS_AddIntrinsicMapSet(ctx) || JS_AddIntrinsicTypedArrays(ctx) ||
                JS_AddIntrinsicPromise(ctx) || JS_AddPerformance(ctx);
  return failed ? NULL : ctx;
}

static void add_system(JSContext *ctx, char **arguments) {
  JSValue system = JS_NewObject(ctx), global = JS_GetGlobalObject(ctx);
  add_file_functions(ctx, system);
  add_text_functions(ctx, system);
  add_process_functions(ctx, system, arguments);
  add_native_calls(ctx, system);
  JS_SetPropertyStr(ctx, global, "hostSystem", system);
  JS_FreeValue(ctx, global);
}

static int fail(const char *cause) {
  fprintf(stderr, "kmod: FATAL: internal error: %s (a bug in kmod-ts)\n", cause ? cause : "out of memory");
  return EXIT_FAILURE;
}

/* The program ends itself with process.exit(), so returning from the loop is a failure. */
int main(int count, char **arguments) {
  (void)count;
  reserve_closed_stdio();
  /* As in Node, these come back as errors from write(). */
  signal(SIGPIPE, SIG_IGN);
  signal(SIGXFSZ, SIG_IGN);

  JSRuntime *runtime = new_runtime();
  JSContext *ctx = runtime ? new_context(runtime) : NULL;
  if (!ctx) return fail(NULL);
  JS_SetCanBlock(runtime, true);
  JS_SetModuleLoaderFunc(runtime, NULL, load_module, NULL);
  add_system(ctx, arguments);

  JSValue entry = read_module(ctx, EMBEDDED_MODULES);
  JSValue result = JS_IsException(entry) || JS_ResolveModule(ctx, entry) < 0 ? JS_EXCEPTION : JS_EvalFunction(ctx, entry);
  if (JS_IsException(result) || !run_loop(ctx)) return fail(JS_ToCString(ctx, JS_GetException(ctx)));
  if (JS_PromiseState(ctx, result) == JS_PROMISE_REJECTED) return fail(JS_ToCString(ctx, JS_PromiseResult(ctx, result)));
  return fail("the command did not finish");
}
