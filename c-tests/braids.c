/* Counter Braids through the C interface. */
#include "check.h"

enum { FLOWS = 2000 };

static uint64_t keys[FLOWS], sizes[FLOWS], lower[FLOWS], upper[FLOWS];

static void draw_flows(void) {
  uint64_t state = 1;
  for (size_t i = 0; i < FLOWS; i++) {
    keys[i] = next_random(&state);
    sizes[i] = 3000 / (1 + next_random(&state) % 3000);
  }
}

static flowtally_braids_config config_for(uint64_t flows) {
  flowtally_braids_config config = {.struct_size = sizeof config, .flows = flows};
  return config;
}

static flowtally_braids *created(const flowtally_braids_config *config) {
  flowtally_braids *braids;
  CHECK_OK(flowtally_braids_new(config, &braids, NULL));
  return braids;
}

static flowtally_status decode(const flowtally_braids *braids, size_t n) {
  return flowtally_braids_decode(braids, keys, 8, 8, n, lower, upper);
}

static void check_decodes_exactly(const flowtally_braids *braids) {
  CHECK_OK(decode(braids, FLOWS));
  CHECK(memcmp(lower, sizes, sizeof sizes) == 0 && memcmp(upper, sizes, sizeof sizes) == 0);
}

static void two_probes_merge_through_a_snapshot(void) {
  meter m = {0};
  flowtally_allocator allocator = metered(&m);
  flowtally_braids_config config = config_for(FLOWS);
  config.allocator = &allocator;
  config.seed = 7;
  config.unit = FLOWTALLY_UNIT_PACKETS;
  const char *why = "unset";
  CHECK_OK(flowtally_braids_plan(&config, sizes, FLOWS, &why));
  CHECK(why == NULL && m.calls > 0 && m.live_bytes == 0);

  flowtally_braids *first = created(&config), *second = created(&config), *loaded;
  CHECK_EQ(2 * flowtally_braids_memory_bytes(first), m.live_bytes);
  CHECK(flowtally_braids_memory_bytes(first) < 2 * FLOWS);
  size_t done, len, calls = m.calls;
  CHECK_OK(flowtally_braids_add_burst(first, keys, 8, 8, FLOWS - 2, sizes, &done));
  CHECK_EQ(done, FLOWS - 2);
  const void *last_two[] = {&keys[FLOWS - 2], &keys[FLOWS - 1]};
  CHECK_OK(flowtally_braids_add_gather(second, last_two, 8, 2, &sizes[FLOWS - 2], NULL));
  CHECK_EQ(m.calls, calls);

  CHECK_STATUS(flowtally_braids_save(second, NULL, 0, &len), FLOWTALLY_E_TOO_SMALL);
  void *snapshot = malloc(len);
  CHECK_OK(flowtally_braids_save(second, snapshot, len, &len));
  CHECK_STATUS(flowtally_braids_load(snapshot, len - 1, NULL, &loaded, NULL), FLOWTALLY_E_CORRUPT);
  CHECK_OK(flowtally_braids_load(snapshot, len, &allocator, &loaded, NULL));
  CHECK_STATUS(flowtally_braids_merge(first, first), FLOWTALLY_E_INVALID);
  CHECK_OK(flowtally_braids_merge(first, loaded));
  check_decodes_exactly(first);

  uint64_t total = 0;
  CHECK_OK(flowtally_braids_get_burst(first, keys, 8, 8, FLOWS, upper));
  for (size_t i = 0; i < FLOWS; i++) {
    CHECK(upper[i] >= sizes[i]);
    total += sizes[i];
  }
  flowtally_braids_stats stats = {.struct_size = sizeof stats};
  CHECK_OK(flowtally_braids_get_stats(first, &stats));
  CHECK(stats.total == total && stats.seed == 7 && stats.unit == FLOWTALLY_UNIT_PACKETS);
  CHECK(stats.layer_count > 1 && stats.wrapped[0] > 0);
  CHECK(memcmp(stats.layers, config.layers, sizeof config.layers) == 0);

  CHECK_STATUS(decode(first, FLOWS - 1), FLOWTALLY_E_MISMATCH);
  m.fail_at = m.calls + 1;
  CHECK_STATUS(decode(first, FLOWS), FLOWTALLY_E_NOMEM);
  CHECK_OK(flowtally_braids_clear(first));
  CHECK_OK(flowtally_braids_decode(first, NULL, 8, 8, 0, NULL, NULL));

  free(snapshot);
  flowtally_braids_free(first);
  flowtally_braids_free(second);
  flowtally_braids_free(loaded);
  flowtally_braids_free(NULL);
  CHECK_EQ(m.live_bytes, 0);
}

