/* Shows that two machines agree. `snapshots save` fills one of each structure and writes their
 * snapshots, end to end. `snapshots answer` reads such a stream, adds more, and prints answers.
 * `snapshots level` names the instruction set in use. */
#include "../check.h"

enum { FLOWS = 3000, KEY = FLOWTALLY_IPV4_KEY_LEN };

static uint8_t keys[2 * FLOWS][KEY], buffer[1 << 22]; /* The second half is never added. */
static uint64_t indexes[2 * FLOWS], weights[FLOWS], counts[2 * FLOWS], upper[FLOWS];

static void make_workload(void) {
  uint64_t state = 1;
  for (size_t i = 0; i < COUNT_OF(keys); i++) {
    for (size_t j = 0; j < KEY; j++) keys[i][j] = (uint8_t)next_random(&state);
    indexes[i] = next_random(&state) % 65536;
  }
  for (size_t i = 0; i < FLOWS; i++) weights[i] = 1 + 5000 / (i + 1);
}

static void print_counts(const char *name, size_t n) {
  for (size_t i = 0; i < n; i++) printf("%s %zu %" PRIu64 "\n", name, i, counts[i]);
}

#define KEYS keys, KEY, KEY
#define SAVE(T, input, ...)                                                      \
  do {                                                                           \
    flowtally_##T##_config config = {.struct_size = sizeof config, __VA_ARGS__}; \
    flowtally_##T *made;                                                         \
    size_t len;                                                                  \
    CHECK_OK(flowtally_##T##_new(&config, &made, NULL));                         \
    CHECK_OK(flowtally_##T##_add_burst(made, input, FLOWS, weights, NULL));      \
    CHECK_OK(flowtally_##T##_save(made, buffer, sizeof buffer, &len));           \
    CHECK_EQ(fwrite(buffer, 1, len, stdout), len);                               \
    flowtally_##T##_free(made);                                                  \
  } while (0)

static void add_flows(flowtally_monitor *monitor) {
  CHECK_OK(flowtally_monitor_add_flows(monitor, 0, KEYS, FLOWS, NULL, weights, NULL, NULL));
}

static void save_monitor(void) {
  flowtally_monitor_config config = {
      .struct_size = sizeof config, .memory_bytes = 16384, .k = 8, .seed = 6,
      .views = "flow by=bytes; dst/6 distinct=src; src/4,dst/4 both"};
  flowtally_monitor *made;
  size_t len;
  CHECK_OK(flowtally_monitor_new(&config, &made, NULL));
  add_flows(made);
  CHECK_OK(flowtally_monitor_save(made, 0, buffer, sizeof buffer, &len));
  CHECK_EQ(fwrite(buffer, 1, len, stdout), len);
  flowtally_monitor_free(made);
}

static void save(void) {
  SAVE(sketch, KEYS, .memory_bytes = 8192, .top_k = 20, .seed = 1);
  SAVE(sketch, KEYS, .memory_bytes = 8192, .kind = FLOWTALLY_SKETCH_CONSERVATIVE);
  SAVE(sketch, KEYS, .epsilon = 0.05, .delta = 0.01, .kind = FLOWTALLY_SKETCH_COUNT_SKETCH);
  SAVE(sketch, KEYS, .memory_bytes = 8192, .counters = FLOWTALLY_COUNTERS_POOLS);
  SAVE(sketch, KEYS, .memory_bytes = 8192, .hash = FLOWTALLY_HASH_TABULATION, .max_key_len = KEY);
  SAVE(histogram, KEYS, .capacity = FLOWS, .key_len = KEY, .seed = 2);
  SAVE(tinytable, KEYS, .capacity = FLOWS, .mode = FLOWTALLY_TINYTABLE_COUNTING, .seed = 3);
  SAVE(tinytable, KEYS, .capacity = 40 * FLOWS, .false_positive_rate = 0.05);
  SAVE(braids, KEYS, .flows = FLOWS, .seed = 4);
  SAVE(pools, indexes, .counters = 65536);
  SAVE(ranges, indexes, .memory_bytes = 16384, .key_bits = 16);
  SAVE(topk, KEYS, .memory_bytes = 8192, .k = 20, .seed = 5);
  SAVE(topk, KEYS, .memory_bytes = 65536, .k = 300, .unit = FLOWTALLY_UNIT_BYTES);
  save_monitor();
}

#define ANSWER(T, input, query)                                            \
  do {                                                                     \
    flowtally_##T *loaded;                                                 \
    CHECK_OK(flowtally_##T##_load(buffer, len, NULL, &loaded, NULL));      \
    CHECK_OK(flowtally_##T##_add_burst(loaded, input, FLOWS, NULL, NULL)); \
    query;                                                                 \
    print_counts(#T, COUNT_OF(counts));                                    \
    flowtally_##T##_free(loaded);                                          \
  } while (0)

#define GET(T, ...) CHECK_OK(flowtally_##T##_get_burst(loaded, __VA_ARGS__, 2 * FLOWS, counts))

static void sum_ranges(const flowtally_ranges *ranges) {
  for (size_t i = 0; i < COUNT_OF(counts); i++)
    CHECK_OK(flowtally_ranges_sum(ranges, indexes[i] / 2, indexes[i], &counts[i]));
}

static void answer_monitor(size_t len) {
  flowtally_monitor *loaded;
  CHECK_OK(flowtally_monitor_load(buffer, len, NULL, &loaded, NULL));
  add_flows(loaded);
  for (size_t i = 0; i < COUNT_OF(counts); i++)
    CHECK_OK(flowtally_monitor_get(loaded, i % 3, 0, keys[i], KEY, &counts[i]));
  print_counts("monitor", COUNT_OF(counts));
  flowtally_monitor_free(loaded);
}

static void answer(uint32_t kind, size_t len) {
  if (kind == FLOWTALLY_SNAPSHOT_MONITOR) answer_monitor(len);
  if (kind == FLOWTALLY_SNAPSHOT_TOPK) ANSWER(topk, KEYS, GET(topk, KEYS));
  if (kind == FLOWTALLY_SNAPSHOT_SKETCH) ANSWER(sketch, KEYS, GET(sketch, KEYS));
  if (kind == FLOWTALLY_SNAPSHOT_HISTOGRAM) ANSWER(histogram, KEYS, GET(histogram, KEYS));
  if (kind == FLOWTALLY_SNAPSHOT_TINYTABLE) ANSWER(tinytable, KEYS, GET(tinytable, KEYS));
  if (kind == FLOWTALLY_SNAPSHOT_POOLS) ANSWER(pools, indexes, GET(pools, indexes));
  if (kind == FLOWTALLY_SNAPSHOT_RANGES) ANSWER(ranges, indexes, sum_ranges(loaded));
  if (kind == FLOWTALLY_SNAPSHOT_BRAIDS)
    ANSWER(braids, KEYS, CHECK_OK(flowtally_braids_decode(loaded, KEYS, FLOWS, counts, upper)));
}

static void answer_all(void) {
  const size_t header = FLOWTALLY_SNAPSHOT_HEADER_LEN;
  size_t snapshots = 0;
  for (; fread(buffer, header, 1, stdin) == 1; snapshots++) {
    uint32_t kind;
    uint64_t len;
    CHECK_OK(flowtally_snapshot_peek(buffer, header, &kind, &len, NULL));
    CHECK(len <= sizeof buffer && fread(buffer + header, len - header, 1, stdin) == 1);
    answer(kind, len);
  }
  CHECK(snapshots > 0);
}

int main(int argc, char **argv) {
  CHECK(argc == 2);
  make_workload();
  if (strcmp(argv[1], "save") == 0) {
    save();
  } else if (strcmp(argv[1], "answer") == 0) {
    answer_all();
  } else {
    puts(flowtally_simd_level());
  }
}
