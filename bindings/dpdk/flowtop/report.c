#include <arpa/inet.h>
#include <pthread.h>
#include <rte_telemetry.h>
#include <rte_version.h>

#include "flowtop.h"

#if RTE_VERSION < RTE_VERSION_NUM(23, 11, 0, 0)
#define RTE_TEL_UINT_VAL RTE_TEL_U64_VAL
#define rte_tel_data_add_array_uint rte_tel_data_add_array_u64
#define rte_tel_data_add_dict_uint rte_tel_data_add_dict_u64
#endif

/* A telemetry reply has at most 16 KiB. */
enum { MOST_PUBLISHED = 64 };

/* The last closed interval. Telemetry reads it on threads of its own. */
static struct interval {
  uint64_t number, total;
  size_t n;
  flowtally_entry top[MOST_PUBLISHED];
} published;
static pthread_mutex_t published_lock = PTHREAD_MUTEX_INITIALIZER;

static int answer_top(const char *command __rte_unused, const char *params __rte_unused,
                      struct rte_tel_data *reply) {
  pthread_mutex_lock(&published_lock);
  struct interval last = published;
  pthread_mutex_unlock(&published_lock);

  struct rte_tel_data *flows = rte_tel_data_alloc(), *estimates = rte_tel_data_alloc();
  if (flows == NULL || estimates == NULL) {
    rte_tel_data_free(flows);
    rte_tel_data_free(estimates);
    return -ENOMEM;
  }
  rte_tel_data_start_array(flows, RTE_TEL_STRING_VAL);
  rte_tel_data_start_array(estimates, RTE_TEL_UINT_VAL);
  for (size_t i = 0; i < last.n; i++) {
    char text[FLOWTALLY_FLOW_TEXT_LEN];
    flowtally_flow_format(last.top[i].key, last.top[i].key_len, text, sizeof text);
    rte_tel_data_add_array_string(flows, text);
    rte_tel_data_add_array_uint(estimates, last.top[i].count);
  }
  rte_tel_data_start_dict(reply);
  rte_tel_data_add_dict_uint(reply, "interval", last.number);
  rte_tel_data_add_dict_uint(reply, "total", last.total);
  rte_tel_data_add_dict_container(reply, "flows", flows, 0);
  rte_tel_data_add_dict_container(reply, "estimates", estimates, 0);
  return 0;
}

void start_reports(void) {
  if (rte_telemetry_register_cmd("/flowtally/top", answer_top,
                                 "The heaviest flows of the last interval. No parameters") != 0)
    rte_exit(EXIT_FAILURE, "cannot register the telemetry command\n");
  puts("interval,src,dst,sport,dport,proto,estimate,at_least");
  fflush(stdout);
}

static void print_flow(uint64_t interval, const flowtally_entry *entry) {
  flowtally_flow flow;
  check(flowtally_flow_unpack(entry->key, entry->key_len, &flow), "flow");
  int family = flow.ip_version == 4 ? AF_INET : AF_INET6;
  char src[INET6_ADDRSTRLEN], dst[INET6_ADDRSTRLEN];
  printf("%" PRIu64 ",%s,%s,%u,%u,%u,%" PRIu64 ",%" PRIu64 "\n", interval,
         inet_ntop(family, flow.src, src, sizeof src), inet_ntop(family, flow.dst, dst, sizeof dst),
         flow.src_port, flow.dst_port, flow.protocol, entry->count, entry->at_least);
}

static void *allocate(size_t size) {
  void *block = malloc(size);
  if (block == NULL) rte_exit(EXIT_FAILURE, "out of memory\n");
  /* Page faults are cheaper now than while the writers wait. */
  return memset(block, 0xff, size);
}

/* The interval as a sketch of its own. Its snapshot could as well go to a collector. */
static flowtally_sketch *close_interval(flowtally_ingest *ingest) {
  static void *snapshot;
  static size_t capacity;
  size_t len;
  flowtally_status status;
  while ((status = flowtally_ingest_close_interval(ingest, snapshot, capacity, &len)) ==
         FLOWTALLY_E_TOO_SMALL) {
    free(snapshot);
    capacity = len + len / 4;
    snapshot = allocate(capacity);
  }
  check(status, "closing an interval");
  flowtally_sketch *closed;
  check(flowtally_sketch_load(snapshot, len, NULL, &closed, NULL), "loading an interval");
  return closed;
}

void report_interval(flowtally_ingest *ingest, size_t top) {
  flowtally_sketch *closed = close_interval(ingest);
  flowtally_sketch_stats stats = {.struct_size = sizeof stats};
  flowtally_entry *entries = allocate(top * sizeof *entries);
  size_t n;
  check(flowtally_sketch_get_stats(closed, &stats), "stats");
  check(flowtally_sketch_top(closed, entries, sizeof *entries, top, &n), "top");
  flowtally_sketch_free(closed);

  pthread_mutex_lock(&published_lock);
  uint64_t number = ++published.number;
  published.total = stats.total;
  published.n = RTE_MIN(n, (size_t)MOST_PUBLISHED);
  memcpy(published.top, entries, published.n * sizeof *entries);
  pthread_mutex_unlock(&published_lock);

  for (size_t i = 0; i < n; i++) print_flow(number, &entries[i]);
  fflush(stdout);
  free(entries);
}
