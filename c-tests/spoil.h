/* TRY(call) makes a call once as written, and once for each way to spoil each marked argument. */
#ifndef SPOIL_H
#define SPOIL_H

#include "check.h"

/* Expectations beside the statuses: what the unspoilt call gives, or anything but a caught bug. */
enum { AS_USUAL = 1, ANY = 2 };

/* On turn t, the t-th of the ways that the arguments offer is taken. Turn 0 takes none. */
static size_t turn, ways_offered;
static flowtally_status usual, expected;
static const char *spoilt;
static void *scratch;
static char tried[1 << 15];

/* The including test says whether anything has changed since it was last asked. */
static int anything_changed(void);

/* Which of an argument's `ways` to take on this turn; `ways` if none. */
static size_t offer(size_t ways, const char *argument) {
  size_t first = ways_offered + 1;
  ways_offered += ways;
  if (turn < first || turn > ways_offered) return ways;
  spoilt = argument;
  return turn - first;
}

static int spoils(const char *argument, flowtally_status status) {
  if (offer(1, argument) == 1) return 0;
  expected = status;
  return 1;
}

static size_t length(size_t good, const char *argument, flowtally_status if_huge) {
  /* The third and fourth wrap to small numbers when they are multiplied by 2 or by 8. With 32-bit
   * addresses the last two can be true lengths, which no call can refuse. */
  const size_t bad[] = {0, SIZE_MAX, SIZE_MAX / 2 + 2, SIZE_MAX / 8 + 2, SIZE_MAX / 2};
  const size_t ways = COUNT_OF(bad) - (sizeof(size_t) == 4 ? 2 : 0);
  size_t way = offer(ways, argument);
  if (way == ways) return good;
  expected = way == 0 ? ANY : if_huge;
  return bad[way];
}

/* A copy of a struct in a block of just `size` bytes, where a sanitizer sees any overrun. */
static void *resized(const void *good, size_t good_size, size_t size, size_t stated_size) {
  CHECK((scratch = calloc(size, 1)) != NULL);
  memcpy(scratch, good, size < good_size ? size : good_size);
  return memcpy(scratch, &stated_size, sizeof stated_size);
}

/* A struct with a senseless size, from a newer program, or from any older one. */
static void *sized(void *good, size_t size, const char *argument, flowtally_status if_tail_is_set) {
  const size_t senseless[] = {0, 3, (size_t)1 << 30, SIZE_MAX - 7};
  size_t word = sizeof(size_t), older = size / word - 1 < 32 ? size / word - 1 : 32;
  size_t way = offer(6 + older, argument);
  *(size_t *)good = size;
  if (way == 6 + older) return good;
  if (way < 4) return expected = FLOWTALLY_E_INVALID, resized(good, size, size, senseless[way]);
  if (way >= 6) return expected = ANY, resized(good, size, (way - 5) * word, (way - 5) * word);
  uint8_t *newer = resized(good, size, size + 16, size + 16);
  if (way == 5) newer[size + 15] = 1, expected = if_tail_is_set;
  return newer;
}

#define NEEDED(pointer) (spoils(#pointer, FLOWTALLY_E_INVALID) ? NULL : (pointer))
#define OPTIONAL(pointer) (spoils(#pointer, AS_USUAL) ? NULL : (pointer))
#define OR_BAD(good, bad, status) (spoils(#bad, status) ? (bad) : (good))
#define LENGTH(good) length(good, #good, FLOWTALLY_E_INVALID)
/* The room in an output, of which a call may look only at the part that it needs. */
#define ROOM(good) length(good, #good, ANY)
#define CONFIG(config) NEEDED(sized(&config, sizeof config, #config, FLOWTALLY_E_UNSUPPORTED))
#define FILLED(out) NEEDED(sized(&out, sizeof out, #out, AS_USUAL))

static void begin_turn(void) {
  ways_offered = 0, expected = AS_USUAL, spoilt = "nothing";
  anything_changed();
}

/* Judges a turn, and says whether there is another. */
static int end_turn(flowtally_status status, const char *call) {
  flowtally_status wanted = expected == AS_USUAL ? usual : expected;
  int is_right = wanted == ANY ? status != FLOWTALLY_E_INTERNAL : status == wanted;
  int did_harm = status != FLOWTALLY_OK && anything_changed();
  if (!is_right || did_harm) {
    fprintf(stderr, "%s\nwith %s spoilt (turn %zu) gave \"%s\"%s\n", call, spoilt, turn,
            flowtally_strerror(status), did_harm ? " and changed something" : "");
    exit(1);
  }
  free(scratch), scratch = NULL;
  return turn++ < ways_offered;
}

static void note_tried(const char *call) {
  size_t used = strlen(tried);
  snprintf(tried + used, sizeof tried - used, "%.*s(", (int)strcspn(call, "("), call);
}

#define EACH_TURN(call, text, status, cleanup)                                   \
  do {                                                                           \
    note_tried(text), turn = 0, usual = status;                                  \
    for (int more = 1; more; cleanup) begin_turn(), more = end_turn(call, text); \
  } while (0)
#define TRY(call) EACH_TURN(call, #call, FLOWTALLY_OK, (void)0)
#define TRY_THEN(call, status, cleanup) EACH_TURN(call, #call, status, cleanup)
/* For a call that returns no status. */
#define TRY_THAT(claim) (note_tried(#claim), CHECK(claim))
#define TRY_VOID(call) (note_tried(#call), call)

/* Fails if the header declares a function that was not tried. */
static void check_all_were_tried(const char *header_path) {
  FILE *header = fopen(header_path, "r");
  CHECK(header != NULL);
  size_t declared = 0, missed = 0;
  for (char line[256]; fgets(line, sizeof line, header);) {
    char *end = strchr(line, '('), *name = end;
    if (end == NULL || strchr(" /#", line[0])) continue;
    while (name > line && !strchr(" *", name[-1])) name--;
    end[1] = '\0';
    declared++;
    if (!strstr(tried, name)) missed++, fprintf(stderr, "no bad input reaches %s)\n", name);
  }
  fclose(header);
  CHECK(declared > 100 && missed == 0);
}

#endif
