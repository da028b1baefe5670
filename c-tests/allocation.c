/* Any allocation may fail, with nothing leaked or changed; updates and queries make none. */
#include <errno.h>

#include "samples.h"

static meter memory;
static const flowtally_allocator allocator = {&memory, meter_allocate, meter_release};

#if defined(__GLIBC__) && !defined(SANITIZED)
/* A program's own definitions replace glibc's for every library in the process. */
void *__libc_malloc(size_t), *__libc_calloc(size_t, size_t), *__libc_realloc(void *, size_t);
void *__libc_memalign(size_t, size_t);
static _Thread_local volatile size_t system_calls;
static volatile size_t system_limit = SIZE_MAX;
static int grants(void) { return system_calls++ < system_limit || (errno = ENOMEM, 0); }
void *malloc(size_t size) { return grants() ? __libc_malloc(size) : NULL; }
void *calloc(size_t n, size_t size) { return grants() ? __libc_calloc(n, size) : NULL; }
void *realloc(void *block, size_t size) { return system_calls++, __libc_realloc(block, size); }
int posix_memalign(void **out, size_t align, size_t size) {
  return system_calls++, (*out = __libc_memalign(align, size)) == NULL;
}

static void the_system_allocator_is_watched(void) {
  size_t before = system_calls;
  flowtally_sketch_free(sketch_sample(NULL));
  CHECK(system_calls > before);
}

static void note_thread(void *started, uint32_t thread, size_t steps) {
  if (steps == 0) ((char *)started)[thread] = 1;
}

/* A new thread takes one allocation, unless glibc has the stack of an old one. */
static void the_threads_that_could_be_started_do_all_the_work(void) {
  for (size_t granted = 0; granted < 3; granted++) {
    char started[8] = {0};
    flowtally_bulk_config config = {
        .struct_size = sizeof config, .threads = 8, .on_work = note_thread, .context = started};
    flowtally_sketch *self = sketch_sample(&allocator), *alone = sketch_sample(&allocator);
    snapshot built, expected;
    uint64_t count;
    system_limit = system_calls + granted;
    flowtally_status status =
        flowtally_sketch_add_bulk(self, &config, "ant", 3, 0, 50000, NULL, NULL, NULL);
    system_limit = SIZE_MAX;
    CHECK_OK(status);
    CHECK(started[granted] && !started[7]);
    CHECK_OK(flowtally_sketch_get(self, "ant", 3, &count));
    CHECK(count >= 50000);
    CHECK_OK(flowtally_sketch_add_burst(alone, "ant", 3, 0, 50000, NULL, NULL));
    sketch_save(self, &built);
    sketch_save(alone, &expected);
    CHECK(same_snapshots(&built, &expected));
    flowtally_sketch_free(alone);
    flowtally_sketch_free(self);
  }
}
#else
static void the_threads_that_could_be_started_do_all_the_work(void) {}
static const size_t system_calls = 0;
static void the_system_allocator_is_watched(void) {}
#endif

/* Refuses the call's first allocation, then its second, and so on until it has all that it needs.
 * A leak shows when the handles are freed. */
#define FAIL_EACH(call, is_unchanged)                 \
  for (size_t nth = 1;; nth++) {                      \
    memory.fail_at = memory.calls + nth;              \
    flowtally_status status = call;                   \
    int was_refused = memory.calls >= memory.fail_at; \
    memory.fail_at = 0;                               \
    if (!was_refused) {                               \
      CHECK_OK(status);                               \
      CHECK(nth > 1);                                 \
      break;                                          \
    }                                                 \
    CHECK_STATUS(status, FLOWTALLY_E_NOMEM);          \
    CHECK(is_unchanged);                              \
  }

static snapshot before, after;
static const char *why;
static uint64_t counts[N], upper[N];
#define UNCHANGED(T, self) (T##_save(self, &after), same_snapshots(&before, &after))

