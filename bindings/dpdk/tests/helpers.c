/* flowtally_dpdk.h on mbufs made by hand. The arguments are the EAL's. */
#include <check.h>
#include <flowtally_dpdk.h>
#include <ucontext.h>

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

/* The IPv6 frame cut at each place, then an ARP and an IPv4 frame. */
static void make_chains(struct rte_mbuf *mbufs[SPLITS + 2]) {
  for (size_t cut = 0; cut < SPLITS; cut++) {
    mbufs[cut] = segment(ipv6, cut);
    CHECK(rte_pktmbuf_chain(mbufs[cut], segment(ipv6 + cut, 3)) == 0);
    CHECK(rte_pktmbuf_chain(mbufs[cut], segment(ipv6 + cut + 3, FRAME - cut - 3)) == 0);
  }
  mbufs[SPLITS] = segment(arp, sizeof arp);
  mbufs[SPLITS + 1] = ipv4(1);
}

static void a_chain_is_one_flow_wherever_it_is_cut(void) {
  struct rte_mbuf *mbufs[SPLITS + 2];
  make_chains(mbufs);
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

static void stripped_tags_count_as_on_the_wire(void) {
  const uint64_t vlan = RTE_MBUF_F_RX_VLAN, qinq = vlan | RTE_MBUF_F_RX_QINQ;
  const struct {
    uint64_t flags, bytes;
  } cases[] = {{vlan, 100},
               {qinq, 100},
               {vlan | RTE_MBUF_F_RX_VLAN_STRIPPED, 104},
               {qinq | RTE_MBUF_F_RX_QINQ_STRIPPED, 104},
               {qinq | RTE_MBUF_F_RX_QINQ_STRIPPED | RTE_MBUF_F_RX_VLAN_STRIPPED, 108}};
  for (size_t i = 0; i < COUNT_OF(cases); i++) {
    struct rte_mbuf *m = ipv4(1);
    m->ol_flags = cases[i].flags;
    flowtally_histogram *table = histogram(FLOWTALLY_IPV4_KEY_LEN, 8);
    flowtally_dpdk_counter counter = flowtally_dpdk_histogram(table, NULL, FLOWTALLY_UNIT_BYTES);
    CHECK_OK(flowtally_dpdk_count(&counter, &m, 1));
    flowtally_histogram_stats stats = {.struct_size = sizeof stats};
    CHECK_OK(flowtally_histogram_get_stats(table, &stats));
    CHECK_EQ(stats.total, cases[i].bytes);
    flowtally_histogram_free(table);
    rte_pktmbuf_free(m);
  }
}

static void a_counter_enters_tunnels_on_request(void) {
  uint8_t frame[FRAME + 20] = {[12] = 0x08, 0, 0x45, [ETHERNET + 9] = 41};
  memcpy(frame + ETHERNET + 20, ipv6 + ETHERNET, FRAME - ETHERNET);
  struct rte_mbuf *m = segment(frame, sizeof frame);
  flowtally_histogram *table = histogram(sizeof ipv6_key, 10);
  flowtally_dpdk_counter counter = flowtally_dpdk_histogram(NULL, table, FLOWTALLY_UNIT_BYTES);
  CHECK_OK(flowtally_dpdk_count(&counter, &m, 1));
  counter.inner = 1;
  CHECK_OK(flowtally_dpdk_count(&counter, &m, 1));
  counter.inner = FLOWTALLY_MAX_INNER + 1;
  CHECK_STATUS(flowtally_dpdk_count(&counter, &m, 1), FLOWTALLY_E_INVALID);
  uint64_t bytes;
  CHECK_OK(flowtally_histogram_get(table, ipv6_key, sizeof ipv6_key, &bytes));
  CHECK(bytes == sizeof frame && counter.counted == 1 && counter.no_flow == 2);
  flowtally_histogram_free(table);
  rte_pktmbuf_free(m);
}

static flowtally_monitor *monitor_of(const char *views) {
  flowtally_allocator allocator = flowtally_dpdk_allocator(rte_socket_id());
  flowtally_monitor_config config = {
      .struct_size = sizeof config, .views = views, .writers = 2, .allocator = &allocator};
  flowtally_monitor *made;
  CHECK_OK(flowtally_monitor_new(&config, &made, NULL));
  return made;
}

static void a_monitor_takes_any_burst(void) {
  struct rte_mbuf *mbufs[SPLITS + 2];
  make_chains(mbufs);
  mbufs[SPLITS + 1]->ol_flags = RTE_MBUF_F_RX_VLAN | RTE_MBUF_F_RX_VLAN_STRIPPED;
  flowtally_monitor *monitor = monitor_of("flow by=bytes");
  CHECK_OK(flowtally_dpdk_monitor_add(monitor, 0, NULL, 0));
  CHECK_OK(flowtally_dpdk_monitor_add(monitor, 1, mbufs, COUNT_OF(mbufs)));
  CHECK_STATUS(flowtally_dpdk_monitor_add(monitor, 2, mbufs, COUNT_OF(mbufs)), FLOWTALLY_E_INVALID);

  uint64_t bytes;
  CHECK_OK(flowtally_monitor_get(monitor, 0, 0, ipv6_key, sizeof ipv6_key, &bytes));
  CHECK_EQ(bytes, SPLITS * FRAME);
  flowtally_monitor_stats stats = {.struct_size = sizeof stats};
  CHECK_OK(flowtally_monitor_get_stats(monitor, 0, &stats));
  CHECK(stats.counted == SPLITS + 1 && stats.not_ip == 1);
  CHECK_EQ(stats.bytes, SPLITS * FRAME + sizeof arp + 104);
  flowtally_monitor_free(monitor);
  rte_pktmbuf_free_bulk(mbufs, COUNT_OF(mbufs));
}

#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wdeprecated-declarations" /* Experimental in DPDK 22.11. */
static void the_eal_only_lowers_the_simd_level(void) {
  CHECK(rte_vect_set_max_simd_bitwidth(RTE_VECT_SIMD_DISABLED) == 0);
  flowtally_dpdk_allocator(SOCKET_ID_ANY);
  CHECK(strcmp(flowtally_simd_level(), "portable") == 0);
  CHECK(rte_vect_set_max_simd_bitwidth(RTE_VECT_SIMD_512) == 0);
  flowtally_dpdk_allocator(SOCKET_ID_ANY);
  CHECK(strcmp(flowtally_simd_level(), "portable") == 0);
}
#pragma GCC diagnostic pop

/* What the measured calls work on. */
static struct rte_mbuf *traffic[300];
static flowtally_dpdk_counter measured;
static flowtally_monitor *measured_monitor;

/* Enough to take counters, lists and writers' batches through their slow paths. */
static void count_heavy_traffic(void) {
  for (int round = 0; round < 20; round++)
    flowtally_dpdk_count(&measured, traffic, COUNT_OF(traffic));
}

static void monitor_heavy_traffic(void) {
  CHECK_OK(flowtally_dpdk_monitor_add(measured_monitor, 0, traffic, COUNT_OF(traffic)));
}

/* Runs `work` on a painted stack, and checks how much of the paint is gone. */
static void check_stack(const char *name, void work(void)) {
  static uint8_t stack[256 << 10];
  memset(stack, 0xA5, sizeof stack);
  ucontext_t caller, callee;
  CHECK(getcontext(&callee) == 0);
  callee.uc_stack = (stack_t){.ss_sp = stack, .ss_size = sizeof stack};
  callee.uc_link = &caller;
  makecontext(&callee, work, 0);
  CHECK(swapcontext(&caller, &callee) == 0);
  size_t untouched = 0;
  while (stack[untouched] == 0xA5) untouched++;
  printf("%s: %zu bytes of stack\n", name, sizeof stack - untouched);
  CHECK(sizeof stack - untouched <= 32 << 10);
}

static void check_counter(const char *name, flowtally_dpdk_counter counter) {
  measured = counter;
  check_stack(name, count_heavy_traffic);
  CHECK(measured.counted > 0);
}

#define CHECK_TABLE(T, ...)                                                                   \
  do {                                                                                        \
    flowtally_##T##_config config = {.struct_size = sizeof config, __VA_ARGS__};              \
    flowtally_##T *table;                                                                     \
    CHECK_OK(flowtally_##T##_new(&config, &table, NULL));                                     \
    check_counter(#T, flowtally_dpdk_##T(table, table, FLOWTALLY_UNIT_BYTES));                \
    flowtally_ingest *ingest;                                                                 \
    flowtally_writer *writer;                                                                 \
    CHECK_OK(flowtally_##T##_ingest(table, NULL, &ingest, NULL));                             \
    CHECK_OK(flowtally_ingest_writer(ingest, &writer));                                       \
    check_counter(#T " writer", flowtally_dpdk_writer(writer, writer, FLOWTALLY_UNIT_BYTES)); \
    flowtally_writer_free(writer);                                                            \
    CHECK_OK(flowtally_ingest_free(ingest));                                                  \
    flowtally_##T##_free(table);                                                              \
  } while (0)

static void every_call_fits_32_kib_of_stack(void) {
  for (size_t i = 0; i < COUNT_OF(traffic); i++) {
    traffic[i] = i < 256 ? ipv4(i) : segment(ipv6, 20);
    if (i >= 256) CHECK(rte_pktmbuf_chain(traffic[i], segment(ipv6 + 20, FRAME - 20)) == 0);
  }
  measured_monitor = monitor_of(NULL);
  check_stack("monitor", monitor_heavy_traffic);
  flowtally_monitor_free(measured_monitor);
  flowtally_topk_config small = {.struct_size = sizeof small, .memory_bytes = 4096, .k = 8};
  flowtally_topk *topk;
  CHECK_OK(flowtally_topk_new(&small, &topk, NULL));
  check_counter("topk", flowtally_dpdk_topk(topk, topk, FLOWTALLY_UNIT_BYTES));
  flowtally_topk_free(topk);
  CHECK_TABLE(sketch, .memory_bytes = 4096, .top_k = 8);
  CHECK_TABLE(sketch, .memory_bytes = 4096, .rows = 32, .kind = FLOWTALLY_SKETCH_CONSERVATIVE);
  CHECK_TABLE(sketch, .memory_bytes = 4096, .top_k = 8, .kind = FLOWTALLY_SKETCH_COUNT_SKETCH);
  CHECK_TABLE(histogram, .capacity = 8, .key_len = FLOWTALLY_IPV4_KEY_LEN, .grow = 1);
  CHECK_TABLE(tinytable, .capacity = 200, .mode = FLOWTALLY_TINYTABLE_COUNTING);
  CHECK_TABLE(braids, .flows = 300);
  rte_pktmbuf_free_bulk(traffic, COUNT_OF(traffic));
}

int main(int argc, char **argv) {
  CHECK(rte_eal_init(argc, argv) >= 0);
  pool = rte_pktmbuf_pool_create("test", 1023, 0, 0, RTE_MBUF_DEFAULT_BUF_SIZE, SOCKET_ID_ANY);
  CHECK(pool != NULL);
  tables_come_from_the_socket();
  a_chain_is_one_flow_wherever_it_is_cut();
  a_refusal_costs_no_other_packet();
  stripped_tags_count_as_on_the_wire();
  a_counter_enters_tunnels_on_request();
  a_monitor_takes_any_burst();
  every_call_fits_32_kib_of_stack();
  the_eal_only_lowers_the_simd_level();
  return rte_eal_cleanup();
}
