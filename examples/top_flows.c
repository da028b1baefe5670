/* Parses frames into flow keys a burst at a time, and counts them in a structure of your choice:
 * here a sketch, to print the ten flows with the most bytes. top_talkers.c is the shorter way to
 * that list.
 *
 *   cargo build --release
 *   cc examples/top_flows.c -Iinclude -Ltarget/release -lflowtally -lpcap -o top_flows
 *   LD_LIBRARY_PATH=target/release ./top_flows samples/synthetic.pcap
 */
#define _DEFAULT_SOURCE /* pcap.h uses BSD type names */
#include <flowtally.h>
#include <inttypes.h>
#include <pcap.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { BURST = 32, HEADERS = 256, TOP = 10 };

static void fail(const char *what, const char *why) {
  fprintf(stderr, "%s: %s\n", what, why);
  exit(1);
}

static void check(flowtally_status status, const char *what) {
  if (status != FLOWTALLY_OK) fail(what, flowtally_strerror(status));
}

/* Reads and counts up to BURST frames. Returns libpcap's last result. */
static int count_burst(pcap_t *capture, flowtally_sketch *sketch) {
  /* libpcap reuses its buffer, so each frame's headers are copied. A ring needs no copy. */
  uint8_t copies[BURST][HEADERS];
  const void *frames[BURST];
  uint32_t captured[BURST], wire[BURST];
  struct pcap_pkthdr *header;
  const u_char *data;
  size_t n = 0;
  int result = 1;
  for (; n < BURST && (result = pcap_next_ex(capture, &header, &data)) == 1; n++) {
    captured[n] = header->caplen < HEADERS ? header->caplen : HEADERS;
    wire[n] = header->len;
    frames[n] = memcpy(copies[n], data, captured[n]);
  }

  flowtally_flow_burst flows;
  flows.struct_size = sizeof flows;
  check(flowtally_flow_parse_gather(pcap_datalink(capture), frames, captured, wire, n, &flows),
        "link type");
  check(flowtally_sketch_add_burst(sketch, flows.ipv4.keys, FLOWTALLY_IPV4_KEY_LEN,
                                   FLOWTALLY_IPV4_KEY_LEN, flows.ipv4.n, flows.ipv4.bytes, NULL),
        "IPv4");
  check(flowtally_sketch_add_burst(sketch, flows.ipv6.keys, FLOWTALLY_IPV6_KEY_LEN,
                                   FLOWTALLY_IPV6_KEY_LEN, flows.ipv6.n, flows.ipv6.bytes, NULL),
        "IPv6");
  return result;
}

int main(int argc, char **argv) {
  if (argc != 2) fail("usage", "top_flows CAPTURE");
  char error[PCAP_ERRBUF_SIZE];
  pcap_t *capture = pcap_open_offline(argv[1], error);
  if (capture == NULL) fail("libpcap", error);

  flowtally_sketch_config config = {.struct_size = sizeof config,
                                    .memory_bytes = 1 << 20,
                                    .kind = FLOWTALLY_SKETCH_CONSERVATIVE,
                                    .top_k = 10 * TOP};
  flowtally_sketch *sketch;
  const char *why;
  if (flowtally_sketch_new(&config, &sketch, &why) != FLOWTALLY_OK) fail("sketch", why);

  int result;
  do result = count_burst(capture, sketch);
  while (result == 1);
  if (result == PCAP_ERROR) fprintf(stderr, "%s: %s\n", argv[1], pcap_geterr(capture));

  flowtally_entry top[TOP];
  size_t n;
  check(flowtally_sketch_top(sketch, top, sizeof top[0], TOP, &n), "top");
  for (size_t i = 0; i < n; i++) {
    char flow[FLOWTALLY_FLOW_TEXT_LEN];
    check(flowtally_flow_format(top[i].key, top[i].key_len, flow, sizeof flow), "format");
    printf("%12" PRIu64 "  %s\n", top[i].count, flow);
  }

  flowtally_sketch_free(sketch);
  pcap_close(capture);
  return result == PCAP_ERROR;
}
