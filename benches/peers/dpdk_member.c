/* DPDK's rte_member sketch with a top-k list and sampling off. It has no burst call for adds. */
#define ALLOW_EXPERIMENTAL_API
#include <rte_member.h>
#include <rte_vect.h>
#include <stdio.h>
#include <stdlib.h>

static size_t prime_up_to(size_t n) {
  for (size_t divisor = 2; divisor * divisor <= n; divisor++)
    if (n % divisor == 0) return prime_up_to(n - 1);
  return n;
}

/* It has 5 rows, or 8 in byte mode where that can use AVX-512. */
struct rte_member_setsum *dpdk_member_new(size_t key_len, size_t bytes, uint32_t top_k, int byte_mode) {
  static int serial;
  char name[RTE_MEMBER_NAMESIZE];
  snprintf(name, sizeof name, "sketch%d", serial++);
  rte_vect_set_max_simd_bitwidth(RTE_VECT_SIMD_512);
  /* It makes 4 / error_rate columns of 64 bits, which the vector code rounds up to a power of two.
   * The scalar code needs a prime: its rows are seeded CRCs, whose low bits collide in all alike. */
  int is_vector = byte_mode && __builtin_cpu_supports("avx512ifma");
  double columns = is_vector ? bytes / 64 * 0.7 : prime_up_to(bytes / 40) + 0.5;
  struct rte_member_parameters settings = {.name = name,
                                           .type = RTE_MEMBER_TYPE_SKETCH,
                                           .key_len = key_len,
                                           .prim_hash_seed = 1,
                                           .sec_hash_seed = 2,
                                           .error_rate = 4 / columns,
                                           .sample_rate = 1,
                                           .top_k = top_k,
                                           .extra_flag = byte_mode ? RTE_MEMBER_SKETCH_COUNT_BYTE : 0};
  return rte_member_create(&settings);
}

void dpdk_member_count(struct rte_member_setsum *sketch, const char *keys, size_t n) {
  rte_member_reset(sketch);
  for (size_t i = 0; i < n; i++) {
    const char *key = keys + i * sketch->key_len;
    if (sketch->count_byte ? rte_member_add_byte_count(sketch, key, 1) : rte_member_add(sketch, key, 1))
      abort();
  }
}

/* Like dpdk_member_count in byte mode, with each key's weight. */
void dpdk_member_weigh(struct rte_member_setsum *sketch, const char *keys, const uint64_t *weights, size_t n) {
  rte_member_reset(sketch);
  for (size_t i = 0; i < n; i++)
    if (rte_member_add_byte_count(sketch, keys + i * sketch->key_len, weights[i])) abort();
}
