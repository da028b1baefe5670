/* The verbs that structures share, chosen by the kind of the handle, since Go cannot call
 * through a C function pointer. Results come back by value: before Go 1.24, a variable whose
 * address goes to C is moved to the heap. */
#ifndef VERBS_H
#define VERBS_H

#include <flowtally.h>

#if FLOWTALLY_VERSION < 1000
#error "this module needs flowtally 0.1.0 or later"
#endif

typedef struct reply {
  flowtally_status status;
  uint64_t value; /* a count, a size, or how many keys were applied */
} reply;

/* Given a void *, cgo panics if any part of the Go object around it holds a pointer, such as the
 * struct that a key is a field of. So every slice goes to C with the type of its elements. */
typedef const uint8_t *bytes;

enum {
  KIND_POOLS = FLOWTALLY_SNAPSHOT_POOLS,
  KIND_SKETCH = FLOWTALLY_SNAPSHOT_SKETCH,
  KIND_RANGES = FLOWTALLY_SNAPSHOT_RANGES,
  KIND_HISTOGRAM = FLOWTALLY_SNAPSHOT_HISTOGRAM,
  KIND_TINYTABLE = FLOWTALLY_SNAPSHOT_TINYTABLE,
  KIND_BRAIDS = FLOWTALLY_SNAPSHOT_BRAIDS,
  KIND_TOPK = FLOWTALLY_SNAPSHOT_TOPK,
  KIND_MONITOR = FLOWTALLY_SNAPSHOT_MONITOR,
  KIND_INGEST = -1,
  KIND_WRITER = -2
};

/* clang-format off */
#define CASE(NAME, name, verb, ...) \
  case KIND_##NAME: r.status = flowtally_##name##_##verb(__VA_ARGS__); break;
#define REMOVABLE(...) CASE(SKETCH, sketch, __VA_ARGS__) CASE(HISTOGRAM, histogram, __VA_ARGS__) \
                       CASE(TINYTABLE, tinytable, __VA_ARGS__)
#define SHAREABLE(...) REMOVABLE(__VA_ARGS__) CASE(BRAIDS, braids, __VA_ARGS__)
#define KEYED(...) SHAREABLE(__VA_ARGS__) CASE(TOPK, topk, __VA_ARGS__)
#define INDEXED(...) CASE(POOLS, pools, __VA_ARGS__) CASE(RANGES, ranges, __VA_ARGS__)
#define EVERY(...) KEYED(__VA_ARGS__) INDEXED(__VA_ARGS__)
#define READABLE(...) KEYED(__VA_ARGS__) CASE(INGEST, ingest, __VA_ARGS__)
#define WRITABLE(...) KEYED(__VA_ARGS__) CASE(WRITER, writer, __VA_ARGS__)
#define SAVABLE(...) READABLE(__VA_ARGS__) INDEXED(__VA_ARGS__)
/* A function's whole body. A call gives its result to r.value, or to `size`. */
#define ONE_OF(cases)                       \
  reply r = {FLOWTALLY_E_UNSUPPORTED, 0};   \
  size_t size = 0;                          \
  switch (kind) { cases }                   \
  r.value += size;                          \
  return r;

static inline reply verb_new(int kind, void *config, void *out, const char **why) {
  ONE_OF(EVERY(new, config, out, why) CASE(MONITOR, monitor, new, config, out, why))
}
static inline reply verb_load(int kind, bytes data, size_t len, void *out, const char **why) {
  ONE_OF(EVERY(load, data, len, NULL, out, why)
         CASE(MONITOR, monitor, load, data, len, NULL, out, why))
}
static inline reply verb_save(int kind, void *h, uint8_t *buffer, size_t capacity) {
  ONE_OF(SAVABLE(save, h, buffer, capacity, &size)
         CASE(MONITOR, monitor, save, h, 0, buffer, capacity, &size))
}
static inline reply verb_merge(int kind, void *h, void *other) { ONE_OF(EVERY(merge, h, other)) }
static inline reply verb_check_merge(int kind, void *h, void *other, const char **why) {
  ONE_OF(EVERY(check_merge, h, other, why))
}
static inline reply verb_clear(int kind, void *h) { ONE_OF(EVERY(clear, h)) }
static inline reply verb_stats(int kind, void *h, void *out) { ONE_OF(SAVABLE(get_stats, h, out)) }
static inline reply verb_halve(int kind, void *h) {
  ONE_OF(INDEXED(halve, h) CASE(SKETCH, sketch, halve, h) CASE(TOPK, topk, halve, h))
}

