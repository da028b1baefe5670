/* No call needs more than 32 KiB of stack. Run it from the root; STACK_KIB tries another limit.
 *
 * bad_arguments.c reaches every function of the header, so it runs here on such a stack, and then
 * so do the paths that its small samples leave out. The tests' own frames count against the limit.
 */
#define _DEFAULT_SOURCE
#include <pthread.h>
#include <signal.h>
#include <sys/mman.h>
#include <unistd.h>

#define main try_every_function
#include "bad_arguments.c"
#undef main

#ifdef SANITIZED
/* The checkers' own frames are large. */
enum { LIMIT_KIB = 128 };
#else
enum { LIMIT_KIB = 32 };
#endif
/* The thread's stack is a forbidden zone with room above it. Both are whole pages of any size. */
enum { FORBIDDEN = 1 << 20, ROOM_ABOVE = 2 << 20 };

enum { MANY = 4096, LONG_KEY = FLOWTALLY_MAX_KEY_LEN };
static uint8_t long_keys[MANY][LONG_KEY];
static uint64_t sizes[MANY], lower_bounds[MANY], upper_bounds[MANY];
static uint8_t large_snapshot[1 << 20];

#define LONG_KEYS long_keys, LONG_KEY, LONG_KEY, MANY
#define SAVED large_snapshot, sizeof large_snapshot, &len

