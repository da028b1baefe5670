/* Prints the first packet of each flow in a capture, without storing any flow's key.
 *
 *   cc examples/first_packets.c $(pkg-config --cflags --libs flowtally libpcap) -o first_packets
 *   ./first_packets samples/flood.pcap
 */
#define _DEFAULT_SOURCE /* pcap.h uses BSD type names */
#include <err.h>
#include <flowtally.h>
#include <pcap.h>

static void check(flowtally_status status) {
  if (status != FLOWTALLY_OK) errx(1, "%s", flowtally_strerror(status));
}

static flowtally_tinytable *make_set(void) {
  flowtally_tinytable_config config = {
      .struct_size = sizeof config, .capacity = 1000000, .false_positive_rate = 1e-6};
  flowtally_tinytable *seen;
  check(flowtally_random_seed(&config.seed));
  check(flowtally_tinytable_new(&config, &seen, NULL));
  return seen;
}

static int is_first(flowtally_tinytable *seen, const void *key, size_t key_len) {
  uint64_t previous;
  check(flowtally_tinytable_add_if_absent(seen, key, key_len, 1, &previous));
  return previous == 0;
}

int main(int argc, char **argv) {
  char error[PCAP_ERRBUF_SIZE], flow[FLOWTALLY_FLOW_TEXT_LEN];
  if (argc != 2) errx(2, "usage: first_packets CAPTURE");
  pcap_t *capture = pcap_open_offline(argv[1], error);
  if (capture == NULL) errx(1, "%s", error);
  flowtally_tinytable *seen = make_set();

  struct pcap_pkthdr *header;
  const u_char *frame;
  int result, link = pcap_datalink(capture);
  for (size_t number = 1; (result = pcap_next_ex(capture, &header, &frame)) == 1; number++) {
    uint8_t key[FLOWTALLY_IPV6_KEY_LEN];
    size_t key_len;
    check(flowtally_flow_parse(link, frame, header->caplen, key, sizeof key, &key_len));
    if (key_len == 0) continue; /* not IP */
    if (!is_first(seen, key, key_len)) continue;
    check(flowtally_flow_format(key, key_len, flow, sizeof flow));
    printf("packet %zu starts %s\n", number, flow);
  }
  if (result == PCAP_ERROR) warnx("%s", pcap_geterr(capture));

  flowtally_tinytable_free(seen);
  pcap_close(capture);
  return result == PCAP_ERROR;
}
