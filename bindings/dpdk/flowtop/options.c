#include <getopt.h>

#include "flowtop.h"

struct options options = {
    .memory_kib = 1024, .top = 10, .interval_ms = 1000, .intervals = UINT64_MAX, .mbufs = 8191};

/* An option with a `value` sets it to a number from 1 to `most`, or to 1 if it takes no argument.
 */
static const struct known {
  const char *name, *argument, *help;
  uint64_t *value, most;
} known[] = {
    {"view", "TEXT", "what to group by, such as dst/24; repeatable (flow)", NULL, 0},
    {"by", "UNIT", "packets or bytes, for views without by= (packets)", NULL, 0},
    {"inner", "DEPTH", "enter so many tunnels (none)", &options.inner, FLOWTALLY_MAX_INNER},
    {"memory", "KIB", "counters for each view and worker (1024)", &options.memory_kib, 1 << 26},
    {"top", "N", "rows to print for each view and interval (10)", &options.top, MOST_TOP},
    {"interval", "MS", "the length of an interval (1000)", &options.interval_ms, 86400000},
    {"intervals", "N", "stop after so many (never)", &options.intervals, UINT32_MAX},
    {"pool", "N", "mbufs for each queue (8191)", &options.mbufs, 1 << 24},
    {"drain", "", "stop once the queues are empty, as at the end of a capture", &options.drain, 1},
    {"no-count", "", "only receive, to show what counting costs", &options.no_count, 1}};

static void set(const struct known *option, const char *text) {
  if (option->value != NULL) {
    char *end;
    *option->value = strtoull(text, &end, 10);
    if (*end != '\0' || *option->value == 0 || *option->value > option->most)
      rte_exit(EXIT_FAILURE, "--%s takes 1 to %" PRIu64 "\n", option->name, option->most);
  } else if (strcmp(option->name, "by") == 0) {
    options.by_bytes = strcmp(text, "bytes") == 0;
    if (!options.by_bytes && strcmp(text, "packets") != 0)
      rte_exit(EXIT_FAILURE, "--by takes packets or bytes\n");
  } else {
    size_t used = strlen(options.views), room = sizeof options.views - used;
    if ((size_t)snprintf(options.views + used, room, "%s;", text) >= room)
      rte_exit(EXIT_FAILURE, "the views are too long\n");
  }
}

void parse_options(int argc, char **argv) {
  struct option names[RTE_DIM(known) + 1] = {0};
  for (size_t i = 0; i < RTE_DIM(known); i++)
    names[i] = (struct option){known[i].name, known[i].argument[0] != '\0', NULL, i};
  int found;
  while ((found = getopt_long(argc, argv, "", names, NULL)) != -1 && found != '?')
    set(&known[found], optarg ? optarg : "1");
  if (found == -1 && optind == argc) return;
  for (const struct known *option = known; option < known + RTE_DIM(known); option++)
    fprintf(stderr, "  --%-9s %-5s  %s\n", option->name, option->argument, option->help);
  rte_exit(EXIT_FAILURE, "usage: flowtop [EAL options] -- [the options above]\n");
}