#define CREATION_MAY_FAIL(T, prepare)                                                  \
  {                                                                                    \
    flowtally_##T##_config c = T##_config(&allocator);                                 \
    flowtally_##T *self;                                                               \
    prepare;                                                                           \
    FAIL_EACH(flowtally_##T##_new(&c, &self, &why), self == NULL && why != NULL)       \
    CHECK_EQ(flowtally_##T##_memory_bytes(self), memory.live_bytes);                   \
    CHECK_OK(T##_add(self, 1, 1));                                                     \
    T##_save(self, &before);                                                           \
    flowtally_##T##_free(self);                                                        \
    FAIL_EACH(flowtally_##T##_load(before.bytes, before.len, &allocator, &self, &why), \
              self == NULL && why != NULL)                                             \
    CHECK(UNCHANGED(T, self));                                                         \
    flowtally_##T##_free(self);                                                        \
    CHECK_EQ(memory.live_bytes, 0);                                                    \
  }
#define PLAIN_CREATION_MAY_FAIL(T) CREATION_MAY_FAIL(T, (void)0)

#define SHARING_MAY_FAIL(T)                                                              \
  {                                                                                      \
    flowtally_##T *self = T##_sample(&allocator);                                        \
    flowtally_ingest *ingest;                                                            \
    flowtally_writer *writer;                                                            \
    T##_save(self, &before);                                                             \
    FAIL_EACH(flowtally_##T##_ingest(self, &sharing, &ingest, &why), UNCHANGED(T, self)) \
    FAIL_EACH(flowtally_ingest_writer(ingest, &writer), writer == NULL)                  \
    use_shared(ingest, writer);                                                          \
    flowtally_##T##_free(self);                                                          \
    CHECK_EQ(memory.live_bytes, 0);                                                      \
  }

static void growth_may_fail(void) {
  flowtally_histogram_config config = histogram_config(&allocator);
  flowtally_histogram *self, *other = histogram_sample(NULL);
  config.grow = 1, config.capacity = 1;
  CHECK_OK(flowtally_histogram_new(&config, &self, NULL));
  CHECK_OK(histogram_add(self, 100, 1));
  histogram_save(self, &before);
  FAIL_EACH(flowtally_histogram_merge(self, other), UNCHANGED(histogram, self))
  uint64_t key = 100;
  do {
    histogram_save(self, &before);
    memory.fail_at = memory.calls + 1;
  } while (histogram_add(self, ++key, 1) == FLOWTALLY_OK);
  FAIL_EACH(histogram_add(self, key, 1), UNCHANGED(histogram, self))
  flowtally_histogram_free(self), flowtally_histogram_free(other);
}

static void planning_and_decoding_may_fail(void) {
  flowtally_braids_config config = braids_config(&allocator), unplanned = config;
  FAIL_EACH(flowtally_braids_plan(&config, weights, N, &why),
            memcmp(&config, &unplanned, sizeof config) == 0)
  flowtally_braids *self = braids_sample(&allocator);
  FAIL_EACH(flowtally_braids_decode(self, keys, KEY_LEN, KEY_LEN, N, counts, upper),
            counts[0] <= SAMPLE_COUNT && SAMPLE_COUNT <= upper[0])
  flowtally_braids_free(self);
}

/* Runs calls that must succeed, and must ask neither allocator for anything. */
#define WITHOUT_ALLOCATING(...)                                            \
  do {                                                                     \
    size_t calls_before = memory.calls + system_calls;                     \
    flowtally_status statuses[] = {__VA_ARGS__};                           \
    CHECK_EQ(memory.calls + system_calls, calls_before);                   \
    for (size_t i = 0; i < COUNT_OF(statuses); i++) CHECK_OK(statuses[i]); \
  } while (0)

static size_t len;
static flowtally_entry entries[N];
static const flowtally_ingest_config sharing = {sizeof sharing, 2, 16};

#define BURST keys, KEY_LEN, KEY_LEN, N
#define ADDS(T, self)                                        \
  flowtally_##T##_add(self, keys, KEY_LEN, 1),               \
      flowtally_##T##_add_burst(self, BURST, weights, NULL), \
      flowtally_##T##_add_gather(self, key_pointers, KEY_LEN, N, NULL, NULL)
#define GETS(T, self) \
  flowtally_##T##_get(self, keys, KEY_LEN, counts), flowtally_##T##_get_burst(self, BURST, counts)
#define REMOVES(T, self)                          \
  flowtally_##T##_remove(self, keys, KEY_LEN, 1), \
      flowtally_##T##_remove_burst(self, BURST, NULL, NULL)

static void use_shared(flowtally_ingest *ingest, flowtally_writer *writer) {
  for (int round = 0; round < 20; round++) WITHOUT_ALLOCATING(ADDS(writer, writer));
  WITHOUT_ALLOCATING(
      GETS(ingest, ingest), flowtally_writer_flush(writer),
      flowtally_ingest_close_interval(ingest, after.bytes, sizeof after.bytes, &len));
  CHECK_OK(flowtally_writer_free(writer));
  CHECK_OK(flowtally_ingest_free(ingest));
}

/* The structure's own calls, then those that all have. Large weights make the counters widen. */
#define USE(T, ...)                                                                        \
  do {                                                                                     \
    flowtally_##T *self = T##_sample(&allocator), *other = T##_sample(NULL);               \
    flowtally_##T##_stats stats = {.struct_size = sizeof stats};                           \
    WITHOUT_ALLOCATING(__VA_ARGS__);                                                       \
    WITHOUT_ALLOCATING(T##_add(self, 1, 1 << 19), flowtally_##T##_merge(self, other),      \
                       flowtally_##T##_get_stats(self, &stats),                            \
                       flowtally_##T##_save(self, after.bytes, sizeof after.bytes, &len)); \
    WITHOUT_ALLOCATING(flowtally_##T##_clear(self));                                       \
    flowtally_##T##_free(self), flowtally_##T##_free(other);                               \
  } while (0)

static void updates_and_queries_do_not_allocate(void) {
  flowtally_prefix prefixes[N];
  uint64_t cursor = 0;
  double product;
  USE(pools, flowtally_pools_add_burst(self, keys, N, weights, NULL),
      flowtally_pools_remove_burst(self, keys, N, NULL, NULL), flowtally_pools_set(self, 2, 7),
      flowtally_pools_get_burst(self, keys, N, counts), flowtally_pools_halve(self));
  USE(ranges, flowtally_ranges_add_burst(self, keys, N, weights, NULL),
      flowtally_ranges_remove(self, 0, 1), flowtally_ranges_sum(self, 1, 500, counts),
      flowtally_ranges_quantile(self, 0.5, counts), flowtally_ranges_halve(self),
      flowtally_ranges_heavy_prefixes(self, 7, 400, prefixes, N, &len));
  USE(sketch, ADDS(sketch, self), GETS(sketch, self), REMOVES(sketch, self),
      flowtally_sketch_top(self, entries, sizeof entries[0], N, &len), flowtally_sketch_halve(self),
      flowtally_sketch_inner_product(self, other, &product));
  USE(histogram, ADDS(histogram, self), GETS(histogram, self), REMOVES(histogram, self),
      flowtally_histogram_top(self, entries, sizeof entries[0], N, &len),
      flowtally_histogram_next(self, &cursor, upper, KEY_LEN, counts, N, &len));
  USE(tinytable, ADDS(tinytable, self), GETS(tinytable, self), REMOVES(tinytable, self),
      flowtally_tinytable_fetch_add_burst(self, BURST, NULL, counts, NULL),
      flowtally_tinytable_add_if_absent_burst(self, BURST, NULL, counts, NULL));
  USE(braids, ADDS(braids, self), GETS(braids, self));
  USE(topk, ADDS(topk, self), GETS(topk, self), flowtally_topk_halve(self),
      flowtally_topk_top(self, entries, sizeof entries[0], N, &len));

  static flowtally_flow_burst burst = {.struct_size = sizeof burst};
  const uint8_t frame[24] = {0x45, 0, 0, 24, 0, 0, 0, 0, 64, 17};
  const void *const frames[] = {frame};
  const uint32_t lens[] = {sizeof frame};
  char text[FLOWTALLY_FLOW_TEXT_LEN];
  WITHOUT_ALLOCATING(
      flowtally_flow_parse_gather(FLOWTALLY_LINK_RAW_IP, frames, lens, NULL, 1, &burst),
      flowtally_flow_format(frame, FLOWTALLY_IPV4_KEY_LEN, text, sizeof text));
}

static void a_running_monitor_does_not_allocate(void) {
  flowtally_monitor *self = monitor_sample(&allocator), *other = monitor_sample(NULL);
  flowtally_view_totals totals = {.struct_size = sizeof totals};
  flowtally_monitor_stats stats = {.struct_size = sizeof stats};
  flowtally_group groups[N];
  const uint8_t frame[24] = {0x45, 0, 0, 24, 0, 0, 0, 0, 64, 17};
  const void *const frames[] = {frame};
  const uint32_t lens[] = {sizeof frame};
  char text[FLOWTALLY_VIEW_TEXT_LEN];
  for (uint32_t turn = 0; turn < 9; turn++) {
    WITHOUT_ALLOCATING(
        monitor_add(self, turn, 1 << 19), flowtally_monitor_merge(self, other, NULL),
        flowtally_monitor_add_gather(self, 1, FLOWTALLY_LINK_RAW_IP, frames, lens, NULL, 1),
        flowtally_monitor_advance(self, turn * 700),
        flowtally_monitor_top(self, 1, turn % 3, groups, sizeof groups[0], N, &len),
        flowtally_monitor_get(self, 1, turn % 3, frame, FLOWTALLY_IPV4_KEY_LEN, counts),
        flowtally_monitor_get_totals(self, 1, turn % 3, &totals),
        flowtally_monitor_get_stats(self, turn % 3, &stats),
        flowtally_monitor_format(self, 1, frame, FLOWTALLY_IPV4_KEY_LEN, text, sizeof text),
        flowtally_monitor_save(self, turn % 3, after.bytes, sizeof after.bytes, &len));
  }
  flowtally_monitor_free(self), flowtally_monitor_free(other);
}

int main(void) {
  the_system_allocator_is_watched();
  the_threads_that_could_be_started_do_all_the_work();
  EACH_HANDLE(PLAIN_CREATION_MAY_FAIL)
  CREATION_MAY_FAIL(sketch, (c.hash = FLOWTALLY_HASH_TABULATION, c.max_key_len = KEY_LEN))
  CREATION_MAY_FAIL(sketch, c.counters = FLOWTALLY_COUNTERS_POOLS)
  CREATION_MAY_FAIL(tinytable, c.mode = FLOWTALLY_TINYTABLE_SET)
  EACH_KEYED(SHARING_MAY_FAIL)
  growth_may_fail();
  planning_and_decoding_may_fail();
  updates_and_queries_do_not_allocate();
  a_running_monitor_does_not_allocate();
  CHECK_EQ(memory.live_bytes, 0);
}
