/* DPDK's rte_hash with CRC32C and the largest bulk look-ups, beside an array of 32-bit counts. */
#include <rte_hash.h>
#include <rte_hash_crc.h>
#include <rte_malloc.h>
#include <stdlib.h>
#include <string.h>

#define BULK RTE_HASH_LOOKUP_BULK_MAX

typedef struct {
  struct rte_hash *hash;
  uint32_t *counts;
  size_t key_len, entries;
} counter;

static uint32_t crc_4(const void *key, uint32_t len, uint32_t seed) {
  (void)len;
  return rte_hash_crc(key, 4, seed);
}

static uint32_t crc_13(const void *key, uint32_t len, uint32_t seed) {
  (void)len;
  return rte_hash_crc(key, 13, seed);
}

/* The default calls memcmp with a length that is not constant. */
static int differ_4(const void *a, const void *b, size_t len) {
  (void)len;
  return memcmp(a, b, 4) != 0;
}

static int differ_13(const void *a, const void *b, size_t len) {
  (void)len;
  return memcmp(a, b, 13) != 0;
}

void *dpdk_hash_new(size_t key_len, size_t capacity) {
  if (key_len != 4 && key_len != 13) return NULL;
  /* With less room, inserts slow down and then fail. */
  size_t entries = capacity + capacity / 8;
  struct rte_hash_parameters settings = {.name = "flows",
                                         .entries = entries,
                                         .key_len = key_len,
                                         .hash_func = key_len == 4 ? crc_4 : crc_13};
  counter *c = malloc(sizeof *c);
  if (c == NULL) return NULL;
  *c = (counter){rte_hash_create(&settings), rte_calloc(NULL, entries, sizeof *c->counts, 0),
                 key_len, entries};
  if (c->hash == NULL || c->counts == NULL) abort();
  rte_hash_set_cmp_func(c->hash, key_len == 4 ? differ_4 : differ_13);
  return c;
}

void dpdk_hash_free(void *map) {
  counter *c = map;
  rte_hash_free(c->hash);
  rte_free(c->counts);
  free(c);
}

void dpdk_hash_clear(void *map) {
  counter *c = map;
  rte_hash_reset(c->hash);
  memset(c->counts, 0, c->entries * sizeof *c->counts);
}

/* Looks up the next bulk of keys, from `start` on, and returns how many that is. */
static size_t look_up(const counter *c, const char *keys, size_t start, size_t n,
                      const void **pointers, int32_t *positions) {
  size_t len = n - start < BULK ? n - start : BULK;
  for (size_t i = 0; i < len; i++) pointers[i] = keys + (start + i) * c->key_len;
  rte_hash_lookup_bulk(c->hash, pointers, len, positions);
  return len;
}

void dpdk_hash_add(void *map, const void *keys, size_t n) {
  counter *c = map;
  const void *pointers[BULK];
  int32_t positions[BULK];
  for (size_t start = 0; start < n; start += BULK) {
    size_t len = look_up(c, keys, start, n, pointers, positions);
    for (size_t i = 0; i < len; i++) {
      int32_t position = positions[i] >= 0 ? positions[i] : rte_hash_add_key(c->hash, pointers[i]);
      if (position < 0) abort();
      c->counts[position]++;
    }
  }
}

uint64_t dpdk_hash_sum(void *map, const void *keys, size_t n) {
  counter *c = map;
  const void *pointers[BULK];
  int32_t positions[BULK];
  uint64_t sum = 0;
  for (size_t start = 0; start < n; start += BULK) {
    size_t len = look_up(c, keys, start, n, pointers, positions);
    for (size_t i = 0; i < len; i++)
      if (positions[i] >= 0) sum += c->counts[positions[i]];
  }
  return sum;
}
