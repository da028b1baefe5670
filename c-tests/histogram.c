/* The exact histogram, through the header. */
#include "check.h"

enum { FLOWS = 1000 };

static flowtally_histogram_config settings(uint64_t capacity) {
  flowtally_histogram_config config = {
      .struct_size = sizeof config, .capacity = capacity, .key_len = sizeof(uint32_t)};
  return config;
}

/* Keys 0 to n - 1, key i with a count of i + 1. */
static flowtally_histogram *filled(flowtally_histogram_config config, uint32_t n) {
  flowtally_histogram *histogram;
  CHECK_OK(flowtally_histogram_new(&config, &histogram, NULL));
  for (uint32_t key = 0; key < n; key++)
    CHECK_OK(flowtally_histogram_add(histogram, &key, sizeof key, key + 1));
  return histogram;
}

static uint64_t count_of(const flowtally_histogram *histogram, uint32_t key) {
  uint64_t count;
  CHECK_OK(flowtally_histogram_get(histogram, &key, sizeof key, &count));
  return count;
}

static flowtally_histogram_stats stats_of(const flowtally_histogram *histogram) {
  flowtally_histogram_stats stats = {.struct_size = sizeof stats};
  CHECK_OK(flowtally_histogram_get_stats(histogram, &stats));
  return stats;
}

static void is_refused(flowtally_histogram_config config, const char *field) {
  flowtally_histogram *histogram;
  const char *why;
  CHECK_STATUS(flowtally_histogram_new(&config, &histogram, &why), FLOWTALLY_E_INVALID);
  CHECK(histogram == NULL);
  CHECK_MENTIONS(why, field);
}

static void bad_settings_are_named(void) {
  is_refused(settings(0), "capacity");
  is_refused(settings(UINT64_C(1) << 62), "capacity");
  flowtally_histogram_config config = settings(10);
  config.grow = 2;
  is_refused(config, "grow");
  config = settings(10);
  config.key_len = FLOWTALLY_MAX_KEY_LEN + 1;
  is_refused(config, "key_len");
  config = settings(10);
  config.unit = 99;
  is_refused(config, "unit");
  config = settings(10);
  config.reserved = 1;
  is_refused(config, "reserved");
}

static void bursts_stop_at_the_first_refusal(void) {
  flowtally_histogram *histogram = filled(settings(2), 0);
  struct {
    uint32_t key, other;
  } records[] = {{7, 1}, {8, 2}, {7, 3}, {9, 4}, {7, 5}};
  const uint64_t weights[] = {10, 20, 30, 40, 50};
  size_t done;
  CHECK_STATUS(flowtally_histogram_add_burst(histogram, records, 4, 8, 5, weights, &done),
               FLOWTALLY_E_FULL);
  CHECK_EQ(done, 3);

  const void *pointers[] = {&records[1].key, NULL, &records[0].key};
  CHECK_STATUS(flowtally_histogram_add_gather(histogram, pointers, 4, 3, NULL, &done),
               FLOWTALLY_E_INVALID);
  CHECK_EQ(done, 1);

  uint64_t counts[5];
  CHECK_OK(flowtally_histogram_get_burst(histogram, records, 4, 8, 5, counts));
  CHECK(counts[0] == 40 && counts[1] == 21 && counts[3] == 0);

  CHECK_STATUS(flowtally_histogram_remove_burst(histogram, records, 4, 8, 5, weights, &done),
               FLOWTALLY_E_NOT_FOUND);
  CHECK_EQ(done, 3);
  CHECK_EQ(stats_of(histogram).keys, 1);
  CHECK_OK(flowtally_histogram_remove(histogram, &records[1].key, 4, 1));
  CHECK_EQ(stats_of(histogram).total, 0);

  CHECK_OK(flowtally_histogram_add_burst(histogram, NULL, 4, 4, 0, NULL, &done));
  CHECK_EQ(done, 0);
  CHECK_OK(flowtally_histogram_get_burst(histogram, NULL, 0, 0, 0, NULL));
  CHECK_STATUS(flowtally_histogram_add(histogram, NULL, 0, 1), FLOWTALLY_E_INVALID);
  CHECK_STATUS(flowtally_histogram_add(histogram, NULL, 4, 1), FLOWTALLY_E_INVALID);
  CHECK_STATUS(flowtally_histogram_add(NULL, records, 4, 1), FLOWTALLY_E_INVALID);
  flowtally_histogram_free(histogram);
  flowtally_histogram_free(NULL);
}

