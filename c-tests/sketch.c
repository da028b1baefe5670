/* The sketch through the header. */
#include "check.h"

static flowtally_sketch *make(flowtally_sketch_config config) {
  flowtally_sketch *sketch;
  config.struct_size = sizeof config;
  config.memory_bytes = 1 << 16;
  CHECK_OK(flowtally_sketch_new(&config, &sketch, NULL));
  return sketch;
}

static uint64_t count_of(const flowtally_sketch *sketch, const char *key) {
  uint64_t count;
  CHECK_OK(flowtally_sketch_get(sketch, key, strlen(key), &count));
  return count;
}

static void every_kind_and_counter_type_counts(void) {
  for (uint32_t kind = 0; kind <= FLOWTALLY_SKETCH_COUNT_SKETCH; kind++) {
    for (uint32_t counters = 0; counters <= FLOWTALLY_COUNTERS_FIXED64; counters++) {
      flowtally_sketch *sketch =
          make((flowtally_sketch_config){.kind = kind, .counters = counters, .top_k = 2});
      const char records[] = "ant..bee..ant";
      const uint64_t weights[] = {10, 500, 20};
      const void *pointers[] = {"cat", "ant", NULL, "bee"};
      size_t done, n;
      CHECK_OK(flowtally_sketch_add_burst(sketch, records, 3, 5, 3, weights, &done));
      CHECK_EQ(done, 3);
      CHECK_STATUS(flowtally_sketch_add_gather(sketch, pointers, 3, 4, NULL, &done),
                   FLOWTALLY_E_INVALID);
      CHECK_EQ(done, 2);
      CHECK_OK(flowtally_sketch_add(sketch, NULL, 0, 4));
      CHECK_OK(flowtally_sketch_add_burst(sketch, NULL, 13, 13, 0, NULL, NULL));

      uint64_t counts[3];
      CHECK_OK(flowtally_sketch_get_burst(sketch, "antbeecat", 3, 3, 3, counts));
      CHECK(counts[0] == 31 && counts[1] == 500 && counts[2] == 1 && count_of(sketch, "") == 4);

      flowtally_entry top[3];
      CHECK_OK(flowtally_sketch_top(sketch, top, sizeof top[0], 3, &n));
      CHECK(n == 2 && top[0].count == 500 && top[1].at_least == 31 && top[1].key_len == 3);
      CHECK(memcmp(top[1].key, "ant", 4) == 0);

      flowtally_sketch_stats stats = {.struct_size = sizeof stats};
      CHECK_OK(flowtally_sketch_get_stats(sketch, &stats));
      CHECK(stats.total == 536 && stats.rows == 4 && stats.kind == kind);
      CHECK(stats.counters == counters && stats.error_bound == 1 && stats.pools_at_level[0] > 0);

      CHECK_STATUS(flowtally_sketch_add(sketch, "ant", 3, UINT64_MAX), FLOWTALLY_E_OVERFLOW);
      CHECK_OK(flowtally_sketch_halve(sketch));
      CHECK_EQ(count_of(sketch, "ant"), 15);
      CHECK_OK(flowtally_sketch_clear(sketch));
      CHECK_EQ(count_of(sketch, "ant"), 0);
      flowtally_sketch_free(sketch);
    }
  }
}

