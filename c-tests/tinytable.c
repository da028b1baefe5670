/* TinyTable through the header. */
#include <math.h>

#include "check.h"

static flowtally_tinytable_config config_of(uint32_t mode, uint64_t capacity) {
  flowtally_tinytable_config config;
  memset(&config, 0, sizeof config);
  config.struct_size = sizeof config;
  config.mode = mode;
  config.capacity = capacity;
  return config;
}

static flowtally_tinytable *table_of(flowtally_tinytable_config config) {
  flowtally_tinytable *table;
  CHECK_OK(flowtally_tinytable_new(&config, &table, NULL));
  return table;
}

static uint64_t count_of(const flowtally_tinytable *table, uint32_t key) {
  uint64_t count;
  CHECK_OK(flowtally_tinytable_get(table, &key, sizeof key, &count));
  return count;
}

static flowtally_tinytable_stats stats_of(const flowtally_tinytable *table) {
  flowtally_tinytable_stats stats;
  stats.struct_size = sizeof stats;
  CHECK_OK(flowtally_tinytable_get_stats(table, &stats));
  return stats;
}

static void refused(flowtally_tinytable_config config, const char *field) {
  flowtally_tinytable *table;
  const char *why;
  CHECK_STATUS(flowtally_tinytable_new(&config, &table, &why), FLOWTALLY_E_INVALID);
  CHECK(table == NULL);
  CHECK_MENTIONS(why, field);
}

static void wild_settings_name_their_field(uint32_t mode) {
  const double wild[] = {NAN, INFINITY, -1, 1, 1e-320, 0x1p62};
  flowtally_tinytable_config config;
  for (size_t i = 0; i < COUNT_OF(wild); i++) {
    config = config_of(mode, 100);
    config.false_positive_rate = wild[i];
    refused(config, "false_positive_rate");
    config = config_of(mode, 100);
    config.slack = wild[i];
    refused(config, "slack");
  }
  refused(config_of(mode, 0), "capacity");
  refused(config_of(mode, UINT64_C(1) << 62), "capacity");
  refused(config_of(2, 100), "mode");
  config = config_of(mode, 100);
  config.unit = 3;
  refused(config, "unit");
  config = config_of(mode, 100);
  config.reserved2 = 1;
  refused(config, "reserved");
}

static void stats_show_the_settings_and_the_load(uint32_t mode) {
  flowtally_tinytable_config config = config_of(mode, 10000);
  config.expected_total = 10000;
  config.seed = 7;
  config.unit = FLOWTALLY_UNIT_PACKETS;
  flowtally_tinytable *table = table_of(config);
  for (uint32_t key = 0; key < 10000; key++) CHECK_OK(flowtally_tinytable_add(table, &key, 4, 1));
  flowtally_tinytable_stats stats = stats_of(table);
  CHECK(stats.mode == mode && stats.seed == 7 && stats.unit == FLOWTALLY_UNIT_PACKETS);
  CHECK(stats.capacity == 10000 && stats.total == 10000 && stats.used_cells == 10000);
  CHECK(stats.keys > 9980 && stats.keys <= 10000);
  CHECK(stats.cells >= 11000 && stats.load > 0.9 && stats.load < 0.91);
  CHECK(stats.false_positive_rate > 0.0009 && stats.false_positive_rate <= 0.001);
  CHECK_OK(flowtally_tinytable_clear(table));
  CHECK_EQ(stats_of(table).used_cells, 0);
  flowtally_tinytable_free(table);
}