static void the_cursor_lists_every_key_once(void) {
  flowtally_histogram *histogram = filled(settings(FLOWS), FLOWS);
  uint32_t keys[7];
  uint64_t counts[7], cursor = 0;
  size_t n, listed = 0;
  char seen[FLOWS] = {0};
  do {
    CHECK_OK(flowtally_histogram_next(histogram, &cursor, keys, 4, counts, 7, &n));
    for (size_t i = 0; i < n; i++, listed++)
      CHECK(keys[i] < FLOWS && counts[i] == keys[i] + 1 && !seen[keys[i]]++);
  } while (n > 0);
  CHECK_EQ(listed, FLOWS);

  cursor = UINT64_MAX;
  CHECK_OK(flowtally_histogram_next(histogram, &cursor, keys, 4, counts, 7, &n));
  CHECK_EQ(n, 0);
  cursor = 0;
  CHECK_STATUS(flowtally_histogram_next(histogram, &cursor, keys, 4, counts, 0, &n),
               FLOWTALLY_E_INVALID);
  CHECK_STATUS(flowtally_histogram_next(histogram, &cursor, keys, 3, counts, 7, &n),
               FLOWTALLY_E_INVALID);
  CHECK_STATUS(flowtally_histogram_next(histogram, NULL, keys, 4, counts, 7, &n),
               FLOWTALLY_E_INVALID);
  CHECK_STATUS(flowtally_histogram_next(histogram, &cursor, keys, 4, counts, 7, NULL),
               FLOWTALLY_E_INVALID);
  CHECK_EQ(cursor, 0);

  flowtally_entry top[3];
  CHECK_OK(flowtally_histogram_top(histogram, top, sizeof *top, 3, &n));
  CHECK_EQ(n, 3);
  for (uint32_t i = 0; i < n; i++) {
    uint32_t key = FLOWS - 1 - i;
    CHECK(top[i].count == key + 1 && top[i].at_least == key + 1);
    CHECK(top[i].key_len == sizeof key && memcmp(top[i].key, &key, sizeof key) == 0);
  }
  CHECK_OK(flowtally_histogram_top(histogram, NULL, sizeof *top, 0, &n));
  CHECK_EQ(n, 0);
  flowtally_histogram_free(histogram);
}

static void snapshots_merge_across_seeds_and_sizes(void) {
  flowtally_histogram_config config = settings(FLOWS);
  config.seed = 5;
  config.unit = FLOWTALLY_UNIT_BYTES;
  flowtally_histogram *probe = filled(config, FLOWS), *loaded;
  size_t len;
  CHECK_STATUS(flowtally_histogram_save(probe, NULL, 0, &len), FLOWTALLY_E_TOO_SMALL);
  char *bytes = malloc(len);
  CHECK_OK(flowtally_histogram_save(probe, bytes, len, &len));
  CHECK_STATUS(flowtally_histogram_load(bytes, len - 1, NULL, &loaded, NULL), FLOWTALLY_E_CORRUPT);
  CHECK_OK(flowtally_histogram_load(bytes, len, NULL, &loaded, NULL));
  flowtally_histogram_stats stats = stats_of(loaded);
  CHECK(stats.keys == FLOWS && stats.capacity == FLOWS && stats.load == 1.0 && stats.seed == 5);
  CHECK(stats.key_len == 4 && stats.unit == FLOWTALLY_UNIT_BYTES && !stats.grow);
  CHECK_EQ(stats.total, FLOWS * (FLOWS + 1) / 2);

  flowtally_histogram *collector = filled(settings(3 * FLOWS), 10);
  CHECK_OK(flowtally_histogram_merge(collector, loaded));
  CHECK_STATUS(flowtally_histogram_merge(collector, collector), FLOWTALLY_E_INVALID);
  CHECK(count_of(collector, 9) == 20 && count_of(collector, 10) == 11);
  CHECK_OK(flowtally_histogram_clear(collector));
  CHECK_EQ(count_of(collector, 9), 0);
  free(bytes);
  flowtally_histogram_free(probe);
  flowtally_histogram_free(loaded);
  flowtally_histogram_free(collector);
}

