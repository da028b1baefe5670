/* The monitor through the header: frames and records in, rows, windows and snapshots out. */
#include <pthread.h>

#include "check.h"

enum { FRAME = 54, FRAMES = 100, SECOND = 1000000000 };
static uint8_t ring[FRAMES][FRAME];
static const void *frames[FRAMES];
static size_t offsets[FRAMES];
static uint32_t captured[FRAMES], wire[FRAMES];

/* SYNs from 10.0.0.i to four hosts of 192.0.2.0/24, then one ARP frame and one that is cut short. */
static void make_frames(void) {
  for (size_t i = 0; i < FRAMES; i++) {
    const uint8_t headers[] = {8, 0, 0x45, 0,   0, 40, 0, 0,     0, 0, 64, 6, 0, 0, 10,
                               0, 0, i,    192, 0, 2,  i % 4, 4, 0, 1, 187};
    memcpy(ring[i] + 12, headers, sizeof headers);
    ring[i][47] = 0x02;
    frames[i] = ring[i], offsets[i] = i * FRAME, captured[i] = FRAME, wire[i] = 60;
  }
  ring[FRAMES - 2][13] = 6;
  captured[FRAMES - 1] = 20;
}

static flowtally_monitor *make(void) {
  flowtally_monitor_config config = {
      .struct_size = sizeof config, .interval_ns = SECOND, .intervals = 2, .name = "edge-1",
      .views = "DST/24 by=bytes distinct=src; proto , dport flags=syn"};
  flowtally_monitor *monitor;
  CHECK_OK(flowtally_monitor_new(&config, &monitor, NULL));
  return monitor;
}

static flowtally_status add(flowtally_monitor *monitor) {
  return flowtally_monitor_add_gather(monitor, 0, FLOWTALLY_LINK_ETHERNET, frames, captured,
                                      wire, FRAMES);
}

static flowtally_group only_row(const flowtally_monitor *monitor, uint32_t view, uint32_t intervals,
                                const char *expected) {
  flowtally_group rows[2];
  char text[FLOWTALLY_VIEW_TEXT_LEN];
  size_t n;
  CHECK_OK(flowtally_monitor_top(monitor, view, intervals, rows, sizeof rows[0], 2, &n));
  CHECK_EQ(n, 1);
  CHECK_OK(flowtally_monitor_format(monitor, view, rows[0].key, rows[0].key_len, text, sizeof text));
  CHECK(strcmp(text, expected) == 0);
  return rows[0];
}

static flowtally_monitor_stats stats_of(const flowtally_monitor *monitor, uint32_t intervals) {
  flowtally_monitor_stats stats = {.struct_size = sizeof stats};
  CHECK_OK(flowtally_monitor_get_stats(monitor, intervals, &stats));
  return stats;
}

static void frames_and_records_become_rows(void) {
  const uint8_t key[FLOWTALLY_IPV4_KEY_LEN] = {10, 0, 0, 1, 192, 0, 2, 9, 4, 0, 1, 187, 6}, ack = 0x10;
  const uint64_t packets = 1000, bytes = 5000;
  flowtally_monitor *monitor = make();
  CHECK_OK(flowtally_monitor_advance(monitor, SECOND + 5));
  CHECK_OK(add(monitor));
  CHECK_OK(flowtally_monitor_advance(monitor, 2 * SECOND));
  CHECK_OK(flowtally_monitor_add_burst(monitor, 0, FLOWTALLY_LINK_ETHERNET, ring, sizeof ring,
                                       offsets, captured, NULL, 10));
  CHECK_OK(flowtally_monitor_add_flows(monitor, 0, key, sizeof key, 0, 1, &packets, &bytes, &ack, NULL));

  flowtally_group closed = only_row(monitor, 0, 1, "dst 192.0.2.0/24");
  CHECK(closed.estimate == 98 * 60 && closed.packets == 98 && closed.bytes == 98 * 60);
  CHECK(closed.distinct >= 80 && closed.distinct <= 98);
  CHECK_EQ(only_row(monitor, 1, 0, "proto tcp dport 443").estimate, 108);
  uint64_t estimate;
  CHECK_OK(flowtally_monitor_get(monitor, 0, 0, key, sizeof key, &estimate));
  CHECK_EQ(estimate, 98 * 60 + 10 * FRAME + bytes);

  flowtally_view_totals totals = {.struct_size = sizeof totals};
  CHECK_OK(flowtally_monitor_get_totals(monitor, 1, 2, &totals));
  CHECK(totals.packets == 98 && totals.threshold == 0 && totals.groups == 1);
  CHECK(totals.start_ns == SECOND && totals.end_ns == 2 * SECOND);
  flowtally_monitor_stats stats = stats_of(monitor, 1);
  CHECK(stats.frames == 100 && stats.bytes == 6000 && stats.views == 2 && stats.k == 128);
  CHECK(stats.counted == 98 && stats.not_ip == 1 && stats.unreadable == 1);
  flowtally_monitor_free(monitor);
}

