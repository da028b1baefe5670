/* A refused merge can be explained: each setting that must match is named when it differs. */
#include "samples.h"

/* Merges two samples whose configs, `a` and `b`, went through `change`. */
#define CHECK_NAMES(T, word, change)                                                     \
  do {                                                                                   \
    flowtally_##T##_config a = T##_config(NULL), b = a;                                  \
    flowtally_##T *ours, *alike, *theirs;                                                \
    const char *why = "";                                                                \
    change;                                                                              \
    CHECK_OK(flowtally_##T##_new(&a, &ours, NULL));                                      \
    CHECK_OK(flowtally_##T##_new(&a, &alike, NULL));                                     \
    CHECK_OK(flowtally_##T##_new(&b, &theirs, NULL));                                    \
    CHECK(flowtally_##T##_check_merge(ours, alike, &why) == 0 && why == NULL);           \
    CHECK_STATUS(flowtally_##T##_merge(ours, theirs), FLOWTALLY_E_MISMATCH);             \
    CHECK_STATUS(flowtally_##T##_check_merge(ours, theirs, &why), FLOWTALLY_E_MISMATCH); \
    CHECK_MENTIONS(why, word);                                                           \
    flowtally_##T##_free(ours);                                                          \
    flowtally_##T##_free(alike);                                                         \
    flowtally_##T##_free(theirs);                                                        \
  } while (0)

#define OTHER_UNITS (a.unit = FLOWTALLY_UNIT_PACKETS, b.unit = FLOWTALLY_UNIT_BYTES)
#define BOTH_POOLS a.counters = b.counters = FLOWTALLY_COUNTERS_POOLS
#define OTHER_SHAPE b.per_pool = 5, b.start_bits = 8, b.step_bits = 4

static void name_a_sketchs_settings(void) {
  CHECK_NAMES(sketch, "kind", b.kind = FLOWTALLY_SKETCH_COUNT_SKETCH);
  CHECK_NAMES(sketch, "counters", b.counters = FLOWTALLY_COUNTERS_FIXED32);
  CHECK_NAMES(sketch, "shape", (BOTH_POOLS, OTHER_SHAPE));
  CHECK_NAMES(sketch, "on_failure", (BOTH_POOLS, b.on_failure = FLOWTALLY_ON_FAILURE_IGNORE));
  CHECK_NAMES(sketch, "rows", b.rows = 2);
  CHECK_NAMES(sketch, "memory", b.memory_bytes *= 2);
  CHECK_NAMES(sketch, "seed", b.seed = 1);
  CHECK_NAMES(sketch, "hash", b.hash = FLOWTALLY_HASH_TABULATION);
  CHECK_NAMES(sketch, "max_key_len",
              (a.hash = b.hash = FLOWTALLY_HASH_TABULATION, b.max_key_len = 8));
  CHECK_NAMES(sketch, "removable", b.removable = 0);
  CHECK_NAMES(sketch, "unit", OTHER_UNITS);
}

int main(void) {
  name_a_sketchs_settings();

  CHECK_NAMES(pools, "counters", b.counters++);
  CHECK_NAMES(pools, "shape", (OTHER_SHAPE));

  CHECK_NAMES(ranges, "key_bits", b.key_bits--);
  CHECK_NAMES(ranges, "memory", b.memory_bytes *= 2);
  CHECK_NAMES(ranges, "seed", b.seed = 1);
  CHECK_NAMES(ranges, "removable", b.removable = 0);
  CHECK_NAMES(ranges, "unit", OTHER_UNITS);

  CHECK_NAMES(histogram, "key_len", b.key_len++);
  CHECK_NAMES(histogram, "unit", OTHER_UNITS);

  CHECK_NAMES(tinytable, "capacity", b.capacity *= 2);
  CHECK_NAMES(tinytable, "false_positive_rate", b.false_positive_rate = 1e-6);
  CHECK_NAMES(tinytable, "slack", b.slack = 2);
  CHECK_NAMES(tinytable, "expected_total", b.expected_total = UINT64_MAX);
  CHECK_NAMES(tinytable, "mode", b.mode = FLOWTALLY_TINYTABLE_SET);
  CHECK_NAMES(tinytable, "seed", b.seed = 1);
  CHECK_NAMES(tinytable, "unit", OTHER_UNITS);

  CHECK_NAMES(braids, "layers", b.layers[0].bits++);
  CHECK_NAMES(braids, "seed", b.seed = 1);
  CHECK_NAMES(braids, "unit", OTHER_UNITS);
  return 0;
}
