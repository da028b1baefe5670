/* The monitor's calls, with typed slices and their results by value, as in verbs.h. The handle
 * is a void *, because cgo allocates to check a pointer to an incomplete type. */
#ifndef MONITOR_H
#define MONITOR_H

#include "verbs.h"

/* Go's Frame. A negative offset reads as a huge one. */
typedef struct frame {
  size_t offset;
  uint32_t captured_len, wire_len;
} frame;

/* Go may not build an array of pointers for C, so that is done here. */
static inline reply monitor_add_frames(void *m, uint32_t writer, uint32_t link, bytes buffer,
                                       size_t len, const frame *frames, size_t n) {
  enum { STEP = 256 };
  const void *starts[STEP];
  uint32_t captured[STEP], wire[STEP];
  size_t done = 0;
  do {
    size_t step = n - done < STEP ? n - done : STEP, i = 0;
    for (; i < step; i++) {
      frame f = frames[done + i];
      if (f.offset > len || f.captured_len > len - f.offset) break;
      starts[i] = buffer + f.offset;
      captured[i] = f.captured_len;
      wire[i] = f.wire_len ? f.wire_len : f.captured_len;
    }
    flowtally_status status =
        flowtally_monitor_add_gather(m, writer, link, starts, captured, wire, i);
    if (status != FLOWTALLY_OK) return (reply){status, done};
    done += i;
    if (i < step) return (reply){FLOWTALLY_E_INVALID, done};
  } while (done < n);
  return (reply){FLOWTALLY_OK, done};
}

static inline reply monitor_add_flows(void *m, uint32_t writer, bytes keys, size_t len,
                                      size_t stride, size_t n, const uint64_t *packets,
                                      const uint64_t *octets, bytes tcp_flags) {
  REPLY(flowtally_monitor_add_flows(m, writer, keys, len, stride, n, packets, octets, tcp_flags,
                                    &size))
}
static inline reply monitor_advance(void *m, uint64_t now_ns) {
  REPLY(flowtally_monitor_advance(m, now_ns))
}
static inline reply monitor_get(void *m, uint32_t view, uint32_t intervals, bytes key, size_t len) {
  REPLY(flowtally_monitor_get(m, view, intervals, key, len, &r.value))
}
static inline reply monitor_top(void *m, uint32_t view, uint32_t intervals, flowtally_group *rows,
                                size_t capacity) {
  REPLY(flowtally_monitor_top(m, view, intervals, rows, sizeof *rows, capacity, &size))
}
static inline reply monitor_format(void *m, uint32_t view, const flowtally_group *row, char *text,
                                   size_t capacity) {
  REPLY(flowtally_monitor_format(m, view, row->key, row->key_len, text, capacity))
}
static inline reply monitor_save(void *m, uint32_t intervals, uint8_t *buffer, size_t capacity) {
  REPLY(flowtally_monitor_save(m, intervals, buffer, capacity, &size))
}

#endif
