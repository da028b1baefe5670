/* flowtop: the heaviest flows, or other groups, of each interval, from every port that DPDK has. */
#ifndef FLOWTOP_H
#define FLOWTOP_H

#include <flowtally_dpdk.h>
#include <rte_ethdev.h>
#include <stdbool.h>

enum { MOST_TOP = 1 << 16 };

extern struct options {
  char views[4096]; /* Empty without --view. */
  bool by_bytes;
  uint64_t inner, memory_kib, top, interval_ms, intervals, mbufs, drain, no_count;
} options;
extern flowtally_monitor *monitor;

/* One receiving core. Only it writes here until it has finished. */
struct worker {
  struct queue {
    uint16_t port, id;
  } queues[RTE_MAX_ETHPORTS];
  unsigned queue_count;
  uint64_t packets, cycles;
} __rte_cache_aligned;

/* Ends the program if a call failed. */
static inline void check(flowtally_status status, const char *what) {
  if (status != FLOWTALLY_OK) rte_exit(EXIT_FAILURE, "%s: %s\n", what, flowtally_strerror(status));
}

void parse_options(int argc, char **argv);

/* Starts every port, and deals its queues out to the workers. */
void start_ports(struct worker *workers, unsigned worker_count);
void stop_ports(void);

/* Opens the first interval, prints the CSV header and offers /flowtally/top through telemetry. */
void start_reports(void);
/* Closes the open interval, and prints its heaviest groups. */
void report_interval(void);
/* Frees the monitor and prints the totals. Says whether all `packets` reached it. */
bool stop_reports(uint64_t packets, double rate);

#endif