static void the_default_decodes_and_a_small_braid_gives_bounds(void) {
  flowtally_braids_config config = config_for(FLOWS);
  flowtally_braids *roomy = created(&config);
  config.layers[0] = (flowtally_braids_layer){.counters = FLOWS / 2, .bits = 20};
  flowtally_braids *small = created(&config);
  CHECK_OK(flowtally_braids_add_burst(roomy, keys, 8, 8, FLOWS, sizes, NULL));
  CHECK_OK(flowtally_braids_add_burst(small, keys, 8, 8, FLOWS, sizes, NULL));
  check_decodes_exactly(roomy);
  CHECK_STATUS(flowtally_braids_merge(small, roomy), FLOWTALLY_E_MISMATCH);
  CHECK_STATUS(flowtally_braids_add(small, keys, 8, 1 << 20), FLOWTALLY_E_OVERFLOW);
  CHECK_STATUS(decode(small, FLOWS), FLOWTALLY_E_UNRESOLVED);
  for (size_t i = 0; i < FLOWS; i++) CHECK(lower[i] <= sizes[i] && sizes[i] <= upper[i]);
  flowtally_braids_free(roomy);
  flowtally_braids_free(small);
}

static void labels_may_differ_in_length_and_be_zero(void) {
  flowtally_braids_config config = config_for(4);
  flowtally_braids *braids = created(&config);
  CHECK_OK(flowtally_braids_add(braids, "ab", 2, 5));
  CHECK_OK(flowtally_braids_add(braids, "abcd", 4, 6));
  CHECK_OK(flowtally_braids_add(braids, NULL, 0, 7));
  uint64_t count;
  CHECK_OK(flowtally_braids_get(braids, NULL, 0, &count));
  CHECK(count >= 7);

  const char labels[] = "ab..|abcd|....|none|ab??";
  size_t lens[] = {2, 4, 0, 4, 2};
  const uint8_t may_be_zero[] = {0, 0, 0, 1, 1};
  const uint64_t expected[] = {5, 6, 7, 0, 5};
  CHECK_OK(flowtally_braids_decode_mixed(braids, labels, 4, 5, 5, lens, may_be_zero, lower, upper));
  CHECK(memcmp(lower, expected, sizeof expected) == 0);
  CHECK_STATUS(flowtally_braids_decode_mixed(braids, labels, 4, 5, 5, lens, NULL, lower, upper),
               FLOWTALLY_E_MISMATCH);
  CHECK_STATUS(flowtally_braids_decode_mixed(braids, labels, 3, 5, 5, lens, NULL, lower, upper),
               FLOWTALLY_E_INVALID);
  CHECK_STATUS(flowtally_braids_decode(braids, labels, 4, 5, 5, lower, lower), FLOWTALLY_E_INVALID);
  CHECK_STATUS(flowtally_braids_decode(braids, labels, 4, 5, 5, lower, NULL), FLOWTALLY_E_INVALID);
  CHECK_STATUS(decode(NULL, 1), FLOWTALLY_E_INVALID);
  flowtally_braids_free(braids);
}

static void check_refused(const flowtally_braids_config *config, const char *field) {
  flowtally_braids *braids;
  const char *why;
  CHECK_STATUS(flowtally_braids_new(config, &braids, &why), FLOWTALLY_E_INVALID);
  CHECK(braids == NULL);
  CHECK_MENTIONS(why, field);
}

static void bad_settings_name_their_field(void) {
  flowtally_braids_config config = config_for(0);
  check_refused(&config, "flows");
  config = config_for(10);
  config.unit = 9;
  check_refused(&config, "unit");
  config = config_for(10);
  config.layers[1] = (flowtally_braids_layer){.counters = 10, .bits = 8};
  check_refused(&config, "layers");
  config.layers[0] = (flowtally_braids_layer){.counters = 10, .bits = 8, .reserved = 1};
  check_refused(&config, "reserved");

  const char *why;
  flowtally_braids_config before = config;
  CHECK_STATUS(flowtally_braids_plan(&config, NULL, 0, &why), FLOWTALLY_E_INVALID);
  CHECK_MENTIONS(why, "sample");
  CHECK_STATUS(flowtally_braids_plan(&config, NULL, 1, NULL), FLOWTALLY_E_INVALID);
  CHECK_STATUS(flowtally_braids_plan(NULL, sizes, 1, NULL), FLOWTALLY_E_INVALID);
  CHECK(memcmp(&config, &before, sizeof config) == 0);

  /* A struct that ends before the layers gets the default, and has no room for a plan. */
  config.struct_size = offsetof(flowtally_braids_config, layers);
  flowtally_braids_free(created(&config));
  CHECK_STATUS(flowtally_braids_plan(&config, sizes, FLOWS, &why), FLOWTALLY_E_INVALID);
  CHECK_MENTIONS(why, "struct_size");
}

int main(void) {
  draw_flows();
  two_probes_merge_through_a_snapshot();
  the_default_decodes_and_a_small_braid_gives_bounds();
  labels_may_differ_in_length_and_be_zero();
  bad_settings_name_their_field();
  return 0;
}
