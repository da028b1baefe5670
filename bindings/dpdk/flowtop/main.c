/* Each worker core receives and counts through a writer of its own, into one shared sketch. The
 * main core closes the intervals. */
#include <rte_cycles.h>
#include <signal.h>
#include <stdatomic.h>

#include "flowtop.h"

enum { BURST = 32 };

static struct options options;
static flowtally_ingest *ingest;
static struct worker workers[RTE_MAX_LCORE];
static atomic_uint running;
static atomic_bool stopping;

static void stop(int signal_number __rte_unused) { stopping = true; }

static int receive(void *argument) {
  struct worker *self = argument;
  flowtally_writer *writer;
  check(flowtally_ingest_writer(ingest, &writer), "writer");
  self->counter = flowtally_dpdk_writer(writer, writer, options.unit);

  uint64_t start = rte_get_timer_cycles();
  while (self->queue_count > 0 && !stopping) {
    uint64_t before = self->packets;
    for (unsigned i = 0; i < self->queue_count; i++) {
      struct rte_mbuf *mbufs[BURST];
      uint16_t n = rte_eth_rx_burst(self->queues[i].port, self->queues[i].id, mbufs, BURST);
      /* Refusals are summed in the counter, and reported at the end. */
      if (!options.no_count) flowtally_dpdk_count(&self->counter, mbufs, n);
      rte_pktmbuf_free_bulk(mbufs, n);
      self->packets += n;
    }
    if (options.drain && self->packets == before) break;
  }
  self->cycles = rte_get_timer_cycles() - start;

  flowtally_status last_flush = flowtally_writer_free(writer);
  running--;
  return last_flush;
}

static flowtally_sketch *make_sketch(void) {
  flowtally_allocator allocator = flowtally_dpdk_allocator(rte_socket_id());
  flowtally_sketch_config config = {.struct_size = sizeof config,
                                    .memory_bytes = options.memory_kib << 10,
                                    .top_k = 4 * options.top,
                                    .unit = options.unit,
                                    .allocator = &allocator};
  check(flowtally_random_seed(&config.seed), "seed");
  flowtally_sketch *sketch;
  const char *why;
  if (flowtally_sketch_new(&config, &sketch, &why) != FLOWTALLY_OK)
    rte_exit(EXIT_FAILURE, "sketch: %s\n", why);
  return sketch;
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
    report_interval(ingest, options.top);
    due += length;
  }
}

/* Returns how many packets were refused. */
static uint64_t print_totals(unsigned worker_count) {
  flowtally_ingest_stats stats = {.struct_size = sizeof stats};
  check(flowtally_ingest_get_stats(ingest, &stats), "stats");
  uint64_t packets = 0, no_flow = 0, refused = stats.refused_keys;
  double rate = 0;
  for (struct worker *w = workers; w < workers + worker_count; w++) {
    packets += w->packets;
    no_flow += w->counter.no_flow;
    refused += w->counter.refused;
    if (w->packets > 0) rate += (double)w->packets * rte_get_timer_hz() / w->cycles;
  }
  fprintf(stderr, "%" PRIu64 " packets, %" PRIu64 " not IP, %" PRIu64 " refused, %.2f Mpps\n",
          packets, no_flow, refused, rate / 1e6);
  return refused;
}

int main(int argc, char **argv) {
  rte_openlog_stream(stderr); /* Standard output is for the table. */
  int eal_args = rte_eal_init(argc, argv);
  if (eal_args < 0) rte_exit(EXIT_FAILURE, "EAL: %s\n", rte_strerror(rte_errno));
  options = parse_options(argc - eal_args, argv + eal_args);
  unsigned worker_count = rte_lcore_count() - 1;
  if (worker_count == 0) rte_exit(EXIT_FAILURE, "two lcores are needed: a main one and a worker\n");
  signal(SIGINT, stop);
  signal(SIGTERM, stop);

  flowtally_sketch *sketch = make_sketch();
  flowtally_ingest_config sharing = {.struct_size = sizeof sharing, .max_writers = worker_count};
  check(flowtally_sketch_ingest(sketch, &sharing, &ingest, NULL), "ingest");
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
  RTE_LCORE_FOREACH_WORKER (lcore) {
    flowtally_status last_flush = rte_eal_wait_lcore(lcore);
    if (last_flush != FLOWTALLY_OK)
      fprintf(stderr, "lcore %u: %s\n", lcore, flowtally_strerror(last_flush));
  }
  report_interval(ingest, options.top);
  uint64_t refused = print_totals(worker_count);

  stop_ports();
  check(flowtally_ingest_free(ingest), "ending the ingest");
  flowtally_sketch_free(sketch);
  rte_eal_cleanup();
  return refused == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
