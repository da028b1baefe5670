/* TopK's guarantees through the header, against an array of plain counts. */
#include "check.h"

enum { FLOWS = 2000, BURST = 45, K = 10 };
static uint64_t counts[FLOWS];

static flowtally_topk *make(uint64_t memory_bytes, uint64_t seed) {
  flowtally_topk_config config = {.struct_size = sizeof config, .memory_bytes = memory_bytes,
                                  .seed = seed, .k = K, .unit = FLOWTALLY_UNIT_BYTES};
  flowtally_topk *topk;
  CHECK_OK(flowtally_topk_new(&config, &topk, NULL));
  CHECK(flowtally_topk_memory_bytes(topk) <= memory_bytes);
  return topk;
}

static void add_traffic(flowtally_topk *topk, uint64_t state, int weight_bits) {
  for (int burst = 0; burst < 200; burst++) {
    uint64_t keys[BURST], weights[BURST];
    const void *pointers[BURST];
    for (int i = 0; i < BURST; i++) {
      keys[i] = next_random(&state) % FLOWS;
      keys[i] >>= next_random(&state) % 8;
      weights[i] = next_random(&state) >> (64 - weight_bits);
      pointers[i] = &keys[i];
      counts[keys[i]] += weights[i];
    }
    CHECK_OK(burst % 2 ? flowtally_topk_add_burst(topk, keys, 8, 8, BURST, weights, NULL)
                       : flowtally_topk_add_gather(topk, pointers, 8, BURST, weights, NULL));
  }
}

static void check_guarantees(const flowtally_topk *topk) {
  flowtally_topk_stats stats = {.struct_size = sizeof stats};
  flowtally_entry top[2 * K];
  char is_listed[FLOWS] = {0};
  size_t n;
  CHECK_OK(flowtally_topk_get_stats(topk, &stats));
  CHECK_OK(flowtally_topk_top(topk, top, sizeof top[0], COUNT_OF(top), &n));
  CHECK(n == stats.listed && n >= K && stats.threshold > 0 && stats.threshold < top[0].count);
  for (size_t i = 0; i < n; i++) {
    uint64_t key;
    memcpy(&key, top[i].key, sizeof key);
    CHECK(key < FLOWS && top[i].at_least <= counts[key] && counts[key] <= top[i].count);
    is_listed[key] = 1;
  }
  for (uint64_t key = 0, estimate; key < FLOWS; key++) {
    CHECK_OK(flowtally_topk_get(topk, &key, sizeof key, &estimate));
    CHECK(estimate >= counts[key] && (is_listed[key] || counts[key] <= stats.threshold));
  }
}

static void guarantees_hold_through_every_verb(int weight_bits) {
  static uint8_t snapshot[1 << 15];
  flowtally_topk *topk = make(8192, 1), *other = make(20000, 1);
  size_t len;
  memset(counts, 0, sizeof counts);
  add_traffic(topk, 1, weight_bits);
  check_guarantees(topk);
  CHECK_OK(flowtally_topk_halve(topk));
  for (size_t key = 0; key < FLOWS; key++) counts[key] /= 2;
  check_guarantees(topk);
  add_traffic(other, 2, weight_bits);
  CHECK_OK(flowtally_topk_merge(topk, other));
  CHECK_OK(flowtally_topk_save(topk, snapshot, sizeof snapshot, &len));
  flowtally_topk_free(topk);
  CHECK_OK(flowtally_topk_load(snapshot, len, NULL, &topk, NULL));
  add_traffic(topk, 3, weight_bits);
  check_guarantees(topk);
  flowtally_topk_free(topk), flowtally_topk_free(other);
}

static void refusals_name_their_cause(void) {
  flowtally_topk_config config = {.struct_size = sizeof config, .memory_bytes = 4096, .k = 1000};
  flowtally_topk *topk, *other = make(8192, 2);
  const char *why;
  CHECK_STATUS(flowtally_topk_new(&config, &topk, &why), FLOWTALLY_E_INVALID);
  CHECK_MENTIONS(why, "memory_bytes");
  topk = make(8192, 1);
  CHECK_STATUS(flowtally_topk_check_merge(topk, other, &why), FLOWTALLY_E_MISMATCH);
  CHECK_MENTIONS(why, "seed");
  flowtally_topk_free(topk), flowtally_topk_free(other);
}

int main(void) {
  for (int weight_bits = 1; weight_bits < 50; weight_bits += 12)
    guarantees_hold_through_every_verb(weight_bits);
  refusals_name_their_cause();
}
