/* Starts DPDK with no devices, no reserved huge pages and no sockets. */
#include <rte_eal.h>
#include <rte_log.h>
#include <rte_malloc.h>
#include <sched.h>

/* Returns 0, or -1 on a failure. Later calls do nothing. */
int dpdk_start(void) {
  static int started;
  char *args[] = {"bench",          "--no-huge", "--no-pci", "--no-shconf",
                  "--no-telemetry", "-m",        "512",      "--log-level=error"};
  rte_openlog_stream(stderr); /* Standard output is the results page. */
  if (started) return 0;
  /* DPDK pins its caller to one core, which every later thread would inherit. */
  cpu_set_t cores;
  if (sched_getaffinity(0, sizeof cores, &cores) != 0) return -1;
  if (rte_eal_init(sizeof args / sizeof *args, args) < 0) return -1;
  if (sched_setaffinity(0, sizeof cores, &cores) != 0) return -1;
  started = 1;
  return 0;
}

/* The bytes that are allocated from DPDK's heap. */
size_t dpdk_allocated_bytes(void) {
  struct rte_malloc_socket_stats stats;
  return rte_malloc_get_socket_stats(0, &stats) == 0 ? stats.heap_allocsz_bytes : 0;
}
