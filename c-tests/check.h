/* Assertions and fixtures that the C tests share. */
#ifndef CHECK_H
#define CHECK_H

#include <flowtally.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

#define CHECK(condition) check_true((condition) != 0, #condition, __FILE__, __LINE__)
#define CHECK_EQ(actual, expected) \
  check_equal((uint64_t)(actual), (uint64_t)(expected), #actual, __FILE__, __LINE__)
#define CHECK_STATUS(call, expected) check_status((call), (expected), #call, __FILE__, __LINE__)
#define CHECK_OK(call) CHECK_STATUS(call, FLOWTALLY_OK)
/* `why` must name the cause. */
#define CHECK_MENTIONS(why, word) CHECK((why) != NULL && strstr((why), (word)) != NULL)

static inline void check_true(int holds, const char *text, const char *file, int line) {
  if (holds) return;
  fprintf(stderr, "%s:%d: not true: %s\n", file, line, text);
  exit(1);
}

static inline void check_equal(uint64_t actual, uint64_t expected, const char *text,
                               const char *file, int line) {
  if (actual == expected) return;
  fprintf(stderr, "%s:%d: %s is %" PRIu64 ", not %" PRIu64 "\n", file, line, text, actual, expected);
  exit(1);
}

static inline void check_status(flowtally_status actual, flowtally_status expected,
                                const char *text, const char *file, int line) {
  if (actual == expected) return;
  fprintf(stderr, "%s:%d: %s gave \"%s\", not \"%s\"\n", file, line, text,
          flowtally_strerror(actual), flowtally_strerror(expected));
  exit(1);
}

/* A seeded stream of well-mixed words. */
static inline uint64_t next_random(uint64_t *state) {
  uint64_t z = (*state += UINT64_C(0x9e3779b97f4a7c15));
  z = (z ^ (z >> 32)) * UINT64_C(0xd6e8feb86659fd93);
  return z ^ (z >> 32);
}

/* An allocator that counts, hands out dirty blocks, and refuses its `fail_at`-th call (0: none). */
typedef struct meter {
  size_t calls, fail_at, live_bytes;
} meter;

static inline void *meter_allocate(void *context, size_t size, size_t align) {
  meter *m = (meter *)context;
  if (++m->calls == m->fail_at || size > UINT32_MAX - 1) return NULL;
  void *block = aligned_alloc(align, (size + align - 1) / align * align);
  if (block == NULL) return NULL;
  m->live_bytes += size;
  return memset(block, 0xA5, size);
}

static inline void meter_release(void *context, void *block, size_t size, size_t align) {
  CHECK((uintptr_t)block % align == 0);
  ((meter *)context)->live_bytes -= size;
  free(block);
}

static inline flowtally_allocator metered(meter *m) {
  flowtally_allocator allocator = {m, meter_allocate, meter_release};
  return allocator;
}

#endif
