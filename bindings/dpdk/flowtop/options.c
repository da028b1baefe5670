#include <getopt.h>

#include "flowtop.h"

static const char usage[] =
    "usage: flowtop [EAL options] -- [options]\n"
    "  --by packets|bytes  what to count (packets)\n"
    "  --memory KIB        the sketch's counters (1024)\n"
    "  --top N             flows to print for each interval (10)\n"
    "  --interval MS       the length of an interval (1000)\n"
    "  --intervals N       stop after so many (run until interrupted)\n"
    "  --drain             stop once the queues are empty, as at the end of a capture\n"
    "  --no-count          only receive, to show what counting costs\n";

static uint64_t number(const char *name, uint64_t most) {
  char *end;
  uint64_t value = strtoull(optarg, &end, 10);
  if (*end != '\0' || value == 0 || value > most)
    rte_exit(EXIT_FAILURE, "--%s takes a number from 1 to %" PRIu64 "\n", name, most);
  return value;
}

static uint32_t unit(void) {
  if (strcmp(optarg, "packets") == 0) return FLOWTALLY_UNIT_PACKETS;
  if (strcmp(optarg, "bytes") == 0) return FLOWTALLY_UNIT_BYTES;
  rte_exit(EXIT_FAILURE, "--by takes packets or bytes\n");
}

struct options parse_options(int argc, char **argv) {
  static const struct option known[] = {
      {"by", required_argument, NULL, 'b'},        {"memory", required_argument, NULL, 'm'},
      {"top", required_argument, NULL, 't'},       {"interval", required_argument, NULL, 'i'},
      {"intervals", required_argument, NULL, 'n'}, {"drain", no_argument, NULL, 'd'},
      {"no-count", no_argument, NULL, 'c'},        {NULL, 0, NULL, 0}};
  struct options options = {.unit = FLOWTALLY_UNIT_PACKETS,
                            .memory_kib = 1024,
                            .top = 10,
                            .interval_ms = 1000,
                            .intervals = UINT64_MAX};
  for (int found; (found = getopt_long(argc, argv, "", known, NULL)) != -1;) {
    /* clang-format off */
    switch (found) {
      case 'b': options.unit = unit(); break;
      case 'm': options.memory_kib = number("memory", 1 << 26); break;
      case 't': options.top = number("top", 1 << 16); break;
      case 'i': options.interval_ms = number("interval", 86400000); break;
      case 'n': options.intervals = number("intervals", UINT32_MAX); break;
      case 'd': options.drain = true; break;
      case 'c': options.no_count = true; break;
      default: rte_exit(EXIT_FAILURE, "%s", usage);
    }
    /* clang-format on */
  }
  if (optind < argc) rte_exit(EXIT_FAILURE, "%s", usage);
  return options;
}
