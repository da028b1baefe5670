/* Exact pools through the header. */
#include "check.h"

static void expect(const flowtally_pools *pools, uint64_t a, uint64_t b, uint64_t c, uint64_t d) {
  const uint64_t indexes[] = {0, 1, 2, 3};
  uint64_t counts[4];
  CHECK_OK(flowtally_pools_get_burst(pools, indexes, 4, counts));
  CHECK(counts[0] == a && counts[1] == b && counts[2] == c && counts[3] == d);
}

int main(void) {
  flowtally_pools_config config = {.struct_size = sizeof config, .counters = 100000};
  flowtally_pools *pools, *copy;
  const char *why;
  size_t done, len;
  CHECK_OK(flowtally_pools_new(&config, &pools, NULL));
  CHECK(flowtally_pools_memory_bytes(pools) * 8 <= 100000 * 20 * 107 / 100);

  const uint64_t indexes[] = {0, 1, 2, 3}, counts[] = {1, 255, 1, 3};
  CHECK_OK(flowtally_pools_set_burst(pools, indexes, 4, counts, NULL));
  CHECK_OK(flowtally_pools_add(pools, 1, 1));
  expect(pools, 1, 256, 1, 3);
  CHECK_OK(flowtally_pools_halve(pools));
  expect(pools, 0, 128, 0, 1);

  CHECK_STATUS(flowtally_pools_set(pools, 0, UINT64_C(1) << 60), FLOWTALLY_E_FULL);
  CHECK_OK(flowtally_pools_remove(pools, 1, 127));
  CHECK_OK(flowtally_pools_set(pools, 0, UINT64_C(1) << 60));
  CHECK_STATUS(flowtally_pools_remove_burst(pools, indexes, 4, NULL, &done), FLOWTALLY_E_NOT_FOUND);
  CHECK_EQ(done, 2);
  CHECK_OK(flowtally_pools_add_burst(pools, indexes + 2, 1, counts, &done));
  expect(pools, (UINT64_C(1) << 60) - 1, 0, 1, 1);

  CHECK_STATUS(flowtally_pools_save(pools, NULL, 0, &len), FLOWTALLY_E_TOO_SMALL);
  void *snapshot = malloc(len);
  CHECK_OK(flowtally_pools_save(pools, snapshot, len, &len));
  CHECK_OK(flowtally_pools_load(snapshot, len, NULL, &copy, NULL));
  CHECK_STATUS(flowtally_pools_merge(pools, copy), FLOWTALLY_E_FULL);
  CHECK_OK(flowtally_pools_clear(pools));
  CHECK_OK(flowtally_pools_merge(pools, copy));
  expect(pools, (UINT64_C(1) << 60) - 1, 0, 1, 1);

  uint64_t count;
  CHECK_STATUS(flowtally_pools_get(pools, 100000, &count), FLOWTALLY_E_INVALID);
  flowtally_pools_stats stats = {.struct_size = sizeof stats};
  CHECK_OK(flowtally_pools_get_stats(copy, &stats));
  CHECK(stats.counters == 100000 && stats.per_pool == 4 && stats.configurations == 47905);
  free(snapshot);
  flowtally_pools_free(pools);
  flowtally_pools_free(copy);

  config.per_pool = 5;
  CHECK_STATUS(flowtally_pools_new(&config, &pools, &why), FLOWTALLY_E_INVALID);
  CHECK_MENTIONS(why, "65536");
  return 0;
}
