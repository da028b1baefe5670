/* A wild setting gets an error that names its field, or a handle that works. */
#include <math.h>

#include "samples.h"

static meter memory;

/* Settings that are merely large end here, quickly. */
static void *allocate_little(void *context, size_t size, size_t align) {
  return size > 1 << 20 ? NULL : meter_allocate(context, size, align);
}
static const flowtally_allocator little = {&memory, allocate_little, meter_release};

/* `must_fail` is for values that cannot mean anything. */
#define JUDGE(T)                                                                                 \
  static void T##_judge(const flowtally_##T##_config *config, const char *field, int must_fail) { \
    flowtally_##T *self;                                                                         \
    const char *why;                                                                             \
    flowtally_status status = flowtally_##T##_new(config, &self, &why);                          \
    int is_named = status == FLOWTALLY_E_INVALID && strstr(why, field) != NULL;                  \
    int works = status == FLOWTALLY_OK && T##_add(self, 1, 1) != FLOWTALLY_E_INTERNAL;           \
    if (!is_named && (must_fail || !(works || status == FLOWTALLY_E_NOMEM))) {                   \
      fprintf(stderr, #T " with a wild %s: %s\n", field, why ? why : "accepted");                \
      exit(1);                                                                                   \
    }                                                                                            \
    flowtally_##T##_free(self);                                                                  \
    CHECK_EQ(memory.live_bytes, 0);                                                              \
  }
EACH_HANDLE(JUDGE)

/* The sample's config after `prepare`, with `field` set to each of `values`. */
#define SWEEP(T, prepare, field, word, values, must_fail) \
  for (size_t i = 0; i < COUNT_OF(values); i++) {         \
    flowtally_##T##_config c = T##_config(&little);       \
    prepare, c.field = values[i];                         \
    T##_judge(&c, word, must_fail);                       \
  }

static const uint64_t sizes[] = {0, 1, 63, UINT32_MAX, 1ull << 32, 1ull << 40};
static const uint64_t huge_sizes[] = {1ull << 62, 1ull << 63, UINT64_MAX};
static const uint32_t numbers[] = {0, 1, 2, 3, 8, 32, 33, 63, 64, 65};
/* Some look small once they are cut to 8 or 16 bits. */
static const uint32_t unknown[] = {0x1000001, 0x80000000, UINT32_MAX};
static const double shares[] = {0, 1e-320, 1e-9, 0.5, 1 - 1e-16, 1, 2};
static const double no_shares[] = {NAN, INFINITY, -INFINITY, -0.5, 1e300};
static const char *const bad_views[] = {"", ";", "\xff", "host", "dst/33", "flow by=", "flow =", "/"};
static const char *const bad_names[] = {"\xff", "two\nlines"};

#define SIZE(T, field) \
  SWEEP(T, (void)0, field, #field, sizes, 0) SWEEP(T, (void)0, field, #field, huge_sizes, 1)
#define CHOICE_AFTER(T, prepare, field) \
  SWEEP(T, prepare, field, "", numbers, 0) SWEEP(T, prepare, field, #field, unknown, 1)
#define CHOICE(T, field) CHOICE_AFTER(T, (void)0, field)
#define SHARE(T, prepare, field) \
  SWEEP(T, prepare, field, "", shares, 0) SWEEP(T, prepare, field, #field, no_shares, 1)
#define SHAPE(T, prepare)                                         \
  CHOICE_AFTER(T, (prepare, c.step_bits = 4), per_pool)           \
  CHOICE_AFTER(T, (prepare, c.per_pool = 2), step_bits)           \
  CHOICE_AFTER(T, (prepare, c.per_pool = c.step_bits = 2), start_bits)

int main(void) {
  SIZE(pools, counters)
  SHAPE(pools, (void)0)
  CHOICE(pools, reserved)

  SIZE(ranges, memory_bytes)
  CHOICE(ranges, key_bits) CHOICE(ranges, removable) CHOICE(ranges, unit) CHOICE(ranges, reserved)

  SIZE(sketch, memory_bytes)
  SHARE(sketch, c.memory_bytes = 0, epsilon)
  SHARE(sketch, c.memory_bytes = 4096, delta)
  CHOICE(sketch, rows) CHOICE(sketch, kind) CHOICE(sketch, counters) CHOICE(sketch, top_k)
  CHOICE(sketch, removable) CHOICE(sketch, unit) CHOICE(sketch, hash)
  CHOICE(sketch, per_pool) CHOICE(sketch, on_failure) CHOICE(sketch, max_key_len)
  SHAPE(sketch, c.counters = FLOWTALLY_COUNTERS_POOLS)
  CHOICE_AFTER(sketch, c.counters = FLOWTALLY_COUNTERS_POOLS, on_failure)
  CHOICE_AFTER(sketch, c.hash = FLOWTALLY_HASH_TABULATION, max_key_len)

  SIZE(histogram, capacity)
  SWEEP(histogram, (void)0, expected_total, "expected_total", huge_sizes, 0)
  CHOICE(histogram, key_len) CHOICE(histogram, grow) CHOICE(histogram, unit)
  CHOICE(histogram, reserved)

  SIZE(tinytable, capacity)
  SWEEP(tinytable, (void)0, expected_total, "expected_total", huge_sizes, 0)
  SHARE(tinytable, (void)0, false_positive_rate)
  SHARE(tinytable, (void)0, slack)
  CHOICE(tinytable, mode) CHOICE(tinytable, unit) CHOICE(tinytable, reserved)

  SWEEP(braids, memset(c.layers, 0, sizeof c.layers), flows, "flows", huge_sizes, 1)
  SWEEP(braids, (void)0, layers[0].counters, "counters", sizes, 0)
  SWEEP(braids, (void)0, layers[1].counters, "counters", huge_sizes, 1)
  SWEEP(braids, (void)0, layers[0].bits, "bits", numbers, 0)
  SWEEP(braids, (void)0, layers[1].bits, "bits", unknown, 1)
  CHOICE(braids, unit) CHOICE(braids, reserved)

  SIZE(topk, memory_bytes)
  CHOICE(topk, k) CHOICE(topk, max_key_len) CHOICE(topk, unit) CHOICE(topk, reserved)

  SIZE(monitor, memory_bytes)
  SWEEP(monitor, (void)0, interval_ns, "interval_ns", huge_sizes, 0)
  SWEEP(monitor, (void)0, views, "views", bad_views, 1)
  SWEEP(monitor, (void)0, name, "name", bad_names, 1)
  CHOICE(monitor, k) CHOICE(monitor, unit) CHOICE(monitor, writers) CHOICE(monitor, intervals)
  CHOICE(monitor, inner) CHOICE(monitor, reserved)
}
