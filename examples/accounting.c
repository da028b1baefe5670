/* Counts each flow's packets and bytes exactly, and prints and forgets a flow once it has been idle
 * for a whole second of the capture.
 *
 *   cc examples/accounting.c $(pkg-config --cflags --libs flowtally libpcap) -o accounting
 *   ./accounting samples/flood.pcap
 */
#define _DEFAULT_SOURCE /* pcap.h uses BSD type names */
#include <err.h>
#include <flowtally.h>
#include <inttypes.h>
#include <pcap.h>

enum { MAX_FLOWS = 100000 };

/* The flows of one IP version, since a histogram's keys have one length. */
typedef struct accounts {
  flowtally_histogram *packets, *bytes;
  flowtally_tinytable *active; /* the flows seen since the last expiry */
  time_t now;
} accounts;

static void check(flowtally_status status) {
  if (status != FLOWTALLY_OK) errx(1, "%s", flowtally_strerror(status));
}

static accounts open_accounts(uint32_t key_len) {
  accounts a = {0};
  uint64_t seed;
  check(flowtally_random_seed(&seed));
  flowtally_histogram_config exact = {
      .struct_size = sizeof exact, .key_len = key_len, .capacity = MAX_FLOWS, .seed = seed};
  exact.unit = FLOWTALLY_UNIT_PACKETS;
  check(flowtally_histogram_new(&exact, &a.packets, NULL));
  exact.unit = FLOWTALLY_UNIT_BYTES;
  check(flowtally_histogram_new(&exact, &a.bytes, NULL));
  flowtally_tinytable_config set = {.struct_size = sizeof set, .capacity = MAX_FLOWS, .seed = seed};
  check(flowtally_tinytable_new(&set, &a.active, NULL));
  return a;
}

static void count(accounts *a, const void *key, size_t key_len, uint64_t wire_len) {
  uint64_t was_active;
  check(flowtally_histogram_add(a->packets, key, key_len, 1));
  check(flowtally_histogram_add(a->bytes, key, key_len, wire_len));
  check(flowtally_tinytable_add_if_absent(a->active, key, key_len, 1, &was_active));
}

static void export_flow(time_t now, const void *key, size_t key_len, uint64_t packets,
                        uint64_t bytes) {
  char flow[FLOWTALLY_FLOW_TEXT_LEN];
  check(flowtally_flow_format(key, key_len, flow, sizeof flow));
  printf("%jd %" PRIu64 " packets %" PRIu64 " bytes %s\n", (intmax_t)now, packets, bytes, flow);
}

static int export_if_idle(void *context, const void *key, size_t key_len, uint64_t packets) {
  accounts *a = context;
  uint64_t is_active, bytes;
  check(flowtally_tinytable_get(a->active, key, key_len, &is_active));
  if (is_active) return 0;
  check(flowtally_histogram_get(a->bytes, key, key_len, &bytes));
  check(flowtally_histogram_remove(a->bytes, key, key_len, bytes));
  export_flow(a->now, key, key_len, packets, bytes);
  return 1; /* The sweep drops the flow from `packets`. */
}

static void expire(accounts *a) {
  const uint64_t all_buckets = UINT64_MAX;
  uint64_t cursor = 0;
  check(flowtally_histogram_sweep(a->packets, &cursor, all_buckets, export_if_idle, a));
  check(flowtally_tinytable_clear(a->active));
}

static void advance(accounts *a, time_t now) {
  if (now <= a->now) return;
  int skips_a_second = now > a->now + 1;
  a->now = now;
  expire(a);
  if (skips_a_second) expire(a); /* Every flow was idle in it. */
}

static void close_accounts(accounts *a) {
  check(flowtally_tinytable_clear(a->active));
  expire(a);
  flowtally_histogram_free(a->packets);
  flowtally_histogram_free(a->bytes);
  flowtally_tinytable_free(a->active);
}

int main(int argc, char **argv) {
  char error[PCAP_ERRBUF_SIZE];
  if (argc != 2) errx(2, "usage: accounting CAPTURE");
  pcap_t *capture = pcap_open_offline(argv[1], error);
  if (capture == NULL) errx(1, "%s", error);
  accounts ipv4 = open_accounts(FLOWTALLY_IPV4_KEY_LEN);
  accounts ipv6 = open_accounts(FLOWTALLY_IPV6_KEY_LEN);

  struct pcap_pkthdr *header;
  const u_char *frame;
  int result, link = pcap_datalink(capture);
  while ((result = pcap_next_ex(capture, &header, &frame)) == 1) {
    advance(&ipv4, header->ts.tv_sec);
    advance(&ipv6, header->ts.tv_sec);
    uint8_t key[FLOWTALLY_IPV6_KEY_LEN];
    size_t key_len;
    check(flowtally_flow_parse(link, frame, header->caplen, key, sizeof key, &key_len));
    if (key_len == 0) continue; /* not IP */
    count(key_len == FLOWTALLY_IPV4_KEY_LEN ? &ipv4 : &ipv6, key, key_len, header->len);
  }
  if (result == PCAP_ERROR) warnx("%s", pcap_geterr(capture));

  close_accounts(&ipv4);
  close_accounts(&ipv6);
  pcap_close(capture);
  return result == PCAP_ERROR;
}
