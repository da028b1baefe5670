#include "flowtop.h"

enum { DESCRIPTORS = 1024, MBUF_CACHE = 256 };

static void check_port(int result, uint16_t port, const char *what) {
  if (result < 0) rte_exit(EXIT_FAILURE, "port %u: %s: %s\n", port, what, rte_strerror(-result));
}

static void set_up_queues(uint16_t port, uint16_t id, bool paired) {
  uint16_t rx = DESCRIPTORS, tx = DESCRIPTORS;
  check_port(rte_eth_dev_adjust_nb_rx_tx_desc(port, &rx, &tx), port, "descriptors");
  char name[RTE_MEMPOOL_NAMESIZE];
  snprintf(name, sizeof name, "rx_%u_%u", port, id);
  int socket = rte_eth_dev_socket_id(port);
  struct rte_mempool *pool = rte_pktmbuf_pool_create(name, options.mbufs, MBUF_CACHE, 0,
                                                     RTE_MBUF_DEFAULT_BUF_SIZE, socket);
  check_port(pool == NULL ? -rte_errno : 0, port, "mbuf pool");
  check_port(rte_eth_rx_queue_setup(port, id, rx, socket, NULL, pool), port, "rx queue");
  if (paired) check_port(rte_eth_tx_queue_setup(port, id, tx, socket, NULL), port, "tx queue");
}

/* Starts a port with up to `wanted` queues, and returns how many it has. */
static uint16_t start_port(uint16_t port, unsigned wanted) {
  struct rte_eth_dev_info info;
  check_port(rte_eth_dev_info_get(port, &info), port, "info");
  uint16_t queues = RTE_MIN(wanted, info.max_rx_queues);

  struct rte_eth_conf config = {0};
  config.rxmode.offloads = info.rx_offload_capa & RTE_ETH_RX_OFFLOAD_SCATTER;
  config.rx_adv_conf.rss_conf.rss_hf =
      info.flow_type_rss_offloads & (RTE_ETH_RSS_IP | RTE_ETH_RSS_TCP | RTE_ETH_RSS_UDP);
  if (config.rx_adv_conf.rss_conf.rss_hf != 0) config.rxmode.mq_mode = RTE_ETH_MQ_RX_RSS;

  /* Nothing is sent, but TAP, AF_XDP and MANA want queues in pairs, and MANA a power of two. */
  int result;
  do result = rte_eth_dev_configure(port, queues, RTE_MIN(queues, info.max_tx_queues), &config);
  while (result < 0 && --queues > 0);
  check_port(result, port, "configure");
  for (uint16_t id = 0; id < queues; id++) set_up_queues(port, id, id < info.max_tx_queues);

  check_port(rte_eth_dev_start(port), port, "start");
  int promiscuous = rte_eth_promiscuous_enable(port);
  if (promiscuous != -ENOTSUP) check_port(promiscuous, port, "promiscuous mode");
  return queues;
}

void start_ports(struct worker *workers, unsigned worker_count) {
  if (rte_eth_dev_count_avail() == 0) rte_exit(EXIT_FAILURE, "there is no port to read\n");
  unsigned dealt = 0;
  uint16_t port;
  RTE_ETH_FOREACH_DEV (port) {
    uint16_t queues = start_port(port, worker_count);
    for (uint16_t id = 0; id < queues; id++) {
      struct worker *worker = &workers[dealt++ % worker_count];
      worker->queues[worker->queue_count++] = (struct queue){port, id};
    }
  }
}

void stop_ports(void) {
  uint16_t port;
  RTE_ETH_FOREACH_DEV (port) {
    struct rte_eth_stats stats;
    if (rte_eth_stats_get(port, &stats) == 0 && stats.imissed + stats.ierrors != 0)
      fprintf(stderr, "port %u lost %" PRIu64 " packets\n", port, stats.imissed + stats.ierrors);
    check_port(rte_eth_dev_stop(port), port, "stop");
    check_port(rte_eth_dev_close(port), port, "close");
  }
}
