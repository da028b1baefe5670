/* The ingest, its writers and the bulk build through the header. */
#include <pthread.h>
#include <stdatomic.h>

#include "check.h"

enum { THREADS = 3, FLOWS = 100, ROUNDS = 500 };

static flowtally_sketch *new_sketch(const flowtally_allocator *allocator) {
  flowtally_sketch_config config = {
      .struct_size = sizeof config, .memory_bytes = 1 << 16, .top_k = 4, .allocator = allocator};
  flowtally_sketch *sketch;
  CHECK_OK(flowtally_sketch_new(&config, &sketch, NULL));
  return sketch;
}

static flowtally_writer *new_writer(flowtally_ingest *ingest) {
  flowtally_writer *writer;
  CHECK_OK(flowtally_ingest_writer(ingest, &writer));
  return writer;
}

static atomic_int finished;

/* Adds flow i with weight i + 1, ROUNDS times. */
static void *feed(void *ingest) {
  flowtally_writer *writer = new_writer(ingest);
  uint64_t keys[FLOWS], weights[FLOWS];
  for (size_t i = 0; i < FLOWS; i++) weights[i] = (keys[i] = i) + 1;
  for (int round = 0; round < ROUNDS; round++) {
    CHECK_OK(flowtally_writer_add_burst(writer, keys, 8, 8, FLOWS, weights, NULL));
  }
  CHECK_OK(flowtally_writer_free(writer));
  finished++;
  return NULL;
}

static void intervals_closed_under_load_add_up(void) {
  static char snapshot[1 << 17];
  flowtally_sketch *sketch = new_sketch(NULL), *sum = new_sketch(NULL), *interval;
  flowtally_ingest *ingest;
  CHECK_OK(flowtally_sketch_ingest(sketch, NULL, &ingest, NULL));
  pthread_t threads[THREADS];
  for (int i = 0; i < THREADS; i++) CHECK(pthread_create(&threads[i], NULL, feed, ingest) == 0);
  for (int last = 0; !last;) {
    size_t len;
    last = finished == THREADS;
    CHECK_STATUS(flowtally_ingest_close_interval(ingest, NULL, 0, &len), FLOWTALLY_E_TOO_SMALL);
    CHECK(len > 1 << 16);
    CHECK_OK(flowtally_ingest_close_interval(ingest, snapshot, sizeof snapshot, &len));
    CHECK_OK(flowtally_sketch_load(snapshot, len, NULL, &interval, NULL));
    CHECK_OK(flowtally_sketch_merge(sum, interval));
    flowtally_sketch_free(interval);
  }
  for (int i = 0; i < THREADS; i++) pthread_join(threads[i], NULL);
  for (uint64_t key = 0, count; key < FLOWS; key++) {
    CHECK_OK(flowtally_sketch_get(sum, &key, 8, &count));
    CHECK_EQ(count, (key + 1) * THREADS * ROUNDS);
  }
  CHECK_OK(flowtally_ingest_free(ingest));
  flowtally_sketch_free(sketch);
  flowtally_sketch_free(sum);
}

static void readers_see_keys_that_were_not_flushed(void) {
  static char snapshot[1 << 17];
  flowtally_sketch *sketch = new_sketch(NULL);
  flowtally_ingest *ingest;
  CHECK_OK(flowtally_sketch_add(sketch, "ant", 3, 100));
  CHECK_OK(flowtally_sketch_ingest(sketch, NULL, &ingest, NULL));
  flowtally_writer *writer = new_writer(ingest);
  const void *pointers[] = {"bee", "ant", NULL, "cat"};
  size_t n;
  CHECK_STATUS(flowtally_writer_add_gather(writer, pointers, 3, 4, NULL, &n), FLOWTALLY_E_INVALID);
  CHECK_EQ(n, 2);
  CHECK_OK(flowtally_writer_add(writer, NULL, 0, 7));
  CHECK_OK(flowtally_writer_add_burst(writer, NULL, 13, 13, 0, NULL, NULL));

  uint64_t counts[3];
  flowtally_entry top[2];
  CHECK_OK(flowtally_ingest_save(ingest, snapshot, sizeof snapshot, &n));
  CHECK_OK(flowtally_ingest_get_burst(ingest, "antbeecat", 3, 3, 3, counts));
  CHECK(counts[0] == 101 && counts[1] == 1 && counts[2] == 0);
  CHECK_OK(flowtally_ingest_top(ingest, top, sizeof top[0], 2, &n));
  CHECK(n == 2 && top[0].at_least == 101 && top[1].key_len == 0 && top[1].count == 7);
  CHECK_OK(flowtally_writer_free(writer));
  CHECK_OK(flowtally_ingest_free(ingest));
  flowtally_sketch_free(sketch);
}

