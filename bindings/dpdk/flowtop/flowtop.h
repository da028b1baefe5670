/* flowtop: the heaviest flows of each interval, from every port that DPDK has. */
#ifndef FLOWTOP_H
#define FLOWTOP_H

#include <flowtally_dpdk.h>
#include <rte_ethdev.h>
#include <stdbool.h>

struct options {
  uint32_t unit;
  uint64_t memory_kib, top, interval_ms, intervals;
  bool drain, no_count;
};

struct queue {
  uint16_t port, id;
};

/* One receiving core. Only it writes here until it has finished. */
struct worker {
  struct queue queues[RTE_MAX_ETHPORTS];
  unsigned queue_count;
  uint64_t packets, cycles;
  flowtally_dpdk_counter counter;
} __rte_cache_aligned;

/* Ends the program if a call failed. */
static inline void check(flowtally_status status, const char *what) {
  if (status != FLOWTALLY_OK) rte_exit(EXIT_FAILURE, "%s: %s\n", what, flowtally_strerror(status));
}

struct options parse_options(int argc, char **argv);

/* Starts every port, and deals its queues out to the workers. */
void start_ports(struct worker *workers, unsigned worker_count);
void stop_ports(void);

/* Prints the CSV header and offers /flowtally/top through telemetry. */
void start_reports(void);
/* Closes the ingest's interval, and prints and publishes its `top` heaviest flows. */
void report_interval(flowtally_ingest *ingest, size_t top);

#endif
