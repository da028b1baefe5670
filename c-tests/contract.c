/* The core of the interface, spelt as programs spell it. If this stops compiling, so do they. */
#include "check.h"

#define HAS_TYPE(expression, ...) \
  _Static_assert(_Generic(expression, __VA_ARGS__ : 1, default : 0), #expression)
#define CALL(name, ...) HAS_TYPE(flowtally_##name, flowtally_status (*)(__VA_ARGS__))
#define FIELD(T, name, type) HAS_TYPE(((flowtally_##T *)0)->name, type)

typedef const void *in;
typedef const char **reason;
typedef const uint64_t *numbers;

#define HANDLE(T)                                                                 \
  CALL(T##_new, const flowtally_##T##_config *, struct flowtally_##T **, reason); \
  HAS_TYPE(flowtally_##T##_free, void (*)(flowtally_##T *));                      \
  HAS_TYPE(flowtally_##T##_memory_bytes, size_t (*)(const flowtally_##T *));      \
  FIELD(T##_config, struct_size, size_t);                                         \
  FIELD(T##_config, allocator, const flowtally_allocator *)
#define ADD_BURST(T) \
  CALL(T##_add_burst, flowtally_##T *, in, size_t, size_t, size_t, numbers, size_t *)
#define GET(T) CALL(T##_get, const flowtally_##T *, in, size_t, uint64_t *)
#define REMOVE(T) CALL(T##_remove, flowtally_##T *, in, size_t, uint64_t)
#define KEYED(T)                                                                                   \
  HANDLE(T);                                                                                       \
  ADD_BURST(T);                                                                                    \
  GET(T);                                                                                          \
  CALL(T##_add, flowtally_##T *, in, size_t, uint64_t);                                            \
  CALL(T##_add_gather, flowtally_##T *, const in *, size_t, size_t, numbers, size_t *);            \
  CALL(T##_get_burst, const flowtally_##T *, in, size_t, size_t, size_t, uint64_t *);              \
  CALL(T##_merge, flowtally_##T *, const flowtally_##T *);                                         \
  CALL(T##_clear, flowtally_##T *);                                                                \
  CALL(T##_save, const flowtally_##T *, void *, size_t, size_t *);                                 \
  CALL(T##_load, in, size_t, const flowtally_allocator *, flowtally_##T **, reason);               \
  CALL(T##_ingest, flowtally_##T *, const flowtally_ingest_config *, flowtally_ingest **, reason); \
  FIELD(T##_config, seed, uint64_t)

HAS_TYPE((flowtally_status)0, int32_t);
HAS_TYPE(flowtally_strerror, const char *(*)(flowtally_status));
HAS_TYPE(flowtally_simd_level, const char *(*)(void));
FIELD(allocator, context, void *);
FIELD(allocator, allocate, void *(*)(void *, size_t, size_t));
FIELD(allocator, release, void (*)(void *, void *, size_t, size_t));

HANDLE(pools);
CALL(pools_add, flowtally_pools *, uint64_t, uint64_t);
CALL(pools_remove, flowtally_pools *, uint64_t, uint64_t);
CALL(pools_get, const flowtally_pools *, uint64_t, uint64_t *);
FIELD(pools_config, counters, uint64_t);
FIELD(pools_config, per_pool, uint32_t);
FIELD(pools_config, start_bits, uint32_t);
FIELD(pools_config, step_bits, uint32_t);
FIELD(pools_config, reserved, uint32_t);

KEYED(sketch);
REMOVE(sketch);
CALL(sketch_top, const flowtally_sketch *, flowtally_entry *, size_t, size_t, size_t *);
FIELD(sketch_config, memory_bytes, uint64_t);
FIELD(sketch_config, epsilon, double);
FIELD(sketch_config, delta, double);
FIELD(sketch_config, rows, uint32_t);
FIELD(sketch_config, kind, uint32_t);
FIELD(sketch_config, counters, uint32_t);
FIELD(sketch_config, top_k, uint32_t);
FIELD(entry, count, uint64_t);
FIELD(entry, at_least, uint64_t);
FIELD(entry, key_len, uint64_t);
HAS_TYPE(&((flowtally_entry *)0)->key, uint8_t (*)[64]);

KEYED(histogram);
REMOVE(histogram);
CALL(histogram_next, const flowtally_histogram *, uint64_t *, void *, size_t, uint64_t *, size_t,
     size_t *);
FIELD(histogram_config, capacity, uint64_t);
FIELD(histogram_config, expected_total, uint64_t);
FIELD(histogram_config, key_len, uint32_t);
FIELD(histogram_config, grow, uint32_t);

KEYED(tinytable);
REMOVE(tinytable);
FIELD(tinytable_config, capacity, uint64_t);
FIELD(tinytable_config, expected_total, uint64_t);
FIELD(tinytable_config, false_positive_rate, double);
FIELD(tinytable_config, slack, double);
FIELD(tinytable_config, mode, uint32_t);
FIELD(tinytable_config, reserved, uint32_t);

KEYED(braids);
CALL(braids_plan, flowtally_braids_config *, numbers, size_t, reason);
CALL(braids_decode, const flowtally_braids *, in, size_t, size_t, size_t, uint64_t *, uint64_t *);
FIELD(braids_config, flows, uint64_t);

GET(ingest);
ADD_BURST(writer);
CALL(ingest_writer, flowtally_ingest *, flowtally_writer **);
CALL(ingest_free, flowtally_ingest *);
CALL(writer_flush, flowtally_writer *);
CALL(writer_free, flowtally_writer *);
FIELD(ingest_config, struct_size, size_t);
FIELD(ingest_config, max_writers, uint32_t);
FIELD(ingest_config, batch, uint32_t);

/* A zeroed config asks for the defaults. */
#define IS_ZERO(name, is_zero) _Static_assert((FLOWTALLY_##name == 0) == is_zero, #name)
IS_ZERO(OK, 1);
IS_ZERO(SKETCH_COUNT_MIN, 1);
IS_ZERO(SKETCH_CONSERVATIVE, 0);
IS_ZERO(SKETCH_COUNT_SKETCH, 0);
IS_ZERO(COUNTERS_ADAPTIVE, 1);
IS_ZERO(COUNTERS_POOLS, 0);
IS_ZERO(COUNTERS_FIXED32, 0);
IS_ZERO(COUNTERS_FIXED64, 0);
IS_ZERO(TINYTABLE_SET, 1);
IS_ZERO(TINYTABLE_COUNTING, 0);

int main(void) {
  const flowtally_status errors[] = {
      FLOWTALLY_E_INVALID,     FLOWTALLY_E_NOMEM,      FLOWTALLY_E_FULL,    FLOWTALLY_E_NOT_FOUND,
      FLOWTALLY_E_OVERFLOW,    FLOWTALLY_E_MISMATCH,   FLOWTALLY_E_CORRUPT, FLOWTALLY_E_TOO_SMALL,
      FLOWTALLY_E_UNSUPPORTED, FLOWTALLY_E_UNRESOLVED, FLOWTALLY_E_BUSY,    FLOWTALLY_E_INTERNAL};
  for (size_t i = 0; i < COUNT_OF(errors); i++) {
    CHECK(errors[i] < 0);
    for (size_t j = 0; j < i; j++) {
      CHECK(strcmp(flowtally_strerror(errors[i]), flowtally_strerror(errors[j])) != 0);
    }
  }
}