static void handles_can_be_freed_in_any_order(void) {
  meter m = {0};
  flowtally_allocator allocator = metered(&m);
  flowtally_sketch *sketch = new_sketch(&allocator), *other = new_sketch(NULL);
  size_t sketch_bytes = m.live_bytes;
  flowtally_ingest *ingest, *second;
  uint64_t count;
  CHECK_OK(flowtally_sketch_ingest(sketch, NULL, &ingest, NULL));
  flowtally_writer *writer = new_writer(ingest);
  CHECK_EQ(flowtally_ingest_memory_bytes(ingest), m.live_bytes - sketch_bytes);
  CHECK_STATUS(flowtally_sketch_add(sketch, "ant", 3, 1), FLOWTALLY_E_BUSY);
  CHECK_STATUS(flowtally_sketch_get(sketch, "ant", 3, &count), FLOWTALLY_E_BUSY);
  CHECK_STATUS(flowtally_sketch_merge(other, sketch), FLOWTALLY_E_BUSY);
  CHECK_STATUS(flowtally_sketch_ingest(sketch, NULL, &second, NULL), FLOWTALLY_E_BUSY);
  CHECK(second == NULL);

  flowtally_sketch_free(sketch);
  CHECK_STATUS(flowtally_ingest_free(ingest), FLOWTALLY_E_BUSY);
  CHECK_OK(flowtally_writer_add(writer, "ant", 3, 5));
  CHECK_OK(flowtally_writer_free(writer));
  CHECK_OK(flowtally_ingest_get(ingest, "ant", 3, &count));
  CHECK_EQ(count, 5);
  CHECK_OK(flowtally_ingest_free(ingest));
  CHECK_EQ(m.live_bytes, 0);
  CHECK_OK(flowtally_ingest_free(NULL));
  CHECK_OK(flowtally_writer_free(NULL));
  flowtally_sketch_free(other);
}

static void a_failed_start_gives_the_structure_back(void) {
  meter m = {0};
  flowtally_allocator allocator = metered(&m);
  flowtally_sketch *sketch = new_sketch(&allocator);
  size_t sketch_bytes = m.live_bytes, failures = 0;
  flowtally_ingest_config wild = {.struct_size = sizeof wild, .max_writers = UINT32_MAX};
  flowtally_ingest *ingest;
  const char *why;
  CHECK_STATUS(flowtally_sketch_ingest(sketch, &wild, &ingest, &why), FLOWTALLY_E_INVALID);
  CHECK_MENTIONS(why, "max_writers");
  CHECK_STATUS(flowtally_sketch_ingest(sketch, NULL, NULL, NULL), FLOWTALLY_E_INVALID);
  CHECK_STATUS(flowtally_sketch_ingest(NULL, NULL, &ingest, NULL), FLOWTALLY_E_INVALID);
  for (flowtally_status status = FLOWTALLY_E_NOMEM; status != FLOWTALLY_OK; failures++) {
    flowtally_writer *writer = NULL;
    CHECK_STATUS(status, FLOWTALLY_E_NOMEM);
    m.fail_at = m.calls + failures + 1;
    status = flowtally_sketch_ingest(sketch, NULL, &ingest, NULL);
    if (status == FLOWTALLY_OK) status = flowtally_ingest_writer(ingest, &writer);
    CHECK_OK(flowtally_writer_free(writer));
    CHECK_OK(flowtally_ingest_free(ingest));
    CHECK_OK(flowtally_sketch_add(sketch, "ant", 3, 1));
    CHECK_EQ(m.live_bytes, sketch_bytes);
  }
  CHECK(failures > 5);
  flowtally_sketch_free(sketch);
}

