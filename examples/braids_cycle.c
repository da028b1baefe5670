/* The whole cycle of Counter Braids: count a capture, log the labels, decode, and plan the next
 * interval from the sizes just seen. Prints each interval's exact packet counts.
 *
 *   cc braids_cycle.c -o braids_cycle $(pkg-config --cflags --libs flowtally libpcap)
 *   ./braids_cycle samples/synthetic.pcap 1000
 */
#define _DEFAULT_SOURCE /* pcap.h needs u_char */
#include <flowtally.h>
#include <inttypes.h>
#include <pcap.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void check(flowtally_status status, const char *what, const char *why) {
  if (status == FLOWTALLY_OK) return;
  fprintf(stderr, "%s: %s\n", what, why ? why : flowtally_strerror(status));
  exit(1);
}

static void *resized(void *array, size_t n, size_t size) {
  array = realloc(array, (n ? n : 1) * size);
  check(array ? FLOWTALLY_OK : FLOWTALLY_E_NOMEM, "realloc", NULL);
  return array;
}

/* The braid stores no keys, so they go to a log that the packet path only appends to: slow memory
 * or a disk will do. */
typedef struct label_log {
  uint8_t (*keys)[FLOWTALLY_IPV6_KEY_LEN];
  size_t *lens, n, capacity;
  /* Where recent keys stand in the log, plus 1. A miss only logs a key again, which is harmless. */
  size_t recent[4096];
} label_log;

static void log_label(label_log *labels, const uint8_t *key, size_t len) {
  size_t hash = 0;
  for (size_t i = 0; i < len; i++) hash = hash * 31 + key[i];
  size_t *recent = &labels->recent[hash % (sizeof labels->recent / sizeof *labels->recent)];
  if (*recent && labels->lens[*recent - 1] == len && !memcmp(labels->keys[*recent - 1], key, len))
    return;
  if (labels->n == labels->capacity) {
    labels->capacity = 2 * labels->capacity + 1024;
    labels->keys = resized(labels->keys, labels->capacity, sizeof *labels->keys);
    labels->lens = resized(labels->lens, labels->capacity, sizeof *labels->lens);
  }
  memcpy(labels->keys[labels->n], key, len);
  labels->lens[labels->n] = len;
  *recent = ++labels->n;
}

/* Counts up to `frames` frames. Returns whether the capture may hold more. */
static int count_interval(pcap_t *capture, uint64_t frames, flowtally_braids *braids,
                          label_log *labels) {
  for (uint64_t i = 0; i < frames; i++) {
    struct pcap_pkthdr *header;
    const u_char *frame;
    int read = pcap_next_ex(capture, &header, &frame);
    if (read == PCAP_ERROR) fprintf(stderr, "warning: %s\n", pcap_geterr(capture));
    if (read != 1) return 0;

    uint8_t key[FLOWTALLY_IPV6_KEY_LEN];
    size_t len;
    uint32_t link_type = (uint32_t)pcap_datalink(capture);
    check(flowtally_flow_parse(link_type, frame, header->caplen, key, sizeof key, &len),
          "parsing this link type", NULL);
    if (len == 0) continue; /* not IP */
    check(flowtally_braids_add(braids, key, len, 1), "counting", NULL);
    log_label(labels, key, len);
  }
  return 1;
}

typedef struct row {
  char flow[FLOWTALLY_FLOW_TEXT_LEN];
  uint64_t lower, upper;
} row;

static int by_flow(const void *a, const void *b) {
  return strcmp(((const row *)a)->flow, ((const row *)b)->flow);
}

/* Decodes and prints an interval, and writes each flow's size to `sizes`. Returns how many. */
static size_t report(unsigned interval, const flowtally_braids *braids, const label_log *labels,
                     uint64_t *sizes) {
  uint64_t *lower = resized(NULL, 2 * labels->n, sizeof *lower), *upper = lower + labels->n;
  flowtally_status status =
      flowtally_braids_decode_mixed(braids, labels->keys, sizeof *labels->keys,
                                    sizeof *labels->keys, labels->n, labels->lens, NULL, lower, upper);
  /* An interval far busier than its plan still gives true bounds. */
  if (status != FLOWTALLY_E_UNRESOLVED) check(status, "decoding", NULL);

  row *rows = resized(NULL, labels->n, sizeof *rows);
  for (size_t i = 0; i < labels->n; i++) {
    rows[i] = (row){.lower = lower[i], .upper = upper[i]};
    check(flowtally_flow_format(labels->keys[i], labels->lens[i], rows[i].flow, sizeof rows[i].flow),
          "formatting", NULL);
  }
  qsort(rows, labels->n, sizeof *rows, by_flow);
  size_t flows = 0;
  for (size_t i = 0; i < labels->n; i++) {
    if (i > 0 && by_flow(&rows[i - 1], &rows[i]) == 0) continue; /* logged twice */
    printf("%u\t%s\t%" PRIu64, interval, rows[i].flow, rows[i].lower);
    if (rows[i].upper > rows[i].lower) printf(" to %" PRIu64, rows[i].upper);
    putchar('\n');
    sizes[flows++] = rows[i].upper;
  }
  fprintf(stderr, "interval %u: %zu flows in %zu bytes, %s\n", interval, flows,
          flowtally_braids_memory_bytes(braids), status == FLOWTALLY_OK ? "exact" : "bounds only");
  free(rows);
  free(lower);
  return flows;
}

int main(int argc, char **argv) {
  uint64_t frames = argc == 3 ? strtoull(argv[2], NULL, 10) : 100000;
  if (argc < 2 || argc > 3 || frames == 0) {
    fprintf(stderr, "usage: braids_cycle CAPTURE [FRAMES_PER_INTERVAL]\n");
    return 2;
  }
  char error[PCAP_ERRBUF_SIZE];
  pcap_t *capture = pcap_open_offline(argv[1], error);
  check(capture ? FLOWTALLY_OK : FLOWTALLY_E_INVALID, "opening the capture", error);

  /* Nothing is known of the first interval, so it gets the default layers and a flow per frame. */
  flowtally_braids_config config = {
      .struct_size = sizeof config, .flows = frames, .unit = FLOWTALLY_UNIT_PACKETS};
  for (unsigned interval = 1, more = 1; more; interval++) {
    flowtally_braids *braids;
    const char *why;
    flowtally_status status = flowtally_braids_new(&config, &braids, &why);
    check(status, "creating the braid", why);
    label_log labels = {0};
    more = (unsigned)count_interval(capture, frames, braids, &labels);

    if (labels.n > 0) {
      uint64_t *sizes = resized(NULL, labels.n, sizeof *sizes);
      size_t flows = report(interval, braids, &labels, sizes);
      config.flows = flows + flows / 4; /* room to grow */
      status = flowtally_braids_plan(&config, sizes, flows, &why);
      check(status, "planning", why);
      free(sizes);
    }
    free(labels.keys);
    free(labels.lens);
    flowtally_braids_free(braids);
  }
  pcap_close(capture);
  return 0;
}
