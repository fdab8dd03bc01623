/*
 * Whole-buffer decoding with the system's liblzma, libzstd and zlib. They are opened at run time and the
 * few parts of their stable ABIs that we need are declared here, so building needs none of their headers.
 */
#include "calls.h"

#include <dlfcn.h>
#include <pthread.h>

typedef struct {
  const uint8_t *next_in;
  size_t avail_in;
  uint64_t total_in;
  uint8_t *next_out;
  size_t avail_out;
  uint64_t total_out;
  uint64_t private_to_liblzma[16];
} xz_stream;

typedef struct {
  const uint8_t *next_in;
  unsigned avail_in;
  unsigned long total_in;
  uint8_t *next_out;
  unsigned avail_out;
  unsigned long total_out;
  void *message, *state, *allocate, *free, *opaque;
  int data_type;
  unsigned long checksum, reserved;
} gzip_stream;

static int (*lzma_stream_decoder)(xz_stream *, uint64_t memory_limit, uint32_t flags);
static int (*lzma_code)(xz_stream *, int action);
static void (*lzma_end)(xz_stream *);
static size_t (*ZSTD_decompress)(void *output, size_t output_size, const void *input, size_t input_size);
static int (*ZSTD_getErrorCode)(size_t result);
static int (*inflateInit2_)(gzip_stream *, int window_bits, const char *version, int stream_size);
static int (*inflate)(gzip_stream *, int flush);
static int (*inflateReset)(gzip_stream *);
static int (*inflateEnd)(gzip_stream *);

#define BIND(library, name) ((library) && (*(void **)&name = dlsym(library, #name)))

/* Node exports its own zlib, whose inflate would otherwise answer the system library's calls to itself. */
#ifndef RTLD_DEEPBIND
#define RTLD_DEEPBIND 0
#endif

static bool open_xz(void) {
  void *library = dlopen("liblzma.so.5", RTLD_NOW);
  return BIND(library, lzma_stream_decoder) && BIND(library, lzma_code) && BIND(library, lzma_end);
}

static bool open_zstd(void) {
  void *library = dlopen("libzstd.so.1", RTLD_NOW);
  return BIND(library, ZSTD_decompress) && BIND(library, ZSTD_getErrorCode);
}

static bool open_gzip(void) {
  void *library = dlopen("libz.so.1", RTLD_NOW | RTLD_DEEPBIND);
  return BIND(library, inflateInit2_) && BIND(library, inflate) && BIND(library, inflateReset) &&
         BIND(library, inflateEnd);
}

static int64_t decode_xz(call *c) {
  enum { OK = 0, STREAM_END = 1, FINISH = 3, MEM_ERROR = 5, CONCATENATED = 8 };
  xz_stream stream = {0};
  int status = lzma_stream_decoder(&stream, UINT64_MAX, CONCATENATED);
  stream.next_in = c->input;
  stream.avail_in = c->input_size;
  stream.next_out = c->output;
  stream.avail_out = c->output_size;
  while (status == OK) status = lzma_code(&stream, FINISH);
  size_t room = stream.avail_out;
  lzma_end(&stream);
  if (status == STREAM_END) return c->output_size - room;
  if (status == MEM_ERROR) return DECODE_NO_MEMORY;
  return room == 0 ? DECODE_OUTPUT_FULL : DECODE_DAMAGED;
}

static int64_t decode_zstd(call *c) {
  enum { NO_ERROR = 0, MEMORY_ALLOCATION = 64, DESTINATION_TOO_SMALL = 70 };
  size_t result = ZSTD_decompress(c->output, c->output_size, c->input, c->input_size);
  switch (ZSTD_getErrorCode(result)) {
  case NO_ERROR: return result;
  case MEMORY_ALLOCATION: return DECODE_NO_MEMORY;
  case DESTINATION_TOO_SMALL: return DECODE_OUTPUT_FULL;
  default: return DECODE_DAMAGED;
  }
}

static int64_t decode_gzip(call *c) {
  enum { OK = 0, STREAM_END = 1, FINISH = 4, GZIP_ONLY = 16 + 15 };
  gzip_stream stream = {
      .next_in = c->input, .avail_in = c->input_size, .next_out = c->output, .avail_out = c->output_size};
  if (inflateInit2_(&stream, GZIP_ONLY, "1", sizeof stream) != OK) return DECODE_NO_MEMORY;
  int status;
  while ((status = inflate(&stream, FINISH)) == STREAM_END) {
    for (; stream.avail_in > 0 && *stream.next_in == 0; stream.avail_in--) stream.next_in++;
    if (stream.avail_in == 0) break;
    inflateReset(&stream);
  }
  inflateEnd(&stream);
  if (status == STREAM_END) return c->output_size - stream.avail_out;
  return stream.avail_out == 0 ? DECODE_OUTPUT_FULL : DECODE_DAMAGED;
}

/* In the order of DECODERS in addon.ts. */
static struct {
  bool (*open)(void);
  int64_t (*decode)(call *);
  bool tried, found;
} decoders[] = {{open_xz, decode_xz, false, false}, {open_zstd, decode_zstd, false, false},
                {open_gzip, decode_gzip, false, false}};

int64_t run_has_decoder(call *c) {
  static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
  if (c->number < 0 || (size_t)c->number >= sizeof decoders / sizeof *decoders) return false;
  pthread_mutex_lock(&lock);
  if (!decoders[c->number].tried) decoders[c->number].found = decoders[c->number].open();
  decoders[c->number].tried = true;
  bool found = decoders[c->number].found;
  pthread_mutex_unlock(&lock);
  return found;
}

int64_t run_decode(call *c) { return run_has_decoder(c) ? decoders[c->number].decode(c) : DECODE_UNAVAILABLE; }
