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

/* Telemetry reads the monitor on threads of its own. The lock keeps each reply to one interval. */
static pthread_mutex_t closing = PTHREAD_MUTEX_INITIALIZER;
static uint64_t closed, frames, no_flow;

static int describe_top(uint32_t view, struct rte_tel_data *reply) {
  flowtally_group top[64]; /* A reply has at most 16 KiB. */
  flowtally_view_totals totals = {.struct_size = sizeof totals};
  flowtally_view about = {.struct_size = sizeof about};
  size_t n, most = RTE_MIN(options.top, RTE_DIM(top));
  if (flowtally_monitor_get_view(monitor, view, &about) != FLOWTALLY_OK) return -EINVAL;
  check(flowtally_monitor_get_totals(monitor, view, 1, &totals), "totals");
  check(flowtally_monitor_top(monitor, view, 1, top, sizeof *top, most, &n), "top");

  struct rte_tel_data *flows = rte_tel_data_alloc(), *estimates = rte_tel_data_alloc();
  if (flows == NULL || estimates == NULL) {
    rte_tel_data_free(flows);
    rte_tel_data_free(estimates);
    return -ENOMEM;
  }
  rte_tel_data_start_array(flows, RTE_TEL_STRING_VAL);
  rte_tel_data_start_array(estimates, RTE_TEL_UINT_VAL);
  for (size_t i = 0; i < n; i++) {
    char text[FLOWTALLY_VIEW_TEXT_LEN];
    flowtally_monitor_format(monitor, view, top[i].key, top[i].key_len, text, sizeof text);
    rte_tel_data_add_array_string(flows, text);
    rte_tel_data_add_array_uint(estimates, top[i].estimate);
  }
  bool by_bytes = about.unit == FLOWTALLY_UNIT_BYTES;
  rte_tel_data_start_dict(reply);
  rte_tel_data_add_dict_uint(reply, "interval", closed);
  rte_tel_data_add_dict_uint(reply, "total", by_bytes ? totals.bytes : totals.packets);
  rte_tel_data_add_dict_container(reply, "flows", flows, 0);
  rte_tel_data_add_dict_container(reply, "estimates", estimates, 0);
  return 0;
}

static int answer_top(const char *command __rte_unused, const char *params,
                      struct rte_tel_data *reply) {
  pthread_mutex_lock(&closing);
  int result = describe_top(params ? strtoul(params, NULL, 10) : 0, reply);
  pthread_mutex_unlock(&closing);
  return result;
}

void start_reports(void) {
  check(flowtally_monitor_advance(monitor, 0), "opening an interval");
  if (rte_telemetry_register_cmd("/flowtally/top", answer_top,
                                 "The heaviest of the last interval. Parameter: view, from 0") != 0)
    rte_exit(EXIT_FAILURE, "cannot register the telemetry command\n");
  printf("interval,src,dst,sport,dport,proto,estimate,at_least%s\n",
         options.views[0] ? ",distinct,view" : "");
  fflush(stdout);
}

/* These print one column, which is empty for a field outside the view. */
static void print_number(bool in_view, uint64_t value) {
  in_view ? printf(",%" PRIu64, value) : putchar(',');
}

static void print_address(bool in_view, bool v4, const uint8_t *ip, int v4_len, int v6_len) {
  char text[INET6_ADDRSTRLEN];
  printf(",%s", in_view ? inet_ntop(v4 ? AF_INET : AF_INET6, ip, text, sizeof text) : "");
  if (in_view && (v4 ? v4_len < 32 : v6_len < 128)) printf("/%d", v4 ? v4_len : v6_len);
}

static void print_group(const flowtally_view *view, const flowtally_group *group) {
  flowtally_flow flow;
  check(flowtally_flow_unpack(group->key, group->key_len, &flow), "flow");
  uint32_t in = view->fields, v4 = flow.ip_version == 4;
  printf("%" PRIu64, closed);
  print_address(in & FLOWTALLY_FIELD_SRC, v4, flow.src, view->src_ipv4_prefix_len,
                view->src_ipv6_prefix_len);
  print_address(in & FLOWTALLY_FIELD_DST, v4, flow.dst, view->dst_ipv4_prefix_len,
                view->dst_ipv6_prefix_len);
  print_number(in & FLOWTALLY_FIELD_SPORT, flow.src_port);
  print_number(in & FLOWTALLY_FIELD_DPORT, flow.dst_port);
  print_number(in & FLOWTALLY_FIELD_PROTO, flow.protocol);
  print_number(true, group->estimate);
  print_number(true, view->unit == FLOWTALLY_UNIT_BYTES ? group->bytes : group->packets);
  if (options.views[0]) {
    print_number(view->distinct_fields != 0, group->distinct);
    printf(",\"%s\"", view->text);
  }
  putchar('\n');
}

void report_interval(void) {
  /* The monitor is told the end of one interval at a time, so a late report skips none. */
  pthread_mutex_lock(&closing);
  check(flowtally_monitor_advance(monitor, ++closed * options.interval_ms * 1000000), "closing");
  pthread_mutex_unlock(&closing);

  flowtally_monitor_stats stats = {.struct_size = sizeof stats};
  check(flowtally_monitor_get_stats(monitor, 1, &stats), "stats");
  frames += stats.frames;
  no_flow += stats.not_ip + stats.unreadable;
  static flowtally_group top[MOST_TOP];
  for (uint32_t number = 0; number < stats.views; number++) {
    flowtally_view view = {.struct_size = sizeof view};
    size_t n;
    check(flowtally_monitor_get_view(monitor, number, &view), "view");
    check(flowtally_monitor_top(monitor, number, 1, top, sizeof *top, options.top, &n), "top");
    for (size_t i = 0; i < n; i++) print_group(&view, &top[i]);
  }
  fflush(stdout);
}

bool stop_reports(uint64_t packets, double rate) {
  pthread_mutex_lock(&closing);
  flowtally_monitor_free(monitor);
  monitor = NULL; /* A late request gets an error. */
  pthread_mutex_unlock(&closing);
  uint64_t refused = options.no_count ? 0 : packets - frames;
  fprintf(stderr, "%" PRIu64 " packets, %" PRIu64 " not IP, %" PRIu64 " refused, %.2f Mpps\n",
          packets, no_flow, refused, rate / 1e6);
  return refused == 0;
}