static void bursts_take_keys_from_records_and_pointers(uint32_t mode) {
  flowtally_tinytable *table = table_of(config_of(mode, 100));
  const uint32_t records[][2] = {{1, 90}, {2, 91}, {1, 92}};
  const void *pointers[] = {records[1], NULL, records[0]};
  const uint64_t weights[] = {2, 3, 4};
  uint64_t counts[3];
  size_t done;
  CHECK_OK(flowtally_tinytable_add_burst(table, records, 4, 8, 3, weights, &done));
  CHECK_EQ(done, 3);
  CHECK_STATUS(flowtally_tinytable_add_gather(table, pointers, 4, 3, NULL, &done),
               FLOWTALLY_E_INVALID);
  CHECK_EQ(done, 1);
  CHECK_OK(flowtally_tinytable_get_burst(table, records, 4, 8, 3, counts));
  CHECK(counts[0] == 6 && counts[1] == 4 && counts[2] == 6);

  CHECK_OK(flowtally_tinytable_remove(table, records[0], 4, 1));
  CHECK_STATUS(flowtally_tinytable_remove_burst(table, records, 4, 8, 3, weights, &done),
               FLOWTALLY_E_NOT_FOUND);
  CHECK(done == 2 && count_of(table, 1) == 3 && count_of(table, 2) == 1);
  flowtally_tinytable_free(table);
}

static void new_keys_are_told_from_repeats(uint32_t mode) {
  flowtally_tinytable *table = table_of(config_of(mode, 100));
  const uint32_t keys[] = {1, 2, 2, 3, 4, 4};
  const void *pointers[] = {&keys[3], &keys[0]};
  uint64_t previous[6];
  CHECK_STATUS(flowtally_tinytable_fetch_add(table, keys, 4, 1, NULL), FLOWTALLY_E_INVALID);
  CHECK_STATUS(flowtally_tinytable_fetch_add_burst(table, keys, 4, 4, 3, NULL, NULL, NULL),
               FLOWTALLY_E_INVALID);
  CHECK_OK(flowtally_tinytable_fetch_add(table, keys, 4, 5, previous));
  CHECK_EQ(previous[0], 0);
  CHECK_OK(flowtally_tinytable_fetch_add_burst(table, keys, 4, 4, 3, NULL, previous, NULL));
  CHECK(previous[0] == 5 && previous[1] == 0 && previous[2] == 1);
  CHECK_OK(flowtally_tinytable_fetch_add_gather(table, pointers, 4, 2, NULL, previous, NULL));
  CHECK(previous[0] == 0 && previous[1] == 6);

  CHECK_OK(flowtally_tinytable_add_if_absent(table, keys, 4, 1, previous));
  CHECK_EQ(previous[0], 7);
  CHECK_OK(flowtally_tinytable_add_if_absent_gather(table, pointers, 4, 2, NULL, previous, NULL));
  CHECK(previous[0] == 1 && previous[1] == 7);
  CHECK_OK(flowtally_tinytable_add_if_absent_burst(table, keys, 4, 4, 6, NULL, previous, NULL));
  CHECK(previous[3] == 1 && previous[4] == 0 && previous[5] == 1);
  CHECK_EQ(stats_of(table).total, 11);
  flowtally_tinytable_free(table);
}

static void a_full_table_keeps_what_it_had(uint32_t mode) {
  flowtally_tinytable *table = table_of(config_of(mode, 64));
  flowtally_status status;
  uint32_t key = 0;
  while ((status = flowtally_tinytable_add(table, &key, 4, 1)) == FLOWTALLY_OK) key++;
  CHECK_STATUS(status, FLOWTALLY_E_FULL);
  CHECK(key >= 64 && stats_of(table).load == 1);
  CHECK_STATUS(flowtally_tinytable_add(table, &key, 4, UINT64_MAX), FLOWTALLY_E_OVERFLOW);
  while (key > 0) CHECK(count_of(table, --key) >= 1);
  flowtally_tinytable_free(table);
}