static inline reply verb_add(int kind, void *h, bytes key, size_t len, uint64_t weight) {
  ONE_OF(WRITABLE(add, h, key, len, weight))
}
static inline reply verb_remove(int kind, void *h, bytes key, size_t len, uint64_t weight) {
  ONE_OF(REMOVABLE(remove, h, key, len, weight))
}
static inline reply verb_get(int kind, void *h, bytes key, size_t len) {
  ONE_OF(READABLE(get, h, key, len, &r.value))
}
static inline reply verb_add_burst(int kind, void *h, bytes keys, size_t len, size_t stride,
                                   size_t n, const uint64_t *weights) {
  ONE_OF(WRITABLE(add_burst, h, keys, len, stride, n, weights, &size))
}
static inline reply verb_remove_burst(int kind, void *h, bytes keys, size_t len, size_t stride,
                                      size_t n, const uint64_t *weights) {
  ONE_OF(REMOVABLE(remove_burst, h, keys, len, stride, n, weights, &size))
}
static inline reply verb_get_burst(int kind, void *h, bytes keys, size_t len, size_t stride,
                                   size_t n, uint64_t *counts) {
  ONE_OF(READABLE(get_burst, h, keys, len, stride, n, counts))
}
static inline reply verb_top(int kind, void *h, flowtally_entry *entries, size_t capacity) {
  ONE_OF(CASE(SKETCH, sketch, top, h, entries, sizeof *entries, capacity, &size)
         CASE(HISTOGRAM, histogram, top, h, entries, sizeof *entries, capacity, &size)
         CASE(TOPK, topk, top, h, entries, sizeof *entries, capacity, &size)
         CASE(INGEST, ingest, top, h, entries, sizeof *entries, capacity, &size))
}
static inline reply verb_ingest(int kind, void *h, const flowtally_ingest_config *config, void *out,
                                const char **why) {
  ONE_OF(SHAREABLE(ingest, h, config, out, why))
}

static inline reply verb_add_at(int kind, void *h, uint64_t at, uint64_t weight) {
  ONE_OF(INDEXED(add, h, at, weight))
}
static inline reply verb_remove_at(int kind, void *h, uint64_t at, uint64_t weight) {
  ONE_OF(INDEXED(remove, h, at, weight))
}
static inline reply verb_add_burst_at(int kind, void *h, const uint64_t *at, size_t n,
                                      const uint64_t *weights) {
  ONE_OF(INDEXED(add_burst, h, at, n, weights, &size))
}

/* These two return no status, so the cases are redefined around them. */
#undef CASE
#define CASE(NAME, name, verb, result) \
  case KIND_##NAME: result flowtally_##name##_##verb(h); r.status = 0; break;
static inline reply verb_free(int kind, void *h) {
  ONE_OF(EVERY(free, (void)) CASE(MONITOR, monitor, free, (void))
         case KIND_INGEST: r.status = flowtally_ingest_free(h); break;
         case KIND_WRITER: r.status = flowtally_writer_free(h); break;)
}
static inline reply verb_memory_bytes(int kind, void *h) {
  ONE_OF(SAVABLE(memory_bytes, size =) CASE(MONITOR, monitor, memory_bytes, size =))
}