static void any_allocation_may_fail(void) {
  size_t failures = 0;
  for (size_t fail_at = 1; fail_at < 12; fail_at++) {
    meter m = {.fail_at = fail_at};
    flowtally_allocator allocator = metered(&m);
    flowtally_histogram_config config = settings(0);
    config.grow = 1;
    config.allocator = &allocator;
    flowtally_histogram *histogram;
    flowtally_status status = flowtally_histogram_new(&config, &histogram, NULL);
    uint32_t key = 0;
    for (; status == FLOWTALLY_OK && key < 5 * FLOWS; key += status == FLOWTALLY_OK)
      status = flowtally_histogram_add(histogram, &key, sizeof key, key + 1);
    CHECK(status == FLOWTALLY_OK || status == FLOWTALLY_E_NOMEM);
    failures += status == FLOWTALLY_E_NOMEM;
    while (key-- > 0) CHECK_EQ(count_of(histogram, key), key + 1);
    CHECK_EQ(flowtally_histogram_memory_bytes(histogram), m.live_bytes);
    flowtally_histogram_free(histogram);
    CHECK_EQ(m.live_bytes, 0);
  }
  CHECK(failures > 3 && failures < 11);
}

typedef struct sweeper {
  flowtally_histogram *histogram;
  unsigned shown[FLOWS];
} sweeper;

static int has_even_count(void *context, const void *key, size_t key_len, uint64_t count) {
  sweeper *self = context;
  uint32_t number;
  CHECK_EQ(key_len, sizeof number);
  memcpy(&number, key, sizeof number);
  CHECK_EQ(count, number + 1);
  self->shown[number]++;
  CHECK_STATUS(flowtally_histogram_clear(self->histogram), FLOWTALLY_E_BUSY);
  return count % 2 == 0;
}

static void a_sweep_drops_the_keys_that_are_picked(uint64_t buckets) {
  sweeper self = {.histogram = filled(settings(FLOWS), FLOWS)};
  uint64_t cursor = 0;
  do {
    CHECK_OK(flowtally_histogram_sweep(self.histogram, &cursor, buckets, has_even_count, &self));
  } while (cursor != 0);
  for (uint32_t key = 0; key < FLOWS; key++) {
    CHECK_EQ(self.shown[key], 1);
    CHECK_EQ(count_of(self.histogram, key), key % 2 == 0 ? key + 1 : 0);
  }
  flowtally_histogram_free(self.histogram);
}

static void removing_listed_keys_skips_no_other(void) {
  flowtally_histogram *histogram = filled(settings(FLOWS), FLOWS);
  uint32_t keys[4];
  uint64_t counts[4], cursor = 0;
  size_t n, listed = 0;
  do {
    CHECK_OK(flowtally_histogram_next(histogram, &cursor, keys, 4, counts, 4, &n));
    CHECK_OK(flowtally_histogram_remove_burst(histogram, keys, 4, 4, n, counts, NULL));
    listed += n;
  } while (n > 0);
  CHECK(listed == FLOWS && stats_of(histogram).keys == 0);
  flowtally_histogram_free(histogram);
}

int main(void) {
  bad_settings_are_named();
  bursts_stop_at_the_first_refusal();
  the_cursor_lists_every_key_once();
  a_sweep_drops_the_keys_that_are_picked(3);
  a_sweep_drops_the_keys_that_are_picked(UINT64_MAX);
  removing_listed_keys_skips_no_other();
  snapshots_merge_across_seeds_and_sizes();
  any_allocation_may_fail();
  return 0;
}