static void a_collector_merges_a_probes_snapshot(void) {
  flowtally_sketch_config config = {.counters = FLOWTALLY_COUNTERS_POOLS,
                                    .per_pool = 5, .start_bits = 8, .step_bits = 4,
                                    .on_failure = FLOWTALLY_ON_FAILURE_OFFLOAD,
                                    .hash = FLOWTALLY_HASH_TABULATION, .max_key_len = 3};
  flowtally_sketch *collector = make(config), *other = make((flowtally_sketch_config){.seed = 1});
  config.unit = FLOWTALLY_UNIT_BYTES;
  flowtally_sketch *probe = make(config), *loaded;
  CHECK_OK(flowtally_sketch_add(probe, "ant", 3, UINT64_C(1) << 40));
  CHECK_STATUS(flowtally_sketch_add(probe, "wasp", 4, 1), FLOWTALLY_E_INVALID);

  size_t len;
  CHECK_STATUS(flowtally_sketch_save(probe, NULL, 0, &len), FLOWTALLY_E_TOO_SMALL);
  void *snapshot = malloc(len);
  CHECK_OK(flowtally_sketch_save(probe, snapshot, len, &len));
  uint32_t kind;
  uint64_t claimed;
  CHECK_OK(flowtally_snapshot_peek(snapshot, FLOWTALLY_SNAPSHOT_HEADER_LEN, &kind, &claimed, NULL));
  CHECK(kind == FLOWTALLY_SNAPSHOT_SKETCH && claimed == len);
  CHECK_OK(flowtally_sketch_load(snapshot, len, NULL, &loaded, NULL));

  CHECK_OK(flowtally_sketch_merge(collector, loaded));
  CHECK_OK(flowtally_sketch_merge(collector, probe));
  CHECK_STATUS(flowtally_sketch_merge(collector, collector), FLOWTALLY_E_INVALID);
  CHECK_STATUS(flowtally_sketch_merge(collector, other), FLOWTALLY_E_MISMATCH);
  CHECK_EQ(count_of(collector, "ant"), UINT64_C(1) << 41);
  flowtally_sketch_stats stats = {.struct_size = sizeof stats};
  CHECK_OK(flowtally_sketch_get_stats(collector, &stats));
  CHECK(stats.failed_pools == 4 && stats.unit == FLOWTALLY_UNIT_BYTES && stats.per_pool == 5);

  free(snapshot);
  flowtally_sketch_free(collector);
  flowtally_sketch_free(other);
  flowtally_sketch_free(probe);
  flowtally_sketch_free(loaded);
}

static void removal_and_the_other_queries(void) {
  flowtally_sketch *plain = make((flowtally_sketch_config){.seed = 0});
  flowtally_sketch *removable = make((flowtally_sketch_config){.removable = 1});
  flowtally_sketch *with_signs =
      make((flowtally_sketch_config){.kind = FLOWTALLY_SKETCH_COUNT_SKETCH});
  int64_t count;
  double product;
  size_t done;

  CHECK_STATUS(flowtally_sketch_remove(plain, "a", 1, 1), FLOWTALLY_E_UNSUPPORTED);
  CHECK_STATUS(flowtally_sketch_get_signed(plain, "a", 1, &count), FLOWTALLY_E_UNSUPPORTED);

  CHECK_OK(flowtally_sketch_add_burst(removable, "aaaab", 1, 1, 5, NULL, NULL));
  CHECK_STATUS(flowtally_sketch_remove_burst(removable, "abb", 1, 1, 3, NULL, &done),
               FLOWTALLY_E_NOT_FOUND);
  CHECK_EQ(done, 2);
  CHECK_OK(flowtally_sketch_inner_product(removable, removable, &product));
  CHECK(product == 9.0);

  CHECK_OK(flowtally_sketch_add(with_signs, "a", 1, 9));
  CHECK_OK(flowtally_sketch_remove(with_signs, "b", 1, 4));
  CHECK_OK(flowtally_sketch_get_signed(with_signs, "b", 1, &count));
  CHECK(count == -4);

  flowtally_sketch_free(plain);
  flowtally_sketch_free(removable);
  flowtally_sketch_free(with_signs);
}

static void sizing_and_the_callers_allocator(void) {
  meter m = {0};
  flowtally_allocator allocator = metered(&m);
  flowtally_sketch_config config = {.struct_size = sizeof config, .epsilon = 0.001, .delta = 0.001,
                                    .top_k = 10, .allocator = &allocator};
  flowtally_sketch *sketch;
  const char *why;
  CHECK_OK(flowtally_sketch_new(&config, &sketch, &why));
  CHECK(why == NULL && flowtally_sketch_memory_bytes(sketch) == m.live_bytes);
  flowtally_sketch_stats stats = {.struct_size = sizeof stats};
  CHECK_OK(flowtally_sketch_get_stats(sketch, &stats));
  CHECK(stats.rows == 7 && stats.width >= 2719 && stats.total == 0);
  flowtally_sketch_free(sketch);

  config.kind = 3;
  CHECK_STATUS(flowtally_sketch_new(&config, &sketch, &why), FLOWTALLY_E_INVALID);
  CHECK_MENTIONS(why, "kind");
  CHECK(sketch == NULL && m.live_bytes == 0);
}

int main(void) {
  every_kind_and_counter_type_counts();
  a_collector_merges_a_probes_snapshot();
  removal_and_the_other_queries();
  sizing_and_the_callers_allocator();
  return 0;
}
