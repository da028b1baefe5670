/* Every function of the header, with each argument spoilt in turn. Run it from the root. */
#include <math.h>

#include "samples.h"
#include "spoil.h"

#define DECLARE(T) static flowtally_##T *T;
EACH_HANDLE(DECLARE)
static flowtally_ingest *ingest;

static const char *why;
static size_t done, len;
static uint64_t count, counts[N], upper[N];
static flowtally_entry entries[N];
static snapshot saved;

static int differs(snapshot *last, flowtally_status status, const snapshot *now) {
  if (status != FLOWTALLY_OK || same_snapshots(last, now)) return 0;
  *last = *now;
  return 1;
}

static int anything_changed(void) {
  static snapshot now;
  int changed = 0;
#define COMPARE(T)          \
  static snapshot last_##T; \
  changed |=                \
      differs(&last_##T, flowtally_##T##_save(T, now.bytes, sizeof now.bytes, &now.len), &now);
  EACH_KIND(COMPARE)
  COMPARE(ingest)
  static snapshot last_monitor;
  changed |= differs(&last_monitor,
                     flowtally_monitor_save(monitor, 0, now.bytes, sizeof now.bytes, &now.len), &now);
  return changed;
}

#define KEY NEEDED(keys), LENGTH(KEY_LEN)
#define STRIDED NEEDED(keys), LENGTH(KEY_LEN), LENGTH(sizeof keys[0]), LENGTH(N)
#define GATHERED NEEDED(key_pointers), LENGTH(KEY_LEN), LENGTH(N)
#define NUMBERS NEEDED(keys), LENGTH(N)
#define WEIGHTS OPTIONAL(weights), OPTIONAL(&done)
#define ENTRIES NEEDED(entries), LENGTH(sizeof entries[0]), LENGTH(N), NEEDED(&len)
#define BUFFER NEEDED(saved.bytes), ROOM(sizeof saved.bytes), NEEDED(&saved.len)
#define NUMBER OR_BAD(keys[1], UINT64_MAX, FLOWTALLY_E_INVALID)
#define TOO_MUCH(status) OR_BAD(1, UINT64_MAX, status)

/* NULL with length 0, which Go passes for an empty slice, is an empty burst. */
#define TRY_ADDS(T)                                                              \
  CHECK_OK(flowtally_##T##_add_burst(T, NULL, KEY_LEN, KEY_LEN, 0, NULL, NULL)); \
  CHECK_OK(flowtally_##T##_add_gather(T, NULL, KEY_LEN, 0, NULL, NULL));         \
  TRY(flowtally_##T##_add(NEEDED(T), KEY, 1));                                   \
  TRY(flowtally_##T##_add_burst(NEEDED(T), STRIDED, WEIGHTS));                   \
  TRY(flowtally_##T##_add_gather(NEEDED(T), GATHERED, WEIGHTS));
#define TRY_GETS(T)                                                        \
  CHECK_OK(flowtally_##T##_get_burst(T, NULL, KEY_LEN, KEY_LEN, 0, NULL)); \
  TRY(flowtally_##T##_get(NEEDED(T), KEY, NEEDED(&count)));                \
  TRY(flowtally_##T##_get_burst(NEEDED(T), STRIDED, NEEDED(counts)));
#define TRY_REMOVES(T)                                                          \
  TRY(flowtally_##T##_remove(NEEDED(T), KEY, TOO_MUCH(FLOWTALLY_E_NOT_FOUND))); \
  TRY(flowtally_##T##_remove_burst(NEEDED(T), STRIDED, WEIGHTS));
#define TRY_REPORTS(T)                                      \
  flowtally_##T##_stats stats = {0};                        \
  TRY(flowtally_##T##_get_stats(NEEDED(T), FILLED(stats))); \
  TRY_THAT(flowtally_##T##_memory_bytes(NULL) == 0);        \
  TRY(flowtally_##T##_save(NEEDED(T), BUFFER));

static const flowtally_allocator half_an_allocator = {NULL, meter_allocate, NULL};

/* The calls that every structure has. They end its life. */
#define TRY_COMMON(T)                                                                          \
  do {                                                                                         \
    flowtally_##T##_config config = T##_config(NULL);                                          \
    flowtally_##T *made = NULL, *other = T##_sample(NULL);                                     \
    TRY_THEN(flowtally_##T##_new(CONFIG(config), NEEDED(&made), OPTIONAL(&why)), FLOWTALLY_OK, \
             (flowtally_##T##_free(made), made = NULL));                                       \
    TRY_REPORTS(T)                                                                             \
    T##_save(T, &saved);                                                                       \
    TRY_THEN(flowtally_##T##_load(NEEDED(saved.bytes), LENGTH(saved.len),                      \
                                  OR_BAD(NULL, &half_an_allocator, FLOWTALLY_E_INVALID),       \
                                  NEEDED(&made), OPTIONAL(&why)),                              \
             FLOWTALLY_OK, (flowtally_##T##_free(made), made = NULL));                         \
    TRY(flowtally_##T##_check_merge(NEEDED(T), NEEDED(OR_BAD(other, T, FLOWTALLY_E_INVALID)),  \
                                    OPTIONAL(&why)));                                          \
    TRY(flowtally_##T##_merge(NEEDED(T), NEEDED(OR_BAD(other, T, FLOWTALLY_E_INVALID))));      \
    TRY(flowtally_##T##_clear(NEEDED(T)));                                                     \
    TRY_VOID(flowtally_##T##_free(NULL));                                                      \
    flowtally_##T##_free(other), flowtally_##T##_free(T), T = NULL;                            \
  } while (0)

static void try_ingest(int has_list) {
  flowtally_writer *writer = NULL;
  TRY_THEN(flowtally_ingest_writer(NEEDED(ingest), NEEDED(&writer)), FLOWTALLY_OK,
           (flowtally_writer_free(writer), writer = NULL));
  CHECK_OK(flowtally_ingest_writer(ingest, &writer));
  TRY_ADDS(writer)
  TRY(flowtally_writer_flush(NEEDED(writer)));
  TRY_GETS(ingest)
  TRY_REPORTS(ingest)
  if (has_list) TRY(flowtally_ingest_top(NEEDED(ingest), ENTRIES));
  TRY(flowtally_ingest_close_interval(NEEDED(ingest), BUFFER));
  TRY_THEN(flowtally_ingest_free(ingest), FLOWTALLY_E_BUSY, (void)0);
  TRY(flowtally_writer_free(NULL));
  TRY(flowtally_ingest_free(NULL));
  CHECK_OK(flowtally_writer_free(writer));
  CHECK_OK(flowtally_ingest_free(ingest));
  ingest = NULL;
}

#define TRY_KEYED(T, has_list)                                                                   \
  do {                                                                                           \
    TRY_ADDS(T)                                                                                  \
    TRY_GETS(T)                                                                                  \
    flowtally_ingest_config sharing = {sizeof sharing, 2, 16};                                   \
    TRY_THEN(flowtally_##T##_ingest(                                                             \
                 NEEDED(T), sized(&sharing, sizeof sharing, "sharing", FLOWTALLY_E_UNSUPPORTED), \
                 NEEDED(&ingest), OPTIONAL(&why)),                                               \
             FLOWTALLY_OK, (flowtally_ingest_free(ingest), ingest = NULL));                      \
    CHECK_OK(flowtally_##T##_ingest(T, &sharing, &ingest, NULL));                                \
    CHECK_STATUS(T##_add(T, 1, 1), FLOWTALLY_E_BUSY);                                            \
    try_ingest(has_list);                                                                        \
    TRY_COMMON(T);                                                                               \
  } while (0)

static void try_pools(void) {
  pools = pools_sample(NULL);
  TRY(flowtally_pools_add(NEEDED(pools), NUMBER, TOO_MUCH(FLOWTALLY_E_OVERFLOW)));
  TRY(flowtally_pools_remove(NEEDED(pools), NUMBER, TOO_MUCH(FLOWTALLY_E_NOT_FOUND)));
  TRY(flowtally_pools_get(NEEDED(pools), NUMBER, NEEDED(&count)));
  TRY(flowtally_pools_add_burst(NEEDED(pools), NUMBERS, WEIGHTS));
  TRY(flowtally_pools_remove_burst(NEEDED(pools), NUMBERS, WEIGHTS));
  TRY(flowtally_pools_get_burst(NEEDED(pools), NUMBERS, NEEDED(counts)));
  TRY(flowtally_pools_set(NEEDED(pools), NUMBER, 1));
  TRY(flowtally_pools_set_burst(NEEDED(pools), NUMBERS, NEEDED(weights), OPTIONAL(&done)));
  CHECK_OK(flowtally_pools_add_burst(pools, NULL, 0, NULL, NULL));
  CHECK_OK(flowtally_pools_get_burst(pools, NULL, 0, NULL));
  TRY(flowtally_pools_halve(NEEDED(pools)));
  TRY_COMMON(pools);
}

static void try_ranges(void) {
  flowtally_prefix prefixes[N];
  ranges = ranges_sample(NULL);
  TRY(flowtally_ranges_add(NEEDED(ranges), NUMBER, TOO_MUCH(FLOWTALLY_E_OVERFLOW)));
  TRY(flowtally_ranges_remove(NEEDED(ranges), NUMBER, TOO_MUCH(FLOWTALLY_E_NOT_FOUND)));
  TRY(flowtally_ranges_add_burst(NEEDED(ranges), NUMBERS, WEIGHTS));
  TRY(flowtally_ranges_sum(NEEDED(ranges), NUMBER, NUMBER, NEEDED(&count)));
  TRY(flowtally_ranges_quantile(NEEDED(ranges), OR_BAD(0.5, NAN, FLOWTALLY_E_INVALID),
                                NEEDED(&count)));
  TRY(flowtally_ranges_heavy_prefixes(NEEDED(ranges), OR_BAD(7, UINT32_MAX, FLOWTALLY_E_INVALID),
                                      OR_BAD(SAMPLE_COUNT, 0, FLOWTALLY_E_INVALID),
                                      NEEDED(prefixes), LENGTH(N), NEEDED(&len)));
  CHECK_OK(flowtally_ranges_add_burst(ranges, NULL, 0, NULL, NULL));
  TRY(flowtally_ranges_halve(NEEDED(ranges)));
  TRY_COMMON(ranges);
}

static void try_sketch(void) {
  flowtally_bulk_config bulk = {.threads = 2, .batch = 2};
  int64_t signed_count;
  double product;
  flowtally_sketch *with_signs, *earlier;
  flowtally_sketch_config signs = sketch_config(NULL);
  signs.kind = FLOWTALLY_SKETCH_COUNT_SKETCH;
  CHECK_OK(flowtally_sketch_new(&signs, &with_signs, NULL));
  sketch = sketch_sample(NULL);
  TRY_REMOVES(sketch)
  TRY(flowtally_sketch_get_signed(NEEDED(with_signs), KEY, NEEDED(&signed_count)));
  CHECK_OK(flowtally_sketch_new(&signs, &earlier, NULL));
  CHECK_OK(sketch_add(earlier, keys[0], 7));
  TRY(flowtally_sketch_subtract(NEEDED(with_signs),
                                NEEDED(OR_BAD(earlier, with_signs, FLOWTALLY_E_INVALID))));
  CHECK_OK(flowtally_sketch_get_signed(with_signs, keys, KEY_LEN, &signed_count));
  CHECK_EQ(signed_count, -7);
  flowtally_sketch_free(earlier), flowtally_sketch_free(with_signs);
  TRY(flowtally_sketch_top(NEEDED(sketch), ENTRIES));
  TRY(flowtally_sketch_inner_product(NEEDED(sketch), NEEDED(sketch), NEEDED(&product)));
  TRY(flowtally_sketch_add_bulk(
      NEEDED(sketch), OPTIONAL(sized(&bulk, sizeof bulk, "bulk", FLOWTALLY_E_UNSUPPORTED)), STRIDED,
      WEIGHTS, NULL));
  TRY(flowtally_sketch_halve(NEEDED(sketch)));
  TRY_KEYED(sketch, 1);
}

static int is_never_dropped(void *context, const void *key, size_t key_len, uint64_t total) {
  return (void)context, (void)key, (void)key_len, total == 0;
}

static void try_histogram(void) {
  uint64_t cursor = 0;
  histogram = histogram_sample(NULL);
  TRY_REMOVES(histogram)
  TRY(flowtally_histogram_top(NEEDED(histogram), ENTRIES));
  TRY_THEN(flowtally_histogram_next(NEEDED(histogram), NEEDED(&cursor), NEEDED(upper),
                                    LENGTH(KEY_LEN), NEEDED(counts), LENGTH(N), NEEDED(&len)),
           FLOWTALLY_OK, cursor = 0);
  for (int bit = 0; bit < 64; bit++) {
    cursor = UINT64_MAX >> bit;
    CHECK_OK(flowtally_histogram_next(histogram, &cursor, upper, KEY_LEN, counts, N, &len));
    cursor = UINT64_MAX >> bit;
    CHECK_OK(flowtally_histogram_sweep(histogram, &cursor, cursor, is_never_dropped, NULL));
  }
  TRY(flowtally_histogram_sweep(NEEDED(histogram), NEEDED(&cursor),
                                OR_BAD(1, 0, FLOWTALLY_E_INVALID), NEEDED(is_never_dropped), NULL));
  TRY_KEYED(histogram, 1);
}

static void try_tinytable(void) {
#define PREVIOUS OPTIONAL(weights), NEEDED(counts), OPTIONAL(&done)
#define TRY_FETCHES(verb)                                                        \
  TRY(flowtally_tinytable_##verb(NEEDED(tinytable), KEY, 1, NEEDED(&count)));    \
  TRY(flowtally_tinytable_##verb##_burst(NEEDED(tinytable), STRIDED, PREVIOUS)); \
  TRY(flowtally_tinytable_##verb##_gather(NEEDED(tinytable), GATHERED, PREVIOUS));
  tinytable = tinytable_sample(NULL);
  TRY(flowtally_tinytable_set_max_shift(NEEDED(tinytable), OR_BAD(99, UINT64_MAX, AS_USUAL)));
  TRY_REMOVES(tinytable)
  TRY_FETCHES(fetch_add)
  TRY_FETCHES(add_if_absent)
  TRY_KEYED(tinytable, 0);
}

static void try_braids(void) {
  const size_t key_lens[N] = {8, 8, 8, 8}, too_long[N] = {8, 8, 8, SIZE_MAX};
  const uint8_t may_be_zero[N] = {0, 1, 255, 0};
  flowtally_braids_config plan = braids_config(NULL);
  braids = braids_sample(NULL);
  TRY(flowtally_braids_plan(CONFIG(plan), NEEDED(weights), LENGTH(N), OPTIONAL(&why)));
  TRY(flowtally_braids_decode(NEEDED(braids), STRIDED, NEEDED(counts), NEEDED(upper)));
  TRY(flowtally_braids_decode_mixed(NEEDED(braids), STRIDED,
                                    OPTIONAL(OR_BAD(key_lens, too_long, FLOWTALLY_E_INVALID)),
                                    OPTIONAL(may_be_zero), NEEDED(counts), NEEDED(upper)));
  TRY_KEYED(braids, 0);
}

static void try_topk(void) {
  topk = topk_sample(NULL);
  TRY_ADDS(topk)
  TRY_GETS(topk)
  TRY(flowtally_topk_top(NEEDED(topk), ENTRIES));
  TRY(flowtally_topk_halve(NEEDED(topk)));
  TRY_COMMON(topk);
}

static void try_flows(void) {
#define LINK OR_BAD(FLOWTALLY_LINK_RAW_IP, UINT32_MAX, FLOWTALLY_E_UNSUPPORTED)
#define KEY_OUT NEEDED(key), LENGTH(sizeof key), NEEDED(&len)
#define FRAMES_OUT OPTIONAL(lens), LENGTH(1), FILLED(burst)
  static flowtally_flow_burst burst;
  const uint8_t frame[24] = {0x45, 0, 0, 24, 0, 0, 0, 0, 64, 17};
  const void *const frames[] = {frame}, *const no_frames[] = {NULL};
  const uint32_t lens[] = {sizeof frame}, huge_lens[] = {UINT32_MAX};
  const size_t offsets[] = {0}, huge_offsets[] = {SIZE_MAX};
  uint8_t key[FLOWTALLY_IPV4_KEY_LEN];
  char text[FLOWTALLY_FLOW_TEXT_LEN];
  flowtally_flow flow = {.ip_version = 4}, unknown = {.ip_version = 5};
  TRY(flowtally_flow_parse(LINK, NEEDED(frame), LENGTH(sizeof frame), KEY_OUT));
  TRY(flowtally_flow_parse_gather(LINK, NEEDED(OR_BAD(frames, no_frames, FLOWTALLY_E_INVALID)),
                                  NEEDED(lens), FRAMES_OUT));
  TRY(flowtally_flow_parse_burst(LINK, NEEDED(frame), LENGTH(sizeof frame),
                                 NEEDED(OR_BAD(offsets, huge_offsets, FLOWTALLY_E_INVALID)),
                                 NEEDED(OR_BAD(lens, huge_lens, FLOWTALLY_E_INVALID)), FRAMES_OUT));
  TRY(flowtally_flow_parse_inner(LINK, 1, NEEDED(frame), LENGTH(sizeof frame), KEY_OUT));
  TRY(flowtally_flow_parse_gather_inner(
      LINK, 1, NEEDED(OR_BAD(frames, no_frames, FLOWTALLY_E_INVALID)), NEEDED(lens), FRAMES_OUT));
  TRY(flowtally_flow_parse_burst_inner(LINK, 1, NEEDED(frame), LENGTH(sizeof frame),
                                       NEEDED(OR_BAD(offsets, huge_offsets, FLOWTALLY_E_INVALID)),
                                       NEEDED(OR_BAD(lens, huge_lens, FLOWTALLY_E_INVALID)),
                                       FRAMES_OUT));
  TRY(flowtally_flow_pack(NEEDED(OR_BAD(&flow, &unknown, FLOWTALLY_E_INVALID)), KEY_OUT));
  TRY(flowtally_flow_unpack(NEEDED(key), LENGTH(sizeof key), NEEDED(&flow)));
  TRY(flowtally_flow_format(NEEDED(key), LENGTH(sizeof key), NEEDED(text), LENGTH(sizeof text)));
}

static void try_monitor_adds(void) {
#define WRITER NEEDED(monitor), OR_BAD(1, 2, FLOWTALLY_E_INVALID)
  const uint8_t frame[24] = {0x45, 0, 0, 24, 0, 0, 0, 0, 64, 17};
  const void *const frames[] = {frame, frame}, *const one_missing[] = {frame, NULL};
  const uint32_t lens[] = {sizeof frame, sizeof frame}, huge_lens[] = {sizeof frame, UINT32_MAX};
  const size_t offsets[] = {0, 0}, huge_offsets[] = {0, SIZE_MAX};
  const uint64_t too_many[] = {UINT64_MAX};
  CHECK_OK(flowtally_monitor_add_gather(monitor, 0, FLOWTALLY_LINK_RAW_IP, NULL, NULL, NULL, 0));
  CHECK_OK(flowtally_monitor_add_flows(monitor, 0, NULL, 0, 0, 0, NULL, NULL, NULL, NULL));
  TRY(flowtally_monitor_add_gather(WRITER, LINK,
                                   NEEDED(OR_BAD(frames, one_missing, FLOWTALLY_E_INVALID)),
                                   NEEDED(lens), OPTIONAL(lens), LENGTH(2)));
  TRY(flowtally_monitor_add_burst(WRITER, LINK, NEEDED(frame), LENGTH(sizeof frame),
                                  NEEDED(OR_BAD(offsets, huge_offsets, FLOWTALLY_E_INVALID)),
                                  NEEDED(OR_BAD(lens, huge_lens, FLOWTALLY_E_INVALID)),
                                  OPTIONAL(lens), LENGTH(2)));
  TRY(flowtally_monitor_add_flows(WRITER, NEEDED(frame), LENGTH(FLOWTALLY_IPV4_KEY_LEN), 0,
                                  LENGTH(1), OPTIONAL(OR_BAD(weights, too_many, FLOWTALLY_E_OVERFLOW)),
                                  OPTIONAL(weights), OPTIONAL(frame), OPTIONAL(&done)));
}

static void try_monitor(void) {
#define VIEW NEEDED(monitor), OR_BAD(1, 2, FLOWTALLY_E_INVALID)
#define INTERVALS OR_BAD(2, 3, FLOWTALLY_E_INVALID)
#define FREE_MADE (flowtally_monitor_free(made), made = NULL)
  const uint8_t key[FLOWTALLY_IPV4_KEY_LEN] = {0};
  char text[FLOWTALLY_VIEW_TEXT_LEN];
  flowtally_group groups[N];
  flowtally_view view = {0};
  flowtally_view_totals totals = {0};
  flowtally_monitor_stats stats = {0};
  flowtally_monitor_config config = monitor_config(NULL);
  flowtally_monitor *made = NULL, *other = monitor_sample(NULL);
  monitor = monitor_sample(NULL);
  TRY_THEN(flowtally_monitor_new(CONFIG(config), NEEDED(&made), OPTIONAL(&why)), FLOWTALLY_OK,
           FREE_MADE);
  try_monitor_adds();
  CHECK_OK(flowtally_monitor_advance(monitor, 0));
  TRY(flowtally_monitor_advance(NEEDED(monitor), 1000));
  TRY(flowtally_monitor_top(VIEW, INTERVALS, NEEDED(groups), LENGTH(sizeof groups[0]), LENGTH(N),
                            NEEDED(&len)));
  TRY(flowtally_monitor_get(VIEW, INTERVALS, NEEDED(key), LENGTH(sizeof key), NEEDED(&count)));
  TRY(flowtally_monitor_get_totals(VIEW, INTERVALS, FILLED(totals)));
  TRY(flowtally_monitor_get_stats(NEEDED(monitor), INTERVALS, FILLED(stats)));
  TRY(flowtally_monitor_get_view(VIEW, FILLED(view)));
  TRY(flowtally_monitor_format(VIEW, NEEDED(key), LENGTH(sizeof key), NEEDED(text),
                               LENGTH(sizeof text)));
  TRY(flowtally_monitor_merge(NEEDED(monitor), NEEDED(OR_BAD(other, monitor, FLOWTALLY_E_INVALID)),
                              OPTIONAL(&why)));
  TRY(flowtally_monitor_save(NEEDED(monitor), INTERVALS, BUFFER));
  monitor_save(monitor, &saved);
  TRY_THEN(flowtally_monitor_load(NEEDED(saved.bytes), LENGTH(saved.len),
                                  OR_BAD(NULL, &half_an_allocator, FLOWTALLY_E_INVALID),
                                  NEEDED(&made), OPTIONAL(&why)),
           FLOWTALLY_OK, FREE_MADE);
  TRY_THAT(flowtally_monitor_memory_bytes(NULL) == 0);
  TRY_THAT(*flowtally_monitor_name(NULL) == 0);
  TRY_VOID(flowtally_monitor_free(NULL));
  flowtally_monitor_free(other), flowtally_monitor_free(monitor), monitor = NULL;
}

static void try_library(void) {
  uint32_t kind;
  TRY_THAT(flowtally_version() == FLOWTALLY_VERSION);
  TRY_THAT(flowtally_simd_level() != NULL);
  TRY_VOID(flowtally_simd_set_max_bits(UINT32_MAX));
  TRY_THAT(flowtally_strerror(INT32_MIN) != NULL && flowtally_strerror(INT32_MAX) != NULL);
  TRY(flowtally_random_seed(NEEDED(&count)));
  TRY(flowtally_snapshot_peek(NEEDED(saved.bytes), LENGTH(saved.len), NEEDED(&kind), NEEDED(&count),
                              OPTIONAL(&why)));
}

int main(void) {
#define RUN(T) try_##T();
  EACH_HANDLE(RUN)
  try_flows();
  try_library();
  check_all_were_tried("include/flowtally.h");
  return 0;
}
