/* Each worker core receives, and is one writer of a monitor. The main core closes the intervals. */
#include <rte_cycles.h>
#include <signal.h>
#include <stdatomic.h>

#include "flowtop.h"

enum { BURST = 32, BYTES_PER_LISTED = 256 /* The list's room, on top of --memory. */ };

flowtally_monitor *monitor;
static struct worker workers[RTE_MAX_LCORE];
static atomic_uint running;
static atomic_bool stopping;

static void stop(int signal_number __rte_unused) { stopping = true; }

static int receive(void *argument) {
  struct worker *self = argument;
  uint64_t start = rte_get_timer_cycles();
  while (self->queue_count > 0 && !stopping) {
    uint64_t before = self->packets;
    for (unsigned i = 0; i < self->queue_count; i++) {
      struct rte_mbuf *mbufs[BURST];
      uint16_t n = rte_eth_rx_burst(self->queues[i].port, self->queues[i].id, mbufs, BURST);
      /* A refusal shows at the end, as packets that the monitor does not have. */
      if (!options.no_count) flowtally_dpdk_monitor_add(monitor, self - workers, mbufs, n);
      rte_pktmbuf_free_bulk(mbufs, n);
      self->packets += n;
    }
    if (options.drain && self->packets == before) break;
  }
  self->cycles = rte_get_timer_cycles() - start;
  running--;
  return 0;
}

static void make_monitor(unsigned writers) {
  flowtally_allocator allocator = flowtally_dpdk_allocator(rte_socket_id());
  flowtally_monitor_config config = {.struct_size = sizeof config,
                                     .views = options.views[0] ? options.views : "flow",
                                     .k = RTE_MAX(options.top, UINT64_C(128)),
                                     .interval_ns = options.interval_ms * 1000000,
                                     .inner = options.inner,
                                     .writers = writers,
                                     .allocator = &allocator};
  config.unit = options.by_bytes ? FLOWTALLY_UNIT_BYTES : FLOWTALLY_UNIT_PACKETS;
  config.memory_bytes = (options.memory_kib << 10) + config.k * BYTES_PER_LISTED;
  check(flowtally_random_seed(&config.seed), "seed");
  const char *why;
  if (flowtally_monitor_new(&config, &monitor, &why) != FLOWTALLY_OK)
    rte_exit(EXIT_FAILURE, "monitor: %s\n", why);
}

/* Returns when the last interval is due, which is left open for the workers' last packets. */
static void close_intervals(void) {
  uint64_t length = rte_get_timer_hz() / 1000 * options.interval_ms;
  uint64_t due = rte_get_timer_cycles() + length;
  for (uint64_t left = options.intervals; running > 0 && !stopping;) {
    if (rte_get_timer_cycles() < due) {
      rte_delay_us_sleep(1000);
      continue;
    }
    if (--left == 0) return;
    report_interval();
    due += length;
  }
}

int main(int argc, char **argv) {
  rte_openlog_stream(stderr); /* Standard output is for the table. */
  int eal_args = rte_eal_init(argc, argv);
  if (eal_args < 0) rte_exit(EXIT_FAILURE, "EAL: %s\n", rte_strerror(rte_errno));
  parse_options(argc - eal_args, argv + eal_args);
  unsigned worker_count = rte_lcore_count() - 1;
  if (worker_count == 0) rte_exit(EXIT_FAILURE, "two lcores are needed: a main one and a worker\n");
  signal(SIGINT, stop);
  signal(SIGTERM, stop);

  make_monitor(worker_count);
  start_ports(workers, worker_count);
  start_reports();

  running = worker_count;
  unsigned lcore, launched = 0;
  RTE_LCORE_FOREACH_WORKER (lcore) {
    if (rte_eal_remote_launch(receive, &workers[launched++], lcore) != 0)
      rte_exit(EXIT_FAILURE, "lcore %u did not start\n", lcore);
  }
  close_intervals();
  stopping = true;
  rte_eal_mp_wait_lcore();
  report_interval();

  uint64_t packets = 0;
  double rate = 0;
  for (struct worker *w = workers; w < workers + worker_count; w++) {
    packets += w->packets;
    if (w->packets > 0) rate += (double)w->packets * rte_get_timer_hz() / w->cycles;
  }
  bool whole = stop_reports(packets, rate);
  stop_ports();
  rte_eal_cleanup();
  return whole ? EXIT_SUCCESS : EXIT_FAILURE;
}
