/* The range sketch through the header, on IPv4 addresses. */
#include "check.h"

int main(void) {
  flowtally_ranges_config config = {
      .struct_size = sizeof config, .memory_bytes = 1 << 18, .removable = 1};
  flowtally_ranges *ranges, *copy;
  CHECK_OK(flowtally_ranges_new(&config, &ranges, NULL));

  const uint64_t addresses[] = {0x0a010001, 0x0a01ff02, 0x0a020003, 0xc0000204};
  const uint64_t bytes[] = {300, 400, 50, 250};
  uint64_t answer;
  size_t n, len;
  CHECK_OK(flowtally_ranges_add_burst(ranges, addresses, 4, bytes, NULL));
  CHECK_STATUS(flowtally_ranges_add(ranges, UINT64_C(1) << 32, 1), FLOWTALLY_E_INVALID);
  CHECK_OK(flowtally_ranges_sum(ranges, 0x0a010002, 0x0affffff, &answer));
  CHECK_EQ(answer, 450);
  CHECK_OK(flowtally_ranges_quantile(ranges, 0.5, &answer));
  CHECK_EQ(answer, 0x0a01ff02);

  flowtally_prefix heavy[2];
  CHECK_STATUS(flowtally_ranges_heavy_prefixes(ranges, 16, 100, heavy, 1, &n), FLOWTALLY_E_TOO_SMALL);
  CHECK_OK(flowtally_ranges_heavy_prefixes(ranges, 16, 100, heavy, n, &n));
  CHECK(n == 2 && heavy[0].first == 0x0a010000 && heavy[0].count == 700);
  CHECK(heavy[1].first == 0xc0000000 && heavy[1].count == 250);

  CHECK_STATUS(flowtally_ranges_remove(ranges, addresses[2], 51), FLOWTALLY_E_NOT_FOUND);
  CHECK_OK(flowtally_ranges_remove(ranges, addresses[2], 50));
  CHECK_STATUS(flowtally_ranges_save(ranges, NULL, 0, &len), FLOWTALLY_E_TOO_SMALL);
  void *snapshot = malloc(len);
  CHECK_OK(flowtally_ranges_save(ranges, snapshot, len, &len));
  CHECK_OK(flowtally_ranges_load(snapshot, len, NULL, &copy, NULL));
  CHECK_OK(flowtally_ranges_halve(ranges));
  CHECK_OK(flowtally_ranges_merge(ranges, copy));
  flowtally_ranges_stats stats = {.struct_size = sizeof stats};
  CHECK_OK(flowtally_ranges_get_stats(ranges, &stats));
  CHECK(stats.total == 1425 && stats.key_bits == 32 && stats.exact_bits == 10);
  CHECK_EQ(flowtally_ranges_memory_bytes(ranges), flowtally_ranges_memory_bytes(copy));

  CHECK_OK(flowtally_ranges_clear(ranges));
  CHECK_STATUS(flowtally_ranges_quantile(ranges, 0.5, &answer), FLOWTALLY_E_NOT_FOUND);
  free(snapshot);
  flowtally_ranges_free(ranges);
  flowtally_ranges_free(copy);
  return 0;
}