static void late_refusals_are_reported_and_weighed(void) {
  flowtally_histogram_config config = {.struct_size = sizeof config, .capacity = 64, .key_len = 8};
  flowtally_ingest_config one = {.struct_size = sizeof one, .max_writers = 1, .batch = 10};
  flowtally_histogram *histogram;
  flowtally_ingest *ingest;
  CHECK_OK(flowtally_histogram_new(&config, &histogram, NULL));
  CHECK_OK(flowtally_histogram_ingest(histogram, &one, &ingest, NULL));
  flowtally_writer *writer = new_writer(ingest), *extra;
  CHECK_STATUS(flowtally_ingest_writer(ingest, &extra), FLOWTALLY_E_FULL);
  CHECK_STATUS(flowtally_writer_add(writer, "ant", 3, 1), FLOWTALLY_E_INVALID);
  for (uint64_t key = 0; key < 1000; key++) {
    CHECK_OK(flowtally_writer_add(writer, &key, 8, 3));
    if (key == 500) CHECK_STATUS(flowtally_writer_flush(writer), FLOWTALLY_E_FULL);
  }
  CHECK_STATUS(flowtally_writer_free(writer), FLOWTALLY_E_FULL);

  flowtally_ingest_stats stats = {.struct_size = sizeof stats};
  flowtally_histogram_stats held = {.struct_size = sizeof held};
  CHECK_OK(flowtally_ingest_get_stats(ingest, &stats));
  CHECK_OK(flowtally_ingest_free(ingest));
  CHECK_OK(flowtally_histogram_get_stats(histogram, &held));
  CHECK(stats.keys == 1000 && stats.writers == 0 && stats.max_writers == 1 && stats.batch == 10);
  CHECK_EQ(stats.refused_keys, 1000 - held.keys);
  CHECK_EQ(stats.refused_weight, 3000 - held.total);
  flowtally_histogram_free(histogram);
}

/* Adds through a writer, and ends the ingest. */
static void counts_but_lists_nothing(flowtally_ingest *ingest) {
  flowtally_writer *writer = new_writer(ingest);
  uint64_t count;
  size_t n;
  CHECK_OK(flowtally_writer_add_burst(writer, "ant", 3, 0, 3, NULL, NULL));
  CHECK_OK(flowtally_writer_free(writer));
  CHECK_OK(flowtally_ingest_get(ingest, "ant", 3, &count));
  CHECK_EQ(count, 3);
  CHECK_STATUS(flowtally_ingest_top(ingest, NULL, sizeof(flowtally_entry), 0, &n),
               FLOWTALLY_E_UNSUPPORTED);
  CHECK_OK(flowtally_ingest_free(ingest));
}

static void tinytable_and_braids_can_be_shared(void) {
  flowtally_tinytable_config tiny = {
      .struct_size = sizeof tiny, .capacity = 100, .false_positive_rate = 0.01};
  flowtally_braids_config braided = {.struct_size = sizeof braided, .flows = 100};
  flowtally_tinytable *table;
  flowtally_braids *braids;
  flowtally_ingest *ingest;
  CHECK_OK(flowtally_tinytable_new(&tiny, &table, NULL));
  CHECK_OK(flowtally_tinytable_ingest(table, NULL, &ingest, NULL));
  counts_but_lists_nothing(ingest);
  flowtally_tinytable_free(table);
  CHECK_OK(flowtally_braids_new(&braided, &braids, NULL));
  CHECK_OK(flowtally_braids_ingest(braids, NULL, &ingest, NULL));
  counts_but_lists_nothing(ingest);
  flowtally_braids_free(braids);
}

static void count_steps(void *steps_by_thread, uint32_t thread, size_t steps) {
  ((size_t *)steps_by_thread)[thread] += steps;
}

static void a_bulk_build_does_every_step(void) {
  flowtally_sketch *sketch = new_sketch(NULL);
  size_t steps[2] = {0}, done;
  flowtally_bulk_config config = {
      .struct_size = sizeof config, .threads = 2, .on_work = count_steps, .context = steps};
  uint64_t count;
  CHECK_OK(flowtally_sketch_add_bulk(sketch, &config, "ant", 3, 0, 50000, NULL, &done, NULL));
  CHECK(done == 50000 && steps[1] > 0 && steps[0] + steps[1] == 5 * done);
  CHECK_OK(flowtally_sketch_add_bulk(sketch, NULL, "ant", 3, 0, 7, NULL, NULL, NULL));
  config.fixed_split = 2;
  const char *why;
  CHECK_STATUS(flowtally_sketch_add_bulk(sketch, &config, "ant", 3, 0, 1, NULL, &done, &why),
               FLOWTALLY_E_INVALID);
  CHECK(strstr(why, "fixed_split") != NULL);
  CHECK_OK(flowtally_sketch_get(sketch, "ant", 3, &count));
  CHECK(done == 0 && count == 50007);
  flowtally_sketch_free(sketch);
}

int main(void) {
  intervals_closed_under_load_add_up();
  readers_see_keys_that_were_not_flushed();
  handles_can_be_freed_in_any_order();
  a_failed_start_gives_the_structure_back();
  late_refusals_are_reported_and_weighed();
  tinytable_and_braids_can_be_shared();
  a_bulk_build_does_every_step();
  return 0;
}