static void a_snapshot_brings_its_views(void) {
  static uint8_t snapshot[1 << 14];
  flowtally_monitor *probe = make(), *loaded;
  flowtally_view view = {.struct_size = sizeof view};
  size_t len;
  CHECK_OK(add(probe));
  CHECK_STATUS(flowtally_monitor_save(probe, 0, NULL, 0, &len), FLOWTALLY_E_TOO_SMALL);
  CHECK(len <= sizeof snapshot);
  CHECK_OK(flowtally_monitor_save(probe, 0, snapshot, len, &len));
  CHECK_OK(flowtally_monitor_load(snapshot, len, NULL, &loaded, NULL));
  CHECK(strcmp(flowtally_monitor_name(loaded), "edge-1") == 0);
  CHECK_OK(flowtally_monitor_merge(loaded, probe, NULL));
  CHECK_EQ(only_row(loaded, 0, 0, "dst 192.0.2.0/24").packets, 2 * 98);
  CHECK_OK(flowtally_monitor_get_view(loaded, 0, &view));
  CHECK(strcmp(view.text, "dst/24 by=bytes distinct=src") == 0 && view.unit == FLOWTALLY_UNIT_BYTES);
  CHECK(view.fields == FLOWTALLY_FIELD_DST && view.distinct_fields == FLOWTALLY_FIELD_SRC);
  CHECK(view.dst_ipv4_prefix_len == 24 && view.dst_ipv6_prefix_len == 48);
  CHECK(view.src_ipv4_prefix_len == 0);
  flowtally_monitor_free(probe), flowtally_monitor_free(loaded);
}

typedef struct rival {
  flowtally_monitor *monitor;
  uint64_t accepted;
} rival;

static void *add_as_writer_0(void *argument) {
  rival *self = argument;
  for (int i = 0; i < 300; i++) {
    flowtally_status status = add(self->monitor);
    CHECK(status == FLOWTALLY_OK || status == FLOWTALLY_E_BUSY);
    self->accepted += status == FLOWTALLY_OK;
  }
  return NULL;
}

static void two_threads_on_one_writer_do_no_damage(void) {
  flowtally_monitor *monitor = make();
  rival first = {monitor, 0}, second = first;
  pthread_t thread;
  CHECK(pthread_create(&thread, NULL, add_as_writer_0, &first) == 0);
  add_as_writer_0(&second);
  CHECK(pthread_join(thread, NULL) == 0);
  CHECK_EQ(only_row(monitor, 1, 0, "proto tcp dport 443").packets,
           98 * (first.accepted + second.accepted));
  flowtally_monitor_free(monitor);
}

int main(void) {
  make_frames();
  frames_and_records_become_rows();
  a_snapshot_brings_its_views();
  two_threads_on_one_writer_do_no_damage();
}
