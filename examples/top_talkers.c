/* Prints a capture's heaviest flows, hosts and /24s. After `cargo build --release`:
 *   cc examples/top_talkers.c -Iinclude target/release/libflowtally.a -lpcap -lm -o top_talkers */
#define _DEFAULT_SOURCE /* pcap.h uses BSD type names */
#include <err.h>
#include <flowtally.h>
#include <inttypes.h>
#include <pcap.h>

enum { VIEWS = 3, ROWS = 5, WRITER = 0, ALL_INTERVALS = 0 };

static void check(flowtally_status status) {
  if (status != FLOWTALLY_OK) errx(1, "%s", flowtally_strerror(status));
}

int main(int argc, char **argv) {
  char error[PCAP_ERRBUF_SIZE], text[FLOWTALLY_VIEW_TEXT_LEN];
  if (argc != 2) errx(2, "usage: top_talkers CAPTURE");
  pcap_t *capture = pcap_open_offline(argv[1], error);
  if (capture == NULL) errx(1, "%s", error);

  flowtally_monitor_config config = {
      .struct_size = sizeof config, .views = "flow; dst; dst/24", .unit = FLOWTALLY_UNIT_BYTES};
  flowtally_monitor *monitor;
  const char *why;
  if (flowtally_monitor_new(&config, &monitor, &why) != FLOWTALLY_OK) errx(1, "%s", why);

  /* libpcap lends one frame at a time. From a ring, pass 32 a call: that is the fast way. */
  struct pcap_pkthdr *header;
  const u_char *data;
  int result, link = pcap_datalink(capture);
  while ((result = pcap_next_ex(capture, &header, &data)) == 1) {
    const void *frame = data;
    const uint32_t *captured = &header->caplen, *wire = &header->len;
    check(flowtally_monitor_add_gather(monitor, WRITER, link, &frame, captured, wire, 1));
  }
  if (result == PCAP_ERROR) warnx("%s", pcap_geterr(capture));

  for (uint32_t view = 0; view < VIEWS; view++) {
    flowtally_group top[ROWS];
    size_t n;
    check(flowtally_monitor_top(monitor, view, ALL_INTERVALS, top, sizeof top[0], ROWS, &n));
    for (size_t i = 0; i < n; i++) {
      check(flowtally_monitor_format(monitor, view, top[i].key, top[i].key_len, text, sizeof text));
      printf("%12" PRIu64 " bytes  %s\n", top[i].estimate, text);
    }
  }
  flowtally_monitor_free(monitor);
  pcap_close(capture);
  return result == PCAP_ERROR;
}