static void null_is_empty_or_an_error(uint32_t mode) {
  flowtally_tinytable *table = table_of(config_of(mode, 10));
  uint64_t count;
  CHECK_OK(flowtally_tinytable_add(table, NULL, 0, 2));
  CHECK_OK(flowtally_tinytable_remove(table, NULL, 0, 1));
  CHECK_OK(flowtally_tinytable_get(table, NULL, 0, &count));
  CHECK_EQ(count, 1);
  CHECK_OK(flowtally_tinytable_fetch_add_burst(table, NULL, 4, 4, 0, NULL, NULL, NULL));
  CHECK_OK(flowtally_tinytable_remove_burst(table, NULL, 4, 4, 0, NULL, NULL));
  CHECK_STATUS(flowtally_tinytable_remove(table, NULL, 4, 1), FLOWTALLY_E_INVALID);
  CHECK_STATUS(flowtally_tinytable_add(NULL, "key", 3, 1), FLOWTALLY_E_INVALID);
  CHECK_STATUS(flowtally_tinytable_get_stats(table, NULL), FLOWTALLY_E_INVALID);
  CHECK_STATUS(flowtally_tinytable_merge(table, table), FLOWTALLY_E_INVALID);
  flowtally_tinytable_free(table);
  flowtally_tinytable_free(NULL);
}

static void snapshots_load_and_merge(uint32_t mode) {
  flowtally_tinytable *table = table_of(config_of(mode, 100)), *copy;
  flowtally_tinytable *larger = table_of(config_of(mode, 1000));
  const uint32_t key = 1;
  unsigned char bytes[4096];
  size_t len;
  CHECK_OK(flowtally_tinytable_add(table, &key, 4, 3));
  CHECK_STATUS(flowtally_tinytable_save(table, NULL, 0, &len), FLOWTALLY_E_TOO_SMALL);
  CHECK(len <= sizeof bytes);
  CHECK_OK(flowtally_tinytable_save(table, bytes, len, &len));
  CHECK_STATUS(flowtally_tinytable_load(bytes, len - 1, NULL, &copy, NULL), FLOWTALLY_E_CORRUPT);
  CHECK_OK(flowtally_tinytable_load(bytes, len, NULL, &copy, NULL));
  CHECK_OK(flowtally_tinytable_merge(table, copy));
  CHECK_STATUS(flowtally_tinytable_merge(table, larger), FLOWTALLY_E_MISMATCH);
  CHECK(count_of(table, key) == 6 && count_of(copy, key) == 3);
  flowtally_tinytable_free(table);
  flowtally_tinytable_free(copy);
  flowtally_tinytable_free(larger);
}

static void every_byte_comes_from_the_allocator(uint32_t mode) {
  meter m = {0, 0, 0};
  flowtally_allocator allocator = metered(&m);
  flowtally_tinytable_config config = config_of(mode, 1000);
  config.allocator = &allocator;
  flowtally_tinytable *table = table_of(config);
  CHECK_EQ(flowtally_tinytable_memory_bytes(table), m.live_bytes);
  flowtally_tinytable_free(table);
  for (size_t blocks = m.calls, nth = 1; nth <= blocks; nth++) {
    m.fail_at = m.calls + nth;
    CHECK_STATUS(flowtally_tinytable_new(&config, &table, NULL), FLOWTALLY_E_NOMEM);
    CHECK_EQ(m.live_bytes, 0);
  }
  config.capacity = UINT64_C(1) << 40;
  CHECK_STATUS(flowtally_tinytable_new(&config, &table, NULL), FLOWTALLY_E_NOMEM);
}

int main(void) {
  const uint32_t modes[] = {FLOWTALLY_TINYTABLE_SET, FLOWTALLY_TINYTABLE_COUNTING};
  for (size_t i = 0; i < COUNT_OF(modes); i++) {
    wild_settings_name_their_field(modes[i]);
    stats_show_the_settings_and_the_load(modes[i]);
    bursts_take_keys_from_records_and_pointers(modes[i]);
    new_keys_are_told_from_repeats(modes[i]);
    a_full_table_keeps_what_it_had(modes[i]);
    null_is_empty_or_an_error(modes[i]);
    snapshots_load_and_merge(modes[i]);
    every_byte_comes_from_the_allocator(modes[i]);
  }
  return 0;
}
