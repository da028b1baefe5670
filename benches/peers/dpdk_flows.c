/* Every flow's packets and bytes from frames, exactly, as a DPDK program would count them: its own
 * parser for plain frames only, and an rte_hash for each IP version with bulk look-ups. */
#include <rte_hash.h>
#include <rte_hash_crc.h>
#include <rte_malloc.h>
#include <rte_prefetch.h>
#include <stdlib.h>
#include <string.h>

/* Keys are padded to the lengths for which rte_hash has vector comparisons. */
enum { BURST = 32, IPV4_KEY = 16, IPV6_KEY = 48 };

typedef struct {
  struct rte_hash *hash;
  uint64_t (*counts)[2];
  size_t entries;
} table;

static uint32_t crc_ipv4(const void *key, uint32_t len, uint32_t seed) {
  return (void)len, rte_hash_crc(key, IPV4_KEY, seed);
}

static uint32_t crc_ipv6(const void *key, uint32_t len, uint32_t seed) {
  return (void)len, rte_hash_crc(key, 40, seed);
}

static table new_table(const char *name, uint32_t key_len, rte_hash_function crc, size_t flows) {
  size_t entries = flows + flows / 8;
  struct rte_hash_parameters settings = {
      .name = name, .entries = entries, .key_len = key_len, .hash_func = crc};
  table t = {rte_hash_create(&settings), rte_calloc(NULL, entries, sizeof *t.counts, 0), entries};
  if (t.hash == NULL || t.counts == NULL) abort();
  return t;
}

static table ipv4, ipv6;

/* Makes the tables, or empties them. */
void dpdk_flows_start(size_t ipv4_flows, size_t ipv6_flows) {
  rte_hash_free(ipv4.hash), rte_free(ipv4.counts);
  rte_hash_free(ipv6.hash), rte_free(ipv6.counts);
  ipv4 = new_table("ipv4", IPV4_KEY, crc_ipv4, ipv4_flows);
  ipv6 = new_table("ipv6", IPV6_KEY, crc_ipv6, ipv6_flows);
}

static void count(table *t, const void **keys, const uint32_t *bytes, size_t n) {
  int32_t positions[BURST];
  if (n > 0) rte_hash_lookup_bulk(t->hash, keys, n, positions);
  for (size_t i = 0; i < n; i++) {
    if (positions[i] < 0 && (positions[i] = rte_hash_add_key(t->hash, keys[i])) < 0) abort();
    rte_prefetch0(t->counts[positions[i]]);
  }
  for (size_t i = 0; i < n; i++) t->counts[positions[i]][0]++, t->counts[positions[i]][1] += bytes[i];
}

/* Counts one burst. */
void dpdk_flows_add(const uint8_t *const *frames, const uint32_t *wire_lens) {
  _Alignas(16) uint8_t keys4[BURST][IPV4_KEY] = {0}, keys6[BURST][IPV6_KEY];
  const void *pointers4[BURST], *pointers6[BURST];
  uint32_t bytes4[BURST], bytes6[BURST];
  size_t n4 = 0, n6 = 0;
  for (size_t i = 0; i < BURST; i++) rte_prefetch0(frames[i]);
  for (size_t i = 0; i < BURST; i++) {
    const uint8_t *frame = frames[i];
    if (frame[12] == 0x08) {
      pointers4[n4] = memcpy(keys4[n4], frame + 26, 12);
      keys4[n4][12] = frame[23], bytes4[n4++] = wire_lens[i];
    } else {
      memset(keys6[n6] + 32, 0, 16);
      pointers6[n6] = memcpy(keys6[n6], frame + 22, 36);
      keys6[n6][36] = frame[20], bytes6[n6++] = wire_lens[i];
    }
  }
  count(&ipv4, pointers4, bytes4, n4);
  count(&ipv6, pointers6, bytes6, n6);
}
