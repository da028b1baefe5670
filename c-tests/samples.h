/* A small structure of each kind, for the tests that treat them all alike. */
#ifndef SAMPLES_H
#define SAMPLES_H

#include "check.h"

#define EACH_KEYED(X) X(sketch) X(histogram) X(tinytable) X(braids)
#define EACH_KIND(X) X(pools) X(ranges) EACH_KEYED(X) X(topk)
/* The monitor has calls of its own to add, save and merge. */
#define EACH_HANDLE(X) EACH_KIND(X) X(monitor)

/* They serve as 8-byte keys, as integer keys and as indexes. A sample holds each 1,000 times. */
enum { N = 4, KEY_LEN = 8, SAMPLE_COUNT = 1000 };
static const uint64_t keys[N] = {0, 9, 18, 27};
static const uint64_t weights[N] = {1, 2, 1, 2};
static const void *const key_pointers[N] = {&keys[0], &keys[1], &keys[2], &keys[3]};

#define CONFIG_OF(T, ...)                                                               \
  static inline flowtally_##T##_config T##_config(const flowtally_allocator *from) {    \
    return (flowtally_##T##_config){                                                    \
        .struct_size = sizeof(flowtally_##T##_config), .allocator = from, __VA_ARGS__}; \
  }
CONFIG_OF(pools, .counters = 32)
CONFIG_OF(ranges, .memory_bytes = 2560, .key_bits = 10, .removable = 1)
CONFIG_OF(sketch, .memory_bytes = 256, .top_k = 2, .removable = 1)
CONFIG_OF(histogram, .capacity = 8, .expected_total = 1 << 20, .key_len = KEY_LEN)
CONFIG_OF(tinytable, .capacity = 8, .expected_total = 1 << 20, .mode = FLOWTALLY_TINYTABLE_COUNTING)
CONFIG_OF(braids, .flows = N, .layers = {{60, 8, 0}, {30, 30, 0}})
CONFIG_OF(topk, .memory_bytes = 1024, .k = 1, .max_key_len = KEY_LEN)
CONFIG_OF(monitor, .views = "flow; dst/24 by=bytes distinct=src", .memory_bytes = 2048, .k = 1,
          .interval_ns = 1000, .intervals = 2, .writers = 2)

#define ADD_NUMBER(T)                                                                     \
  static inline flowtally_status T##_add(flowtally_##T *self, uint64_t key, uint64_t w) { \
    return flowtally_##T##_add(self, key, w);                                             \
  }
#define ADD_BYTES(T)                                                                      \
  static inline flowtally_status T##_add(flowtally_##T *self, uint64_t key, uint64_t w) { \
    return flowtally_##T##_add(self, &key, sizeof key, w);                                \
  }
ADD_NUMBER(pools)
ADD_NUMBER(ranges)
EACH_KEYED(ADD_BYTES)
ADD_BYTES(topk)

static inline flowtally_status monitor_add(flowtally_monitor *self, uint64_t key, uint64_t w) {
  const uint8_t flow[FLOWTALLY_IPV4_KEY_LEN] = {10, 0, 0, 1, 10, 0, (uint8_t)key};
  return flowtally_monitor_add_flows(self, 0, flow, sizeof flow, 0, 1, &w, &w, NULL, NULL);
}

typedef struct snapshot {
  size_t len;
  uint8_t bytes[8192];
} snapshot;

static inline int same_snapshots(const snapshot *a, const snapshot *b) {
  return a->len == b->len && memcmp(a->bytes, b->bytes, a->len) == 0;
}

#define SAMPLE(T)                                                               \
  static inline flowtally_##T *T##_sample(const flowtally_allocator *from) {    \
    flowtally_##T##_config config = T##_config(from);                           \
    flowtally_##T *self;                                                        \
    CHECK_OK(flowtally_##T##_new(&config, &self, NULL));                        \
    for (int i = 0; i < N; i++) CHECK_OK(T##_add(self, keys[i], SAMPLE_COUNT)); \
    return self;                                                                \
  }
EACH_HANDLE(SAMPLE)

#define SAVE(T)                                                                  \
  static inline void T##_save(const flowtally_##T *self, snapshot *to) {         \
    CHECK_OK(flowtally_##T##_save(self, to->bytes, sizeof to->bytes, &to->len)); \
  }
EACH_KIND(SAVE)

static inline void monitor_save(const flowtally_monitor *self, snapshot *to) {
  CHECK_OK(flowtally_monitor_save(self, 0, to->bytes, sizeof to->bytes, &to->len));
}

#endif