/* Fills one handle, directly and through a writer, and merges a copy into it. */
#define LOAD_HEAVILY(T, config)                                        \
  do {                                                                 \
    flowtally_##T *copy;                                               \
    flowtally_writer *writer;                                          \
    flowtally_ingest_config sharing = {sizeof sharing, 2, 0};          \
    TRY(flowtally_##T##_new(&config, &T, NULL));                       \
    TRY(flowtally_##T##_add_burst(T, LONG_KEYS, sizes, NULL));         \
    TRY(flowtally_##T##_add(T, long_keys, LONG_KEY, 1000));            \
    TRY(flowtally_##T##_get_burst(T, LONG_KEYS, upper_bounds));        \
    TRY(flowtally_##T##_save(T, SAVED));                               \
    TRY(flowtally_##T##_load(large_snapshot, len, NULL, &copy, NULL)); \
    TRY(flowtally_##T##_merge(T, copy));                               \
    TRY(flowtally_##T##_clear(copy));                                  \
    TRY(flowtally_##T##_ingest(copy, &sharing, &ingest, NULL));        \
    TRY(flowtally_ingest_writer(ingest, &writer));                     \
    TRY(flowtally_writer_add_burst(writer, LONG_KEYS, sizes, NULL));   \
    TRY(flowtally_ingest_get_burst(ingest, LONG_KEYS, upper_bounds));  \
    TRY(flowtally_writer_free(writer));                                \
    TRY(flowtally_ingest_close_interval(ingest, SAVED));               \
    TRY(flowtally_ingest_free(ingest));                                \
    flowtally_##T##_free(copy), ingest = NULL;                         \
  } while (0)

static void load_sketch(uint32_t kind, uint32_t counters, uint32_t hash) {
  flowtally_sketch_config config = sketch_config(NULL);
  flowtally_sketch_stats stats = {.struct_size = sizeof stats};
  flowtally_bulk_config bulk = {.struct_size = sizeof bulk, .threads = 1};
  config.kind = kind, config.counters = counters, config.hash = hash;
  config.removable = kind == FLOWTALLY_SKETCH_COUNT_MIN;
  config.rows = hash == FLOWTALLY_HASH_RAPID ? 32 : 8, config.memory_bytes = 16 << 10;
  LOAD_HEAVILY(sketch, config);
  if (kind != FLOWTALLY_SKETCH_CONSERVATIVE)
    TRY(flowtally_sketch_remove(sketch, long_keys, LONG_KEY, 1));
  TRY(flowtally_sketch_add_bulk(sketch, &bulk, LONG_KEYS, sizes, NULL, NULL));
  TRY(flowtally_sketch_get_stats(sketch, &stats));
  TRY(flowtally_sketch_halve(sketch));
  flowtally_sketch_free(sketch), sketch = NULL;
}

static void load_exact_structures(void) {
  flowtally_histogram_config growing = histogram_config(NULL);
  growing.key_len = LONG_KEY, growing.grow = 1;
  LOAD_HEAVILY(histogram, growing);

  flowtally_tinytable_config tight = tinytable_config(NULL);
  tight.capacity = MANY, tight.expected_total = 1 << 28, tight.slack = 1.01;
  LOAD_HEAVILY(tinytable, tight);

  /* Spare flows leave room for the merge. */
  flowtally_braids_config planned = {.struct_size = sizeof planned, .flows = 8 * MANY};
  TRY(flowtally_braids_plan(&planned, sizes, MANY, NULL));
  LOAD_HEAVILY(braids, planned);
  TRY(flowtally_braids_decode(braids, LONG_KEYS, lower_bounds, upper_bounds));
  flowtally_histogram_free(histogram), histogram = NULL;
  flowtally_tinytable_free(tinytable), tinytable = NULL;
  flowtally_braids_free(braids), braids = NULL;
}

static void search_deep_ranges(void) {
  static flowtally_prefix prefixes[MANY];
  flowtally_ranges_config config = ranges_config(NULL);
  config.key_bits = 64, config.memory_bytes = 1 << 19;
  TRY(flowtally_ranges_new(&config, &ranges, NULL));
  TRY(flowtally_ranges_add_burst(ranges, sizes, MANY, sizes, NULL));
  TRY(flowtally_ranges_sum(ranges, 3, UINT64_MAX - 1, &count));
  TRY(flowtally_ranges_heavy_prefixes(ranges, 64, 4096, prefixes, MANY, &len));
  flowtally_ranges_free(ranges), ranges = NULL;
}

static void churn_topk(void) {
  flowtally_topk_config config = topk_config(NULL);
  config.memory_bytes = 1 << 16, config.k = 64, config.max_key_len = LONG_KEY;
  flowtally_topk *copy;
  TRY(flowtally_topk_new(&config, &topk, NULL));
  TRY(flowtally_topk_add_burst(topk, LONG_KEYS, sizes, NULL));
  TRY(flowtally_topk_save(topk, SAVED));
  TRY(flowtally_topk_load(large_snapshot, len, NULL, &copy, NULL));
  TRY(flowtally_topk_merge(topk, copy));
  flowtally_topk_free(copy), flowtally_topk_free(topk), topk = NULL;
}

static void churn_monitor(void) {
  static flowtally_group groups[256];
  static uint8_t frames[MANY][24];
  static size_t offsets[MANY];
  static uint32_t lens[MANY];
  for (size_t i = 0; i < MANY; i++) {
    frames[i][0] = 0x45, frames[i][3] = sizeof frames[i], frames[i][9] = 17;
    memcpy(&frames[i][14], &sizes[i], 4), memcpy(&frames[i][20], &i, 2);
    offsets[i] = i * sizeof frames[i], lens[i] = sizeof frames[i];
  }
  flowtally_monitor *live, *copy;
  flowtally_monitor_config config = {
      .struct_size = sizeof config, .interval_ns = 10, .intervals = 2, .writers = 2};
  TRY(flowtally_monitor_new(&config, &live, NULL));
  for (uint32_t step = 0; step < 6; step++) {
    TRY(flowtally_monitor_advance(live, 5 * step));
    TRY(flowtally_monitor_add_burst(live, step % 2, FLOWTALLY_LINK_RAW_IP, frames, sizeof frames,
                                    offsets, lens, lens, MANY));
  }
  for (uint32_t view = 0; view < 4; view++)
    TRY(flowtally_monitor_top(live, view, 2, groups, sizeof groups[0], COUNT_OF(groups), &len));
  TRY(flowtally_monitor_save(live, 2, SAVED));
  TRY(flowtally_monitor_load(large_snapshot, len, NULL, &copy, NULL));
  TRY(flowtally_monitor_merge(live, copy, NULL));
  flowtally_monitor_free(copy), flowtally_monitor_free(live);
}

static void try_everything(void) {
  try_every_function();
  tried[0] = '\0';
  uint64_t state = 1;
  for (size_t i = 0; i < MANY; i++) {
    memcpy(long_keys[i], &i, sizeof i);
    sizes[i] = (1 << 16) / (1 + next_random(&state) % (1 << (i % 17)));
  }
  load_exact_structures();
  search_deep_ranges();
  churn_topk();
  churn_monitor();
  for (uint32_t kind = 0; kind <= FLOWTALLY_SKETCH_COUNT_SKETCH; kind++)
    for (uint32_t counters = 0; counters <= FLOWTALLY_COUNTERS_FIXED64; counters++)
      load_sketch(kind, counters, counters % 2 ? FLOWTALLY_HASH_TABULATION : FLOWTALLY_HASH_RAPID);
}

static void name_the_culprit(int signal) {
  static const char words[] = "\nout of stack in the last of these calls\n";
  size_t all = strlen(tried), shown = all < 100 ? all : 100;
  (void)!write(STDERR_FILENO, tried + all - shown, shown);
  (void)!write(STDERR_FILENO, words, sizeof words - 1);
  _exit(signal);
}

static void *run_above(void *forbidden) {
  static char room_for_the_handler[1 << 17];
  stack_t aside = {.ss_sp = room_for_the_handler, .ss_size = sizeof room_for_the_handler}, before;
  struct sigaction action = {.sa_handler = name_the_culprit, .sa_flags = SA_ONSTACK};
  CHECK(sigaltstack(&aside, &before) == 0 && sigaction(SIGSEGV, &action, NULL) == 0);
  CHECK(mprotect(forbidden, FORBIDDEN, PROT_NONE) == 0);

  const char *asked = getenv("STACK_KIB");
  size_t limit = (size_t)(asked ? atoi(asked) : LIMIT_KIB) << 10;
  size_t room = (uintptr_t)__builtin_frame_address(0) - ((uintptr_t)forbidden + FORBIDDEN);
  volatile char all_but_the_limit[room - limit];
  void (*volatile never_inlined)(void) = try_everything;
  all_but_the_limit[0] = 1;
  never_inlined();
  CHECK(all_but_the_limit[0] == 1 && sigaltstack(&before, NULL) == 0);
  CHECK(mprotect(forbidden, FORBIDDEN, PROT_READ | PROT_WRITE) == 0);
  return NULL;
}

int main(void) {
  void *stack = mmap(NULL, FORBIDDEN + ROOM_ABOVE, PROT_READ | PROT_WRITE,
                     MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  pthread_attr_t attributes;
  pthread_t thread;
  CHECK(stack != MAP_FAILED && pthread_attr_init(&attributes) == 0);
  CHECK(pthread_attr_setstack(&attributes, stack, FORBIDDEN + ROOM_ABOVE) == 0);
  CHECK(pthread_create(&thread, &attributes, run_above, stack) == 0);
  CHECK(pthread_join(thread, NULL) == 0);
  return 0;
}
