/* flowtally_dpdk.h on mbufs made by hand. The arguments are the EAL's. */
#include <check.h>
#include <flowtally_dpdk.h>

enum { ETHERNET = 14, OPTIONS = 64, FRAME = 700, SPLITS = 150 };

static struct rte_mempool *pool;

/* An IPv6 UDP frame, whose ports follow a header of options. */
/* clang-format off */
static const uint8_t ipv6[FRAME] = {[12] = 0x86, 0xdd, 0x60, [ETHERNET + 6] = 60, 64, 0x20,
                                    [ETHERNET + 40] = 17, OPTIONS / 8 - 1,
                                    [ETHERNET + 40 + OPTIONS] = 1, 2, 3, 4};
/* clang-format on */
static const uint8_t ipv6_key[FLOWTALLY_IPV6_KEY_LEN] = {0x20, [32] = 1, 2, 3, 4, 17};
static const uint8_t arp[60] = {[12] = 0x08, 0x06};

static struct rte_mbuf *segment(const uint8_t *bytes, size_t len) {
  struct rte_mbuf *m = rte_pktmbuf_alloc(pool);
  CHECK(m != NULL);
  memset(rte_pktmbuf_mtod(m, void *), 0xEE, FRAME);
  memcpy(rte_pktmbuf_append(m, len), bytes, len);
  return m;
}

static struct rte_mbuf *ipv4(uint8_t host) {
  const uint8_t frame[100] = {[12] = 0x08, 0, 0x45, 0, 0, 86, [ETHERNET + 9] = 17, 0, 0, host};
  return segment(frame, sizeof frame);
}

static flowtally_histogram *histogram(uint32_t key_len, uint64_t capacity) {
  flowtally_allocator allocator = flowtally_dpdk_allocator(rte_socket_id());
  flowtally_histogram_config config = {.struct_size = sizeof config,
                                       .capacity = capacity,
                                       .key_len = key_len,
                                       .unit = FLOWTALLY_UNIT_BYTES,
                                       .allocator = &allocator};
  flowtally_histogram *made;
  CHECK_OK(flowtally_histogram_new(&config, &made, NULL));
  return made;
}

static size_t heap_bytes(void) {
  struct rte_malloc_socket_stats stats;
  CHECK(rte_malloc_get_socket_stats(rte_socket_id(), &stats) == 0);
  return stats.heap_allocsz_bytes;
}

static void tables_come_from_the_socket(void) {
  size_t before = heap_bytes();
  flowtally_histogram *table = histogram(13, 100000);
  CHECK(heap_bytes() - before >= flowtally_histogram_memory_bytes(table));
  flowtally_histogram_free(table);
  CHECK_EQ(heap_bytes(), before);

  flowtally_allocator allocator = flowtally_dpdk_allocator(SOCKET_ID_ANY);
  flowtally_pools_config too_large = {
      .struct_size = sizeof too_large, .counters = 1 << 30, .allocator = &allocator};
  flowtally_pools *pools;
  CHECK_STATUS(flowtally_pools_new(&too_large, &pools, NULL), FLOWTALLY_E_NOMEM);
}

static void a_chain_is_one_flow_wherever_it_is_cut(void) {
  struct rte_mbuf *mbufs[SPLITS + 2];
  for (size_t cut = 0; cut < SPLITS; cut++) {
    mbufs[cut] = segment(ipv6, cut);
    CHECK(rte_pktmbuf_chain(mbufs[cut], segment(ipv6 + cut, 3)) == 0);
    CHECK(rte_pktmbuf_chain(mbufs[cut], segment(ipv6 + cut + 3, FRAME - cut - 3)) == 0);
  }
  mbufs[SPLITS] = segment(arp, sizeof arp);
  mbufs[SPLITS + 1] = ipv4(1);

  for (int by_bytes = 0; by_bytes < 2; by_bytes++) {
    flowtally_histogram *table = histogram(sizeof ipv6_key, 10);
    flowtally_dpdk_counter counter = flowtally_dpdk_histogram(
        NULL, table, by_bytes ? FLOWTALLY_UNIT_BYTES : FLOWTALLY_UNIT_PACKETS);
    CHECK_OK(flowtally_dpdk_count(&counter, NULL, 0));
    CHECK_OK(flowtally_dpdk_count(&counter, mbufs, COUNT_OF(mbufs)));
    uint64_t count;
    CHECK_OK(flowtally_histogram_get(table, ipv6_key, sizeof ipv6_key, &count));
    CHECK_EQ(count, by_bytes ? SPLITS * FRAME : SPLITS);
    CHECK(counter.counted == SPLITS && counter.no_flow == 2 && counter.refused == 0);
    flowtally_histogram_free(table);
  }
  rte_pktmbuf_free_bulk(mbufs, COUNT_OF(mbufs));
}

static void a_refusal_costs_no_other_packet(void) {
  struct rte_mbuf *mbufs[400];
  for (size_t i = 0; i < COUNT_OF(mbufs); i++) mbufs[i] = ipv4(i % 2 ? i / 2 + 1 : 0);
  flowtally_histogram *table = histogram(FLOWTALLY_IPV4_KEY_LEN, 8);
  flowtally_dpdk_counter counter = flowtally_dpdk_histogram(table, NULL, FLOWTALLY_UNIT_BYTES);
  CHECK_STATUS(flowtally_dpdk_count(&counter, mbufs, COUNT_OF(mbufs)), FLOWTALLY_E_FULL);

  const uint8_t early[FLOWTALLY_IPV4_KEY_LEN] = {[12] = 17};
  uint64_t count;
  CHECK_OK(flowtally_histogram_get(table, early, sizeof early, &count));
  CHECK_EQ(count, 200 * 100);
  CHECK_EQ(counter.counted + counter.refused, COUNT_OF(mbufs));
  CHECK(counter.refused > 0 && counter.refused_weight == 100 * counter.refused);
  flowtally_histogram_free(table);
  rte_pktmbuf_free_bulk(mbufs, COUNT_OF(mbufs));
}

int main(int argc, char **argv) {
  CHECK(rte_eal_init(argc, argv) >= 0);
  pool = rte_pktmbuf_pool_create("test", 1023, 0, 0, RTE_MBUF_DEFAULT_BUF_SIZE, SOCKET_ID_ANY);
  CHECK(pool != NULL);
  tables_come_from_the_socket();
  a_chain_is_one_flow_wherever_it_is_cut();
  a_refusal_costs_no_other_packet();
  return rte_eal_cleanup();
}