/* Calls of one structure, with their results by value. */
#define REPLY(call) reply r = {0, 0}; size_t size = 0; r.status = call; r.value += size; return r;
static inline reply ingest_close_interval(void *h, uint8_t *buffer, size_t capacity) {
  REPLY(flowtally_ingest_close_interval(h, buffer, capacity, &size))
}
static inline reply sketch_add_bulk(void *h, const flowtally_bulk_config *config, bytes keys,
                                    size_t len, size_t stride, size_t n, const uint64_t *weights,
                                    const char **why) {
  REPLY(flowtally_sketch_add_bulk(h, config, keys, len, stride, n, weights, &size, why))
}
static inline reply sketch_get_signed(void *h, bytes key, size_t len) {
  REPLY(flowtally_sketch_get_signed(h, key, len, (int64_t *)&r.value))
}
static inline reply histogram_next(void *h, uint64_t *cursor, uint8_t *keys, size_t len,
                                   uint64_t *counts, size_t capacity) {
  REPLY(flowtally_histogram_next(h, cursor, keys, len, counts, capacity, &size))
}
static inline reply braids_decode(void *h, bytes keys, size_t len, size_t stride, size_t n,
                                  const size_t *lens, bytes may_be_zero, uint64_t *lower,
                                  uint64_t *upper) {
  REPLY(flowtally_braids_decode_mixed(h, keys, len, stride, n, lens, may_be_zero, lower, upper))
}
static inline reply pools_get(void *h, uint64_t at) { REPLY(flowtally_pools_get(h, at, &r.value)) }
static inline reply pools_set_burst(void *h, const uint64_t *at, size_t n, const uint64_t *counts) {
  REPLY(flowtally_pools_set_burst(h, at, n, counts, &size))
}
static inline reply pools_remove_burst(void *h, const uint64_t *at, size_t n,
                                       const uint64_t *weights) {
  REPLY(flowtally_pools_remove_burst(h, at, n, weights, &size))
}
static inline reply tinytable_fetch(void *h, _Bool if_absent, bytes key, size_t len,
                                    uint64_t weight) {
  REPLY((if_absent ? flowtally_tinytable_add_if_absent : flowtally_tinytable_fetch_add)(
      h, key, len, weight, &r.value))
}
static inline reply tinytable_fetch_burst(void *h, _Bool if_absent, bytes keys, size_t len,
                                          size_t stride, size_t n, const uint64_t *weights,
                                          uint64_t *previous) {
  REPLY((if_absent ? flowtally_tinytable_add_if_absent_burst : flowtally_tinytable_fetch_add_burst)(
      h, keys, len, stride, n, weights, previous, &size))
}

static inline flowtally_status snapshot_kind(bytes data, size_t len, uint32_t *kind,
                                             const char **why) {
  uint64_t whole_len;
  return flowtally_snapshot_peek(data, len, kind, &whole_len, why);
}

typedef struct frame_key {
  flowtally_status status;
  size_t len;
  uint8_t key[FLOWTALLY_IPV6_KEY_LEN];
} frame_key;

static inline frame_key flow_parse(uint32_t link, uint32_t inner, bytes frame, size_t len) {
  frame_key k = {0};
  k.status = flowtally_flow_parse_inner(link, inner, frame, len, k.key, sizeof k.key, &k.len);
  return k;
}
static inline flowtally_status flow_format(bytes key, size_t len, char *text, size_t capacity) {
  return flowtally_flow_format(key, len, text, capacity);
}
static inline flowtally_status flow_parse_burst(uint32_t link, uint32_t inner, bytes buffer,
                                                size_t len, const size_t *offsets,
                                                const uint32_t *captured, const uint32_t *wire,
                                                size_t n, flowtally_flow_burst *out) {
  return flowtally_flow_parse_burst_inner(link, inner, buffer, len, offsets, captured, wire, n, out);
}
/* clang-format on */

#endif
