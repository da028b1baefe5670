/* flowtally: counts packets and bytes per flow in a few bits each.
 * SPDX-License-Identifier: MIT OR Apache-2.0
 *
 * Generated from src/ffi by cbindgen; `UPDATE_HEADER=1 cargo test --test header` rewrites it.
 *
 * The sections, in order. Search for "==== " to go from one to the next.
 *   Statuses              the codes, and flowtally_strerror
 *   Units, allocators and entries
 *   Monitor               top talkers and victims, straight from frames: start here
 *   Frames and flow keys  link types, and parsing without a monitor
 *   TopK                  the heaviest keys of any kind
 *   Sketch                an estimate for every key, in fixed memory
 *   Histogram             a hash table of exact counts, with their keys
 *   TinyTable             membership or counts with removal, without keys
 *   Braids                exact counts after decoding, with the keys kept elsewhere
 *   Pools                 exact counters by index
 *   Ranges                range sums, quantiles and heavy prefixes
 *   Ingest                many threads, one structure
 *   Writers of an ingest
 *   Snapshots             which structure some saved bytes hold
 *   Version, instruction set and seeds
 *
 * A structure is set up by its _config struct, made by _new, fed by _add_burst and read by _get.
 *
 * These rules hold for every call. E_X is short for FLOWTALLY_E_X.
 *
 * Ownership
 *   A handle comes from _new or _load and is yours until its _free. After a failure *out is NULL.
 *   The library keeps no other pointer past the call, except an allocator's context. Strings that
 *   it returns are static, except a monitor's name.
 *
 * Threads
 *   One thread changes a handle at a time. Calls that take a const handle may run together, while
 *   nothing changes it. Handles are not tied to a thread. To share one, use an ingest.
 *   A monitor is the exception: its calls may run together, with one thread to a writer number.
 *
 * Stack
 *   No call needs more than 32 KiB, beside what your own callbacks take.
 *
 * Fork
 *   A child may make new handles, and use those that no other thread was changing or sharing.
 *
 * Errors
 *   A refused call changes nothing. A burst stops at its first refused key, and the optional *done
 *   says how many keys it applied. The optional *why gets a sentence that names the cause, or NULL
 *   on success. Beyond the errors listed with it, any call can return
 *     E_INVALID   for a NULL that is needed, or a length that no buffer can have;
 *     E_BUSY      while its handle is lent to an ingest or is being swept;
 *     E_INTERNAL  if it, or an earlier call on its handle, caught a bug in the library.
 *   In the last two cases the handle "cannot take a call", as the _memory_bytes calls put it.
 *   The library never aborts and prints nothing.
 *
 * Pointers
 *   A pointer is NULL, or valid for its stated length. NULL with length 0 is an empty key or burst.
 *   Keys need no alignment. Outputs must not overlap inputs.
 *
 * Bursts
 *   Key i is at keys + i * stride, so packed keys have a stride of key_len and a stride of 0
 *   repeats one key. In a _gather call it is at keys[i]. NULL weights are 1 each. A burst of any
 *   length, repeats included, leaves the same counts as its keys added one at a time. In TopK and
 *   the monitor it keeps the same guarantees, but the estimates may differ.
 *
 * Structs
 *   Zero a config, set struct_size to its sizeof, then set what you need: zero is each field's
 *   default. Set struct_size in a struct that the library fills, too; nothing is written past it.
 *   So old programs work with new libraries, and new programs with old libraries as long as they
 *   leave the newer fields zero (E_UNSUPPORTED otherwise).
 *
 * Real time
 *   After creation, updates and queries neither allocate nor make system calls, unless their
 *   comment says so. Every page is touched at creation.
 */

#ifndef FLOWTALLY_H
#define FLOWTALLY_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* ==== Statuses ================================================================================ */

/** FLOWTALLY_OK, or one of the negative FLOWTALLY_E_ codes. */
typedef int32_t flowtally_status;

/** Success. */
#define FLOWTALLY_OK 0

/** An argument or setting is out of range. */
#define FLOWTALLY_E_INVALID -1

/** The allocator refused. */
#define FLOWTALLY_E_NOMEM -2

/** There is no room for this update. */
#define FLOWTALLY_E_FULL -3

/** More was removed than is there. */
#define FLOWTALLY_E_NOT_FOUND -4

/** A count or the total would pass its largest value. */
#define FLOWTALLY_E_OVERFLOW -5

/** Settings differ in a merge, or labels do not explain a braid. */
#define FLOWTALLY_E_MISMATCH -6

/** The bytes are not a whole snapshot of this kind. */
#define FLOWTALLY_E_CORRUPT -7

/** The caller's buffer is too small; the needed size is reported. */
#define FLOWTALLY_E_TOO_SMALL -8

/** The handle's settings rule this call out, or a snapshot or config is newer than this library. */
#define FLOWTALLY_E_UNSUPPORTED -9

/** A decode gave bounds, not exact counts. */
#define FLOWTALLY_E_UNRESOLVED -10

/**
 * The handle is lent to an ingest or is being swept, an ingest's writers are still open, or
 * another thread is using this writer number of a monitor.
 */
#define FLOWTALLY_E_BUSY -11

/** A bug in the library was caught. The handle is poisoned: it can only be freed. */
#define FLOWTALLY_E_INTERNAL -12

/** A static description of any status, known or not. Never NULL. */
const char *flowtally_strerror(flowtally_status status);

/* ==== Units, allocators and entries =========================================================== */

/** The weights' unit is not stated. It merges with any unit, and the result has that unit. */
#define FLOWTALLY_UNIT_UNSPECIFIED 0

/** The weights count packets. */
#define FLOWTALLY_UNIT_PACKETS 1

/** The weights count bytes. Merging them with packets is E_MISMATCH. */
#define FLOWTALLY_UNIT_BYTES 2

/** The longest key that a structure can store and give back. */
#define FLOWTALLY_MAX_KEY_LEN 64

/**
 * Where a handle and its tables come from. Without one they are aligned to cache lines, and large
 * ones ask for huge pages.
 *
 * The struct is copied at creation; `context` must outlive the handle. The callbacks run on
 * whichever thread calls the library, and must not throw or longjmp.
 */
typedef struct flowtally_allocator {
  /** Passed to both callbacks. */
  void *context;
  /** Returns `size` bytes aligned to `align`, a power of two, or NULL. They need not be zeroed. */
  void *(*allocate)(void *context, size_t size, size_t align);
  /** Takes a block back, with the size and alignment that it was asked for. */
  void (*release)(void *context, void *block, size_t size, size_t align);
} flowtally_allocator;

/** A key and its count, from a list of the heaviest. */
typedef struct flowtally_entry {
  /** The structure's answer for this key. */
  uint64_t count;
  /** A sure lower bound of the true count. */
  uint64_t at_least;
  /** How many bytes of `key` are used; the rest are zero. */
  uint64_t key_len;
  /** A copy of the key. */
  uint8_t key[FLOWTALLY_MAX_KEY_LEN];
} flowtally_entry;

/* ==== Monitor ================================================================================= */

/**
 * Frames in, top talkers out. It parses each burst once and counts it under several views, each
 * with the guarantees of a flowtally_topk.
 *
 * Unlike other handles it is made for threads: any calls but _free may run at the same time, as
 * long as each adding thread has a `writer` number of its own. Adding never waits. The other calls
 * take turns, and wait for an add that is under way.
 */
typedef struct flowtally_monitor flowtally_monitor;

/** The most views in one monitor. */
#define FLOWTALLY_MAX_VIEWS 16

/** The settings of a monitor. */
typedef struct flowtally_monitor_config {
  /** sizeof(flowtally_monitor_config). */
  size_t struct_size;
  /**
   * Views, separated by ';'. NULL is "flow; src; dst distinct=src; proto,dport". The parts of a
   * view are separated by spaces:
   *   src,dst,sport,dport,proto  the fields that make a group; "flow" is all five
   *   src/24, dst/24/56          prefix lengths; IPv6's defaults to twice IPv4's
   *   by=packets, by=bytes       what makes a group heavy
   *   distinct=FIELDS            also estimate each listed group's different values of these
   *   proto=tcp, proto=47        only this protocol
   *   flags=syn,!ack             only TCP packets with these flags set, and those not
   *   both                       the two directions are one group
   */
  const char *views;
  /**
   * For one view, one writer and one interval. The default is 256 KiB. Each writer has two such
   * sets of tables, each closed interval one, and readers one.
   */
  uint64_t memory_bytes;
  /** The seed of the hash. Monitors merge only under equal seeds. */
  uint64_t seed;
  /** The length of an interval. 0 is one interval, which never closes. */
  uint64_t interval_ns;
  /** Where the memory comes from. */
  const struct flowtally_allocator *allocator;
  /** Each view lists its k heaviest groups, and up to as many again. The default is 128. */
  uint32_t k;
  /** The FLOWTALLY_UNIT_ of views without by=. The default is packets. */
  uint32_t unit;
  /** Threads that add at once, up to 1,024. The default is 1. */
  uint32_t writers;
  /** Closed intervals that are kept. The default is 1. */
  uint32_t intervals;
  /** Counts the flows inside up to this many tunnels, at most 8. The default is the outermost. */
  uint32_t inner;
  /** Must be 0. */
  uint32_t reserved;
  /**
   * Names the probe in its snapshots, so that whoever adds them up can tell a repeat from
   * another probe's counts. Up to 255 bytes of UTF-8 without control characters, or NULL.
   */
  const char *name;
} flowtally_monitor_config;

/**
 * Makes an empty monitor.
 *
 * E_INVALID: a setting or a part of a view is wrong, and *why names it. E_NOMEM.
 */
flowtally_status flowtally_monitor_new(const struct flowtally_monitor_config *config,
                                       struct flowtally_monitor **out,
                                       const char **why);

/** Releases the handle, once no other call is using it. NULL does nothing. */
void flowtally_monitor_free(struct flowtally_monitor *monitor);

/** All the memory that the handle holds; 0 if it is NULL or cannot take a call. */
size_t flowtally_monitor_memory_bytes(const struct flowtally_monitor *monitor);

/**
 * The probe's name, such as a loaded monitor's. The string lasts as long as the handle. It is
 * empty if there is no name, or if the handle is NULL or cannot take a call.
 */
const char *flowtally_monitor_name(const struct flowtally_monitor *monitor);

/**
 * Counts `n` frames. Frame i is the captured_lens[i] bytes at frames[i], and was wire_lens[i]
 * bytes long on the wire. NULL `wire_lens` means that the frames are whole. `n` has no limit, and
 * 32 or more is fastest. A frame without a flow is no error: the stats account for it.
 *
 * E_BUSY: another thread is using `writer`. E_INVALID: `writer` is not below config.writers.
 * E_UNSUPPORTED: the link type is unknown. After these nothing was counted.
 * E_OVERFLOW: the writer's bytes in this interval would pass 2^64 - 1, which takes flow records
 * or merges. The stats say how many frames were counted first.
 */
flowtally_status flowtally_monitor_add_gather(struct flowtally_monitor *monitor,
                                              uint32_t writer,
                                              uint32_t link_type,
                                              const void *const *frames,
                                              const uint32_t *captured_lens,
                                              const uint32_t *wire_lens,
                                              size_t n);

/**
 * Like flowtally_monitor_add_gather, for frames in one buffer, such as a packet ring: frame i
 * starts at buffer + offsets[i].
 *
 * E_INVALID also: a frame ends beyond `buffer_len`.
 */
flowtally_status flowtally_monitor_add_burst(struct flowtally_monitor *monitor,
                                             uint32_t writer,
                                             uint32_t link_type,
                                             const void *buffer,
                                             size_t buffer_len,
                                             const size_t *offsets,
                                             const uint32_t *captured_lens,
                                             const uint32_t *wire_lens,
                                             size_t n);

/**
 * Counts `n` flow records, as a NetFlow or sFlow collector has them. Record i has the flow key at
 * keys + i * stride, packets[i] packets and bytes[i] bytes, and views with flags= judge it by
 * tcp_flags[i], in which FIN is 1. NULL `packets` are 1 each; NULL `bytes` and `tcp_flags` are 0.
 *
 * E_BUSY and E_INVALID as for frames; E_INVALID also if `key_len` is neither 13 nor 37.
 * E_OVERFLOW: a record would take the writer's packets or bytes in this interval past 2^64 - 1.
 */
flowtally_status flowtally_monitor_add_flows(struct flowtally_monitor *monitor,
                                             uint32_t writer,
                                             const void *keys,
                                             size_t key_len,
                                             size_t stride,
                                             size_t n,
                                             const uint64_t *packets,
                                             const uint64_t *bytes,
                                             const uint8_t *tcp_flags,
                                             size_t *done);

/**
 * Tells the time, and closes the intervals that have ended. Intervals start at multiples of
 * interval_ns; the first call opens the first. An earlier time than the last changes nothing.
 * Without interval_ns, the monitor only notes the time that it covers.
 *
 * A call that closes nothing costs a few nanoseconds. One that does waits for any reader and
 * clears a set of tables, so a loop that must never stall leaves it to another thread.
 */
flowtally_status flowtally_monitor_advance(struct flowtally_monitor *monitor, uint64_t now_ns);

/** A row of a view's list. */
typedef struct flowtally_group {
  /** In the view's unit. Never too low. */
  uint64_t estimate;
  /** Seen while the group was listed. Never too high. */
  uint64_t packets;
  /** Likewise. */
  uint64_t bytes;
  /** Estimated distinct values while it was listed; 0 without distinct=. */
  uint64_t distinct;
  /** 13 or 37. A view without addresses has only keys of 13. */
  uint64_t key_len;
  /** A flow key, zero outside the view's fields and prefixes. */
  uint8_t key[40];
} flowtally_group;

/** What a view saw in a window. */
typedef struct flowtally_view_totals {
  /** sizeof(flowtally_view_totals). */
  size_t struct_size;
  /** All the packets that the view selected. Exact. */
  uint64_t packets;
  /** Their bytes on the wire. */
  uint64_t bytes;
  /** No group outside the list has a true count above this. */
  uint64_t threshold;
  /** The estimated number of distinct groups. */
  uint64_t groups;
  /** When the window starts; 0 if no time is known. */
  uint64_t start_ns;
  /** When it ends. For an open interval, that is the latest time that was told. */
  uint64_t end_ns;
} flowtally_view_totals;

/** What became of a window's frames, and the monitor's settings. */
typedef struct flowtally_monitor_stats {
  /** sizeof(flowtally_monitor_stats). */
  size_t struct_size;
  /** All frames, and the packets of all flow records: counted + not_ip + unreadable. */
  uint64_t frames;
  /** Their bytes on the wire. */
  uint64_t bytes;
  /** Those with a flow, which every view was offered. */
  uint64_t counted;
  /** Those that hold something other than IP. */
  uint64_t not_ip;
  /** Those that may hold IP, but are cut short, malformed, encrypted or of an unknown kind. */
  uint64_t unreadable;
  /** As in flowtally_view_totals. */
  uint64_t start_ns;
  /** As in flowtally_view_totals. */
  uint64_t end_ns;
  /** As in the config with its defaults filled in, like the fields down to `inner`. */
  uint64_t memory_bytes;
  /** The seed of the hash. */
  uint64_t seed;
  /** The length of an interval. */
  uint64_t interval_ns;
  /** The least length of a full list. */
  uint32_t k;
  /** The FLOWTALLY_UNIT_ of views without by=. */
  uint32_t unit;
  /** Threads that may add at once. */
  uint32_t writers;
  /** Closed intervals that are kept. */
  uint32_t intervals;
  /** Tunnels that are entered. */
  uint32_t inner;
  /** How many views there are. */
  uint32_t views;
} flowtally_monitor_stats;

/** The source address, in a set of fields. */
#define FLOWTALLY_FIELD_SRC 1

/** The destination address. */
#define FLOWTALLY_FIELD_DST 2

/** The source port. */
#define FLOWTALLY_FIELD_SPORT 4

/** The destination port. */
#define FLOWTALLY_FIELD_DPORT 8

/** The IP protocol. */
#define FLOWTALLY_FIELD_PROTO 16

/** Enough for the text of any view or group, with its terminating NUL. */
#define FLOWTALLY_VIEW_TEXT_LEN 192

/** One of a monitor's views. */
typedef struct flowtally_view {
  /** sizeof(flowtally_view). */
  size_t struct_size;
  /** As it was written, in lower case and without extra spaces. */
  char text[FLOWTALLY_VIEW_TEXT_LEN];
  /** The FLOWTALLY_UNIT_ of its estimates and its threshold. */
  uint32_t unit;
  /** The FLOWTALLY_FIELD_ bits of a group. */
  uint32_t fields;
  /** Those of distinct=, or 0. */
  uint32_t distinct_fields;
  /** 1 if the two directions are one group. */
  uint32_t both;
  /** A group's prefix length in an IPv4 source: 32 for a whole address, and 0 without the field. */
  uint16_t src_ipv4_prefix_len;
  /** Likewise in an IPv6 source. */
  uint16_t src_ipv6_prefix_len;
  /** Likewise in an IPv4 destination. */
  uint16_t dst_ipv4_prefix_len;
  /** Likewise in an IPv6 destination. */
  uint16_t dst_ipv6_prefix_len;
} flowtally_view;

/**
 * Copies a view's heaviest groups, heaviest first and `capacity` at most, and sets *n to how many.
 * A capacity of 2 * k takes the whole list.
 *
 * Here and in the calls below, `view` counts from 0. `intervals` is how many of the latest closed
 * intervals to cover; 0 is all that is kept and the open one too. Sums over writers and intervals
 * stop at 2^64 - 1.
 *
 * E_INVALID: there is no such view, `intervals` is above config.intervals, or group_size is less
 * than sizeof(flowtally_group).
 */
flowtally_status flowtally_monitor_top(const struct flowtally_monitor *monitor,
                                       uint32_t view,
                                       uint32_t intervals,
                                       struct flowtally_group *groups,
                                       size_t group_size,
                                       size_t capacity,
                                       size_t *n);

/**
 * The estimate for the group of a flow, or for a group's own key. It is never too low.
 *
 * E_INVALID also: `key_len` is neither 13 nor 37.
 */
flowtally_status flowtally_monitor_get(const struct flowtally_monitor *monitor,
                                       uint32_t view,
                                       uint32_t intervals,
                                       const void *flow_key,
                                       size_t key_len,
                                       uint64_t *estimate);

/** Fills *totals with a view's sums and threshold, and the time that they cover. */
flowtally_status flowtally_monitor_get_totals(const struct flowtally_monitor *monitor,
                                              uint32_t view,
                                              uint32_t intervals,
                                              struct flowtally_view_totals *totals);

/** Fills *stats with the account of a window's frames, and the settings. */
flowtally_status flowtally_monitor_get_stats(const struct flowtally_monitor *monitor,
                                             uint32_t intervals,
                                             struct flowtally_monitor_stats *stats);

/** Describes a view, such as one of a loaded monitor's. */
flowtally_status flowtally_monitor_get_view(const struct flowtally_monitor *monitor,
                                            uint32_t view,
                                            struct flowtally_view *out);

/**
 * Writes a key's group in a view as a string for people to read, such as "dst 192.0.2.0/24". A
 * whole flow reads as in flowtally_flow_format. After an error `text` is empty, if it has any
 * room.
 *
 * E_INVALID also: `key_len` is neither 13 nor 37.
 * E_TOO_SMALL: the string does not fit. FLOWTALLY_VIEW_TEXT_LEN always suffices.
 */
flowtally_status flowtally_monitor_format(const struct flowtally_monitor *monitor,
                                          uint32_t view,
                                          const void *key,
                                          size_t key_len,
                                          char *text,
                                          size_t capacity);

/**
 * Adds all that `other` holds, and the time that it covers, to the open interval. The sizes need
 * not match. The monitor keeps its own name, and does not look at the other's.
 *
 * E_MISMATCH: the views, their units, the seed or `inner` differ, and *why says which. E_OVERFLOW.
 * E_INVALID: `other` is the monitor itself.
 */
flowtally_status flowtally_monitor_merge(struct flowtally_monitor *monitor,
                                         const struct flowtally_monitor *other,
                                         const char **why);

/**
 * Writes a snapshot of a window to `buffer`, and its size to *len. `intervals` is as for
 * flowtally_monitor_top.
 *
 * E_TOO_SMALL: `capacity` is less than *len; pass 0 to learn the size. While writers add or
 * intervals close, the next call may need more.
 */
flowtally_status flowtally_monitor_save(const struct flowtally_monitor *monitor,
                                        uint32_t intervals,
                                        void *buffer,
                                        size_t capacity,
                                        size_t *len);

/**
 * Makes a handle from exactly one snapshot, which need not be trusted. It has one writer and one
 * interval, which holds all that was saved: read it with `intervals` 0. `allocator` may be NULL.
 *
 * E_CORRUPT: cut short, damaged or of another kind. E_UNSUPPORTED: a newer format. E_NOMEM.
 */
flowtally_status flowtally_monitor_load(const void *buffer,
                                        size_t len,
                                        const struct flowtally_allocator *allocator,
                                        struct flowtally_monitor **out,
                                        const char **why);

/* ==== Frames and flow keys ==================================================================== */

/**
 * The length of an IPv4 flow's key. A key is the source address, destination address, source
 * port, destination port and protocol, packed in that order and in network byte order.
 */
#define FLOWTALLY_IPV4_KEY_LEN 13

/** The length of an IPv6 flow's key, and so enough for any flow's. */
#define FLOWTALLY_IPV6_KEY_LEN 37

/** Enough for the text of any flow, with its terminating NUL. */
#define FLOWTALLY_FLOW_TEXT_LEN 128

/** The parts of a flow key. It is not a key itself: count the result of flowtally_flow_pack. */
typedef struct flowtally_flow {
  /** The source address, as inet_pton writes it. IPv4 uses the first 4 bytes. */
  uint8_t src[16];
  /** The destination address, likewise. */
  uint8_t dst[16];
  /** The source port, in host byte order. */
  uint16_t src_port;
  /** The destination port, in host byte order. */
  uint16_t dst_port;
  /** The IP protocol number. */
  uint8_t protocol;
  /** 4 or 6. */
  uint8_t ip_version;
} flowtally_flow;

/**
 * Writes the key with the parts in *flow to `key`, and its length to *key_len. Unused address
 * bytes are ignored.
 *
 * E_INVALID: ip_version is neither 4 nor 6.
 * E_TOO_SMALL: `capacity` is less than *key_len. FLOWTALLY_IPV6_KEY_LEN always suffices.
 */
flowtally_status flowtally_flow_pack(const struct flowtally_flow *flow,
                                     void *key,
                                     size_t capacity,
                                     size_t *key_len);

/**
 * Takes a key apart. Unused address bytes become zero.
 *
 * E_INVALID: `key_len` is neither 13 nor 37.
 */
flowtally_status flowtally_flow_unpack(const void *key,
                                       size_t key_len,
                                       struct flowtally_flow *flow);

/**
 * Writes a key as a string for people to read, such as
 * "192.0.2.1:443 -> 198.51.100.7:50000 tcp". After an error `text` is empty, if it has any room.
 *
 * E_INVALID: `key_len` is neither 13 nor 37.
 * E_TOO_SMALL: the string does not fit. FLOWTALLY_FLOW_TEXT_LEN always suffices.
 */
flowtally_status flowtally_flow_format(const void *key,
                                       size_t key_len,
                                       char *text,
                                       size_t capacity);

/**
 * BSD loopback. Link types have the numbers of capture files, and a call that takes one also
 * takes the result of libpcap's pcap_datalink.
 */
#define FLOWTALLY_LINK_LOOPBACK 0

/** Ethernet, with any tags, labels and shims. */
#define FLOWTALLY_LINK_ETHERNET 1

/** An IPv4 or IPv6 header with nothing before it. */
#define FLOWTALLY_LINK_RAW_IP 101

/** A Linux cooked capture, version 1. */
#define FLOWTALLY_LINK_LINUX_SLL 113

/** A Linux cooked capture, version 2. */
#define FLOWTALLY_LINK_LINUX_SLL2 276

/** PPP, with or without its HDLC framing. */
#define FLOWTALLY_LINK_PPP 9

/** Cisco HDLC. */
#define FLOWTALLY_LINK_CISCO_HDLC 104

/** IEEE 802.11. */
#define FLOWTALLY_LINK_IEEE802_11 105

/** IEEE 802.11 after a radiotap header. */
#define FLOWTALLY_LINK_RADIOTAP 127

/** Any of these link types after a per-packet information header. */
#define FLOWTALLY_LINK_PPI 192

/** The log of Linux's netfilter. */
#define FLOWTALLY_LINK_NFLOG 239

/** The log of the BSDs' packet filter. */
#define FLOWTALLY_LINK_PFLOG 117

/** The BSDs' IPsec interface. */
#define FLOWTALLY_LINK_ENC 109

/** Any of these link types after the header of Apple's packet tap. */
#define FLOWTALLY_LINK_PKTAP 258

/** A whole record of Endace's extensible record format. */
#define FLOWTALLY_LINK_ERF 197

/** IP over InfiniBand. */
#define FLOWTALLY_LINK_IPOIB 242

/** Ethernet as a Juniper router captures it. */
#define FLOWTALLY_LINK_JUNIPER_ETHERNET 178

/** Ethernet with a Marvell DSA tag. */
#define FLOWTALLY_LINK_DSA 284

/** Ethernet with a Marvell EDSA tag. */
#define FLOWTALLY_LINK_EDSA 285

/** Ethernet with a Broadcom tag after the addresses. */
#define FLOWTALLY_LINK_BROADCOM 281

/** Ethernet with a Broadcom tag before the addresses. */
#define FLOWTALLY_LINK_BROADCOM_PREPEND 282

/**
 * Writes the key of one frame's flow to `key`, and its length to *key_len. That is 0 if the frame
 * has no flow: it is not IP, or was cut off before the end of its addresses.
 *
 * A flow is one direction of traffic: the outermost IP header's source and destination, the first
 * protocol after any IPv6 extension headers or AH, and the ports of TCP, UDP or SCTP. Ports are 0
 * for other protocols, for later fragments, and where the capture cut them off.
 *
 * The flowtally_flow_ calls keep no state, so any thread may call them at any time. Frames need no
 * alignment and may hold any bytes; nothing past `captured_len` is read.
 *
 * E_UNSUPPORTED: the link type is unknown.
 * E_TOO_SMALL: `capacity` is less than *key_len. FLOWTALLY_IPV6_KEY_LEN always suffices.
 */
flowtally_status flowtally_flow_parse(uint32_t link_type,
                                      const void *frame,
                                      size_t captured_len,
                                      void *key,
                                      size_t capacity,
                                      size_t *key_len);

/** The most tunnels, one inside another, that a frame is followed into. */
#define FLOWTALLY_MAX_INNER 8

/**
 * Like flowtally_flow_parse, but enters up to `inner` tunnels: GRE, ERSPAN, VXLAN, Geneve, GTP-U,
 * and IP, MPLS or Ethernet in IP. The flow is that of the innermost IP packet within that depth,
 * so a tunnel that carries something else, or whose content is cut off, gives its own flow.
 *
 * E_INVALID: `inner` is above FLOWTALLY_MAX_INNER.
 */
flowtally_status flowtally_flow_parse_inner(uint32_t link_type,
                                            uint32_t inner,
                                            const void *frame,
                                            size_t captured_len,
                                            void *key,
                                            size_t capacity,
                                            size_t *key_len);

/** The most frames that one call parses. */
#define FLOWTALLY_FLOW_BURST_MAX 256

/** The IPv4 frames of a burst, in their order. The first `n` of each array are set. */
typedef struct flowtally_ipv4_batch {
  /** How many there are. */
  size_t n;
  /** Lengths on the wire: the `weights` of an _add_burst that counts bytes. */
  uint64_t bytes[FLOWTALLY_FLOW_BURST_MAX];
  /** The `keys` of an _add_burst, with FLOWTALLY_IPV4_KEY_LEN as `key_len` and `stride`. */
  uint8_t keys[FLOWTALLY_FLOW_BURST_MAX][FLOWTALLY_IPV4_KEY_LEN];
  /** Positions among the frames, to get from a key's count back to its packet. */
  uint16_t frames[FLOWTALLY_FLOW_BURST_MAX];
} flowtally_ipv4_batch;

/** The IPv6 frames of a burst, in their order. The first `n` of each array are set. */
typedef struct flowtally_ipv6_batch {
  /** How many there are. */
  size_t n;
  /** Lengths on the wire: the `weights` of an _add_burst that counts bytes. */
  uint64_t bytes[FLOWTALLY_FLOW_BURST_MAX];
  /** The `keys` of an _add_burst, with FLOWTALLY_IPV6_KEY_LEN as `key_len` and `stride`. */
  uint8_t keys[FLOWTALLY_FLOW_BURST_MAX][FLOWTALLY_IPV6_KEY_LEN];
  /** Positions among the frames, to get from a key's count back to its packet. */
  uint16_t frames[FLOWTALLY_FLOW_BURST_MAX];
} flowtally_ipv6_batch;

/**
 * The flows of a burst of frames. Set `struct_size` once and reuse it; the rest needs no zeroing.
 * It holds no pointer into the frames.
 */
typedef struct flowtally_flow_burst {
  /** sizeof(flowtally_flow_burst). */
  size_t struct_size;
  /** How many frames were read. Those in neither batch have no flow. */
  size_t n;
  /** The IPv4 flows. */
  struct flowtally_ipv4_batch ipv4;
  /** The IPv6 flows. */
  struct flowtally_ipv6_batch ipv6;
} flowtally_flow_burst;

/**
 * Replaces the contents of *out with the flows of `n` frames, as flowtally_flow_parse finds them.
 * Frame i is the captured_lens[i] bytes at frames[i], and was wire_lens[i] bytes long on the wire.
 * NULL `wire_lens` means that the frames are whole. After an error a valid *out is empty.
 *
 * E_INVALID: `n` is above FLOWTALLY_FLOW_BURST_MAX, or out->struct_size is not set.
 * E_UNSUPPORTED: the link type is unknown.
 */
flowtally_status flowtally_flow_parse_gather(uint32_t link_type,
                                             const void *const *frames,
                                             const uint32_t *captured_lens,
                                             const uint32_t *wire_lens,
                                             size_t n,
                                             struct flowtally_flow_burst *out);

/**
 * Like flowtally_flow_parse_gather, for frames in one buffer, such as a packet ring: frame i
 * starts at buffer + offsets[i].
 *
 * E_INVALID also: a frame ends beyond `buffer_len`.
 */
flowtally_status flowtally_flow_parse_burst(uint32_t link_type,
                                            const void *buffer,
                                            size_t buffer_len,
                                            const size_t *offsets,
                                            const uint32_t *captured_lens,
                                            const uint32_t *wire_lens,
                                            size_t n,
                                            struct flowtally_flow_burst *out);

/**
 * Like flowtally_flow_parse_gather, with the flows that flowtally_flow_parse_inner finds. Their
 * bytes are still those of the whole frames.
 */
flowtally_status flowtally_flow_parse_gather_inner(uint32_t link_type,
                                                   uint32_t inner,
                                                   const void *const *frames,
                                                   const uint32_t *captured_lens,
                                                   const uint32_t *wire_lens,
                                                   size_t n,
                                                   struct flowtally_flow_burst *out);

/** Like flowtally_flow_parse_burst, with the flows that flowtally_flow_parse_inner finds. */
flowtally_status flowtally_flow_parse_burst_inner(uint32_t link_type,
                                                  uint32_t inner,
                                                  const void *buffer,
                                                  size_t buffer_len,
                                                  const size_t *offsets,
                                                  const uint32_t *captured_lens,
                                                  const uint32_t *wire_lens,
                                                  size_t n,
                                                  struct flowtally_flow_burst *out);

/* ==== TopK ==================================================================================== */

/**
 * The heaviest keys, in fixed memory and one cache line an update. On any input, no estimate is
 * too low, and the list holds every key whose count is above the threshold in its stats. Keys of
 * different lengths can share one.
 */
typedef struct flowtally_topk flowtally_topk;

/** The settings of a TopK. */
typedef struct flowtally_topk_config {
  /** sizeof(flowtally_topk_config). */
  size_t struct_size;
  /**
   * Everything, the list included, up to 32 GiB. Too little for k is E_INVALID. The default is
   * 256 KiB.
   */
  uint64_t memory_bytes;
  /** The seed of the hash. TopKs merge only under equal seeds. */
  uint64_t seed;
  /** Where the memory comes from. */
  const struct flowtally_allocator *allocator;
  /**
   * The list holds the k keys with the highest estimates, and up to as many again. It is at
   * most 2^20, and the default is 128.
   */
  uint32_t k;
  /** The longest key, 1 to 64 bytes. The default, 37, takes flow keys of both IP versions. */
  uint32_t max_key_len;
  /** A FLOWTALLY_UNIT_. Bytes start from wider counters. */
  uint32_t unit;
  /** Must be 0. */
  uint32_t reserved;
} flowtally_topk_config;

/** A TopK's state and settings. */
typedef struct flowtally_topk_stats {
  /** sizeof(flowtally_topk_stats). */
  size_t struct_size;
  /** The sum of all weights. */
  uint64_t total;
  /** No key outside the list has a true count above this. */
  uint64_t threshold;
  /** How many keys are in the list. */
  uint64_t listed;
  /** As in the config, like the fields below. */
  uint64_t seed;
  /** The least length of a full list. */
  uint32_t k;
  /** The longest key. */
  uint32_t max_key_len;
  /** A FLOWTALLY_UNIT_. */
  uint32_t unit;
  /** 0. */
  uint32_t reserved;
} flowtally_topk_stats;

/**
 * Makes an empty TopK.
 *
 * E_INVALID: a setting is out of range, and *why names it. E_NOMEM.
 */
flowtally_status flowtally_topk_new(const struct flowtally_topk_config *config,
                                    struct flowtally_topk **out,
                                    const char **why);

/** Releases the handle. NULL does nothing. */
void flowtally_topk_free(struct flowtally_topk *topk);

/**
 * Adds `weight` to a key's count.
 *
 * E_OVERFLOW: the total would pass 2^64 - 1. E_INVALID: the key is longer than max_key_len.
 */
flowtally_status flowtally_topk_add(struct flowtally_topk *topk,
                                    const void *key,
                                    size_t key_len,
                                    uint64_t weight);

/**
 * flowtally_topk_add for each of n keys. This is the fast path, best with multiples of 32 keys. It
 * keeps every guarantee, but its estimates can differ from those of single adds.
 */
flowtally_status flowtally_topk_add_burst(struct flowtally_topk *topk,
                                          const void *keys,
                                          size_t key_len,
                                          size_t stride,
                                          size_t n,
                                          const uint64_t *weights,
                                          size_t *done);

/** flowtally_topk_add_burst for keys behind pointers. */
flowtally_status flowtally_topk_add_gather(struct flowtally_topk *topk,
                                           const void *const *keys,
                                           size_t key_len,
                                           size_t n,
                                           const uint64_t *weights,
                                           size_t *done);

/**
 * A key's estimate, which is never too low.
 *
 * E_INVALID: the key is longer than max_key_len.
 */
flowtally_status flowtally_topk_get(const struct flowtally_topk *topk,
                                    const void *key,
                                    size_t key_len,
                                    uint64_t *count);

/** flowtally_topk_get for each of n keys, into counts[0..n). */
flowtally_status flowtally_topk_get_burst(const struct flowtally_topk *topk,
                                          const void *keys,
                                          size_t key_len,
                                          size_t stride,
                                          size_t n,
                                          uint64_t *counts);

/**
 * Copies the heaviest keys of the list, heaviest first and `capacity` at most, and sets *n to how
 * many. A capacity of 2 * k takes the whole list. at_least is the weight added since the key last
 * entered the list.
 *
 * E_INVALID: entry_size is less than sizeof(flowtally_entry).
 */
flowtally_status flowtally_topk_top(const struct flowtally_topk *topk,
                                    struct flowtally_entry *entries,
                                    size_t entry_size,
                                    size_t capacity,
                                    size_t *n);

/**
 * Adds all that `other` counted, and keeps every guarantee. The sizes and k need not match.
 *
 * E_MISMATCH: the seed or the unit differs, or `other` lists a key that is longer than
 * max_key_len. E_OVERFLOW. E_INVALID: `other` is the TopK itself.
 */
flowtally_status flowtally_topk_merge(struct flowtally_topk *topk,
                                      const struct flowtally_topk *other);

/**
 * Says whether the two handles' settings let them merge, and changes neither.
 *
 * E_MISMATCH: *why names a setting that differs. E_INVALID: they are one handle.
 */
flowtally_status flowtally_topk_check_merge(const struct flowtally_topk *topk,
                                            const struct flowtally_topk *other,
                                            const char **why);

/** Halves every count, rounding down, so that old traffic fades. */
flowtally_status flowtally_topk_halve(struct flowtally_topk *topk);

/** Forgets every count and the list. The settings and the memory stay. */
flowtally_status flowtally_topk_clear(struct flowtally_topk *topk);

/** Fills *stats, in constant time. */
flowtally_status flowtally_topk_get_stats(const struct flowtally_topk *topk,
                                          struct flowtally_topk_stats *stats);

/**
 * All the memory that the handle holds, which is at most the config's memory_bytes; 0 if it is
 * NULL or cannot take a call.
 */
size_t flowtally_topk_memory_bytes(const struct flowtally_topk *topk);

/**
 * Writes a snapshot to `buffer`, and its size to *len.
 *
 * E_TOO_SMALL: `capacity` is less than *len; pass 0 to learn the size.
 */
flowtally_status flowtally_topk_save(const struct flowtally_topk *topk,
                                     void *buffer,
                                     size_t capacity,
                                     size_t *len);

/**
 * Makes a handle from exactly one snapshot, which need not be trusted. `allocator` may be NULL.
 *
 * E_CORRUPT: cut short, damaged or of another kind. E_UNSUPPORTED: a newer format. E_NOMEM.
 */
flowtally_status flowtally_topk_load(const void *buffer,
                                     size_t len,
                                     const struct flowtally_allocator *allocator,
                                     struct flowtally_topk **out,
                                     const char **why);

/* ==== Sketch ================================================================================== */

/**
 * Estimates for every key, and a list of the heaviest, in fixed memory. Keys of different lengths
 * can share one sketch.
 */
typedef struct flowtally_sketch flowtally_sketch;

/** Adds to all of a key's counters and reads the least. Never too low. */
#define FLOWTALLY_SKETCH_COUNT_MIN 0

/**
 * Raises only the counters that are too small. Never too low, and closer than Count-Min, but
 * slower and without removal.
 */
#define FLOWTALLY_SKETCH_CONSERVATIVE 1

/** Adds with a sign per row and reads the median. Unbiased: it errs both ways. */
#define FLOWTALLY_SKETCH_COUNT_SKETCH 2

/** Pools of eight counters, in which neighbours come to share one as their counts grow. */
#define FLOWTALLY_COUNTERS_ADAPTIVE 0

/** Pools of one (64, k, s, i) shape, with a FLOWTALLY_ON_FAILURE_ policy. */
#define FLOWTALLY_COUNTERS_POOLS 1

/** Plain 32-bit counters. An update that would wrap one is E_OVERFLOW. */
#define FLOWTALLY_COUNTERS_FIXED32 2

/** Plain 64-bit counters. */
#define FLOWTALLY_COUNTERS_FIXED64 3

/** A pool whose counts outgrow its shape becomes two 32-bit counters, and later one of 64 bits. */
#define FLOWTALLY_ON_FAILURE_MERGE 0

/** Queries pass over such a pool, and answer the total if no row is left. */
#define FLOWTALLY_ON_FAILURE_IGNORE 1

/** Such a pool's counts move to 64-bit counters in the last sixteenth of its row. */
#define FLOWTALLY_ON_FAILURE_OFFLOAD 2

/** rapidhash v3, once per key. */
#define FLOWTALLY_HASH_RAPID 0

/**
 * Merged tabulation, which is provably 3-independent. It serves up to 8 rows, and takes 8 KiB of
 * table for each byte of max_key_len.
 */
#define FLOWTALLY_HASH_TABULATION 1

/** A sketch's settings. Give either memory_bytes or epsilon. */
typedef struct flowtally_sketch_config {
  /** sizeof(flowtally_sketch_config). */
  size_t struct_size;
  /** For the counters, at most 32 GiB. Each row gets a whole number of cache lines. */
  uint64_t memory_bytes;
  /**
   * Sizes the rows so that an estimate is off by at most epsilon times the total. The sizing
   * assumes that every pool has merged into two 32-bit counters, so it is usually beaten
   * fourfold. With FLOWTALLY_ON_FAILURE_IGNORE or _OFFLOAD it holds only while failed_pools is
   * 0. Where counts can be negative, read the sum of their magnitudes for the total. The stats'
   * error_bound holds in all of these cases.
   */
  double epsilon;
  /** In place of rows: the chance that an estimate misses its bound, from 1.3e-14 to below 1. */
  double delta;
  /** Sketches merge only under equal seeds. 0 is an ordinary seed. */
  uint64_t seed;
  /** 1 to 32. The default is 4. */
  uint32_t rows;
  /** A FLOWTALLY_SKETCH_ constant. */
  uint32_t kind;
  /** A FLOWTALLY_COUNTERS_ constant. */
  uint32_t counters;
  /**
   * How many of the heaviest keys to list, up to 2^20. 0: no list. A sketch with a list refuses
   * keys of over 64 bytes.
   */
  uint32_t top_k;
  /** NULL: the system's. */
  const struct flowtally_allocator *allocator;
  /** With FLOWTALLY_COUNTERS_POOLS: k, as in flowtally_pools_config. */
  uint32_t per_pool;
  /** With FLOWTALLY_COUNTERS_POOLS: s. */
  uint32_t start_bits;
  /** With FLOWTALLY_COUNTERS_POOLS: i. */
  uint32_t step_bits;
  /** With FLOWTALLY_COUNTERS_POOLS: a FLOWTALLY_ON_FAILURE_ constant. */
  uint32_t on_failure;
  /** 1 lets Count-Min remove, at some cost in accuracy. Count Sketch always can. */
  uint32_t removable;
  /** A FLOWTALLY_UNIT_ constant. */
  uint32_t unit;
  /** A FLOWTALLY_HASH_ constant. */
  uint32_t hash;
  /** With FLOWTALLY_HASH_TABULATION: the longest key, 1 to 64 bytes. The default is 64. */
  uint32_t max_key_len;
} flowtally_sketch_config;

/** A sketch's state, and its settings under their names in flowtally_sketch_config. */
typedef struct flowtally_sketch_stats {
  /** Set it to sizeof(flowtally_sketch_stats). */
  size_t struct_size;
  /** The sum of all weights. */
  uint64_t total;
  /**
   * Any key's estimate is off by at most this much, except with error_probability. It follows
   * from the counters that there are now; real errors are usually far smaller. Once a pool is
   * ignored nothing is promised, and this is the total, or 2^64 - 1 in a Count Sketch.
   */
  uint64_t error_bound;
  /** The chance that one key's estimate misses error_bound. */
  double error_probability;
  /**
   * The counters in the narrowest row, as the number of equally loaded ones that would be as
   * good. It falls as counters come to share.
   */
  uint64_t width;
  /**
   * How many pools are at each level. Adaptive pools at level i have 8 - i counters; pools of
   * one shape have 2 at level 1 and 1 at level 2. Fixed counters count as one pool a word.
   */
  uint64_t pools_at_level[8];
  /** How many pools are ignored or were offloaded. */
  uint64_t failed_pools;
  /** The size of the rows. As memory_bytes, it makes a sketch that merges with this one. */
  uint64_t counter_bytes;
  uint64_t seed;
  uint32_t rows;
  uint32_t kind;
  uint32_t counters;
  uint32_t top_k;
  uint32_t per_pool;
  uint32_t start_bits;
  uint32_t step_bits;
  uint32_t on_failure;
  uint32_t removable;
  uint32_t unit;
  uint32_t hash;
  uint32_t max_key_len;
} flowtally_sketch_stats;

/**
 * Makes an empty sketch.
 *
 * E_INVALID: a setting is out of range, and *why names it. E_NOMEM.
 */
flowtally_status flowtally_sketch_new(const struct flowtally_sketch_config *config,
                                      struct flowtally_sketch **out,
                                      const char **why);

/**
 * Releases the handle. NULL does nothing. If it is lent to an ingest, it goes when the ingest
 * ends.
 */
void flowtally_sketch_free(struct flowtally_sketch *sketch);

/**
 * Adds `weight` to a key's count.
 *
 * E_OVERFLOW: the total would pass 2^64 - 1 (2^63 - 1 in a Count Sketch), or a fixed 32-bit
 * counter would wrap. E_INVALID: the key is too long for the list or the tabulation hash.
 */
flowtally_status flowtally_sketch_add(struct flowtally_sketch *sketch,
                                      const void *key,
                                      size_t key_len,
                                      uint64_t weight);

/**
 * flowtally_sketch_add for each of n keys. This is the fast path, best with multiples of 32 keys.
 */
flowtally_status flowtally_sketch_add_burst(struct flowtally_sketch *sketch,
                                            const void *keys,
                                            size_t key_len,
                                            size_t stride,
                                            size_t n,
                                            const uint64_t *weights,
                                            size_t *done);

/** flowtally_sketch_add_burst for keys behind pointers. */
flowtally_status flowtally_sketch_add_gather(struct flowtally_sketch *sketch,
                                             const void *const *keys,
                                             size_t key_len,
                                             size_t n,
                                             const uint64_t *weights,
                                             size_t *done);

/**
 * Takes `weight` from a key's count. Removing what was never added is not always noticed, and then
 * makes other keys read too low.
 *
 * E_UNSUPPORTED: neither a removable Count-Min nor a Count Sketch. E_NOT_FOUND: the weight is more
 * than Count-Min's estimate, or than the total.
 */
flowtally_status flowtally_sketch_remove(struct flowtally_sketch *sketch,
                                         const void *key,
                                         size_t key_len,
                                         uint64_t weight);

/** flowtally_sketch_remove for each of n keys. */
flowtally_status flowtally_sketch_remove_burst(struct flowtally_sketch *sketch,
                                               const void *keys,
                                               size_t key_len,
                                               size_t stride,
                                               size_t n,
                                               const uint64_t *weights,
                                               size_t *done);

/**
 * A key's estimate. Only a Count Sketch's can be below the true count; a negative one reads as 0.
 *
 * E_INVALID: the key is too long for the tabulation hash.
 */
flowtally_status flowtally_sketch_get(const struct flowtally_sketch *sketch,
                                      const void *key,
                                      size_t key_len,
                                      uint64_t *count);

/** flowtally_sketch_get for each of n keys, into counts[0..n). */
flowtally_status flowtally_sketch_get_burst(const struct flowtally_sketch *sketch,
                                            const void *keys,
                                            size_t key_len,
                                            size_t stride,
                                            size_t n,
                                            uint64_t *counts);

/**
 * A Count Sketch's unbiased estimate, which can be negative.
 *
 * E_UNSUPPORTED: another kind.
 */
flowtally_status flowtally_sketch_get_signed(const struct flowtally_sketch *sketch,
                                             const void *key,
                                             size_t key_len,
                                             int64_t *count);

/**
 * Copies the heaviest keys of the list, heaviest first and `capacity` at most, and sets *n to how
 * many. A sketch without a list has none. Each count is a fresh estimate, and at_least is the
 * weight added since the key last entered the list. A key enters only when it is added to, so
 * after a removal the list can lack a key that now outweighs a member.
 *
 * E_INVALID: entry_size is less than sizeof(flowtally_entry).
 */
flowtally_status flowtally_sketch_top(const struct flowtally_sketch *sketch,
                                      struct flowtally_entry *entries,
                                      size_t entry_size,
                                      size_t capacity,
                                      size_t *n);

/**
 * Estimates the sum over all keys of their count in one sketch times their count in the other: the
 * size of a join, or with one sketch twice its second moment. Count-Min's answer is never too low.
 *
 * E_MISMATCH: as for a merge, except that units may differ. E_UNSUPPORTED: Conservative Update, or
 * a Count Sketch with a failed pool in every row.
 */
flowtally_status flowtally_sketch_inner_product(const struct flowtally_sketch *sketch,
                                                const struct flowtally_sketch *other,
                                                double *product);

/**
 * Adds all that `other` counted. The members of both lists are estimated again; a key that was in
 * neither list stays out of the merged one, however heavy it now is.
 *
 * E_MISMATCH: a setting other than top_k differs. E_OVERFLOW. E_INVALID: `other` is the sketch
 * itself.
 */
flowtally_status flowtally_sketch_merge(struct flowtally_sketch *sketch,
                                        const struct flowtally_sketch *other);

/**
 * Says whether the two handles' settings let them merge, and changes neither.
 *
 * E_MISMATCH: *why names a setting that differs. E_INVALID: they are one handle.
 */
flowtally_status flowtally_sketch_check_merge(const struct flowtally_sketch *sketch,
                                              const struct flowtally_sketch *other,
                                              const char **why);

/**
 * Takes all that `other` counted from a Count Sketch, so that flowtally_sketch_get_signed reads
 * each key's change. The total becomes the difference of the two, or 0 if that is negative. The
 * list keeps its members, with an at_least of 0.
 *
 * E_UNSUPPORTED: another kind. E_MISMATCH and E_INVALID: as for a merge. E_OVERFLOW: the counts'
 * magnitudes together pass 2^63 - 1, or a fixed 32-bit counter would wrap.
 */
flowtally_status flowtally_sketch_subtract(struct flowtally_sketch *sketch,
                                           const struct flowtally_sketch *other);

/** Halves every count, rounding towards zero, so that old traffic fades. */
flowtally_status flowtally_sketch_halve(struct flowtally_sketch *sketch);

/** Forgets every count and the list. The settings and the memory stay. */
flowtally_status flowtally_sketch_clear(struct flowtally_sketch *sketch);

/** Fills *stats. It reads every pool, so keep it out of the packet loop. */
flowtally_status flowtally_sketch_get_stats(const struct flowtally_sketch *sketch,
                                            struct flowtally_sketch_stats *stats);

/** All the memory that the handle holds; 0 if it is NULL or cannot take a call. */
size_t flowtally_sketch_memory_bytes(const struct flowtally_sketch *sketch);

/**
 * Writes a snapshot to `buffer`, and its size to *len.
 *
 * E_TOO_SMALL: `capacity` is less than *len; pass 0 to learn the size.
 */
flowtally_status flowtally_sketch_save(const struct flowtally_sketch *sketch,
                                       void *buffer,
                                       size_t capacity,
                                       size_t *len);

/**
 * Makes a handle from exactly one snapshot, which need not be trusted. `allocator` may be NULL.
 *
 * E_CORRUPT: cut short, damaged or of another kind. E_UNSUPPORTED: a newer format. E_NOMEM.
 */
flowtally_status flowtally_sketch_load(const void *buffer,
                                       size_t len,
                                       const struct flowtally_allocator *allocator,
                                       struct flowtally_sketch **out,
                                       const char **why);

/** The settings of flowtally_sketch_add_bulk. */
typedef struct flowtally_bulk_config {
  /** sizeof(flowtally_bulk_config). */
  size_t struct_size;
  /**
   * How many threads work, the caller's included, up to 1,024. Those beyond the number of rows
   * only hash. 0: one for each processor, up to one for each row.
   */
  uint32_t threads;
  /** The keys between two meetings of the threads, up to 2^20. 0: 8,192. */
  uint32_t batch;
  /**
   * 0: threads 0 and 1, 2 and 3 and so on pair up, and each pair divides its rows by their
   * measured speeds. 1: the rows stay evenly divided.
   */
  uint32_t fixed_split;
  /** 0. */
  uint32_t reserved;
  /**
   * Optional. Each thread calls it with 0 steps when it starts, which is the time to pin it to a
   * core, and then as it goes. A key takes one step to hash and one for each row. Thread 0 is
   * the caller's. It must not use the sketch, throw or longjmp.
   */
  void (*on_work)(void *context, uint32_t thread, size_t steps);
  /** Passed to on_work. */
  void *context;
} flowtally_bulk_config;

/**
 * flowtally_sketch_add_burst on several threads, with the same result byte for byte. It is for
 * large arrays: it allocates a buffer and starts threads, and both are gone when it returns. If a
 * thread cannot be started, the others do its work. A NULL config means the defaults.
 *
 * Some work cannot be shared, and is done on the caller's thread with no call to on_work:
 * Conservative Update, Count Sketch on 32-bit counters, and keys that might overflow a counter or
 * the total.
 *
 * E_INVALID: a setting is out of range. E_NOMEM. E_OVERFLOW.
 */
flowtally_status flowtally_sketch_add_bulk(struct flowtally_sketch *sketch,
                                           const struct flowtally_bulk_config *config,
                                           const void *keys,
                                           size_t key_len,
                                           size_t stride,
                                           size_t n,
                                           const uint64_t *weights,
                                           size_t *done,
                                           const char **why);

/* ==== Histogram =============================================================================== */

/**
 * A hash table of exact counts. Keys have one length; a call with another key_len is E_INVALID,
 * unless its burst is empty. A key is held for as long as its count is above 0.
 */
typedef struct flowtally_histogram flowtally_histogram;

/** The settings of a histogram. */
typedef struct flowtally_histogram_config {
  /** sizeof(flowtally_histogram_config). */
  size_t struct_size;
  /**
   * How many distinct keys to hold: 1 to 2^34. With `grow` it is only the start, and 0 is 1,024.
   */
  uint64_t capacity;
  /**
   * The sum of all counts that there must be room for, however it is spread over the keys.
   * 0: 1,024 times the capacity, or 2^20 times if the unit is bytes.
   */
  uint64_t expected_total;
  /** Chooses how keys are scrambled. Use flowtally_random_seed for keys that strangers control. */
  uint64_t seed;
  /** The length of every key: 1 to 64 bytes. */
  uint32_t key_len;
  /**
   * 0: never allocates after creation. 1: an add or merge that finds it full allocates a larger
   * table and moves every key there.
   */
  uint32_t grow;
  /** NULL: the system's. */
  const struct flowtally_allocator *allocator;
  /** What the weights count: a FLOWTALLY_UNIT_ constant. */
  uint32_t unit;
  /** Must be 0. */
  uint32_t reserved;
} flowtally_histogram_config;

/** A histogram's settings, and how full it is. */
typedef struct flowtally_histogram_stats {
  /** Set it to sizeof(flowtally_histogram_stats) before the call. */
  size_t struct_size;
  /** The keys held. */
  uint64_t keys;
  /** The most keys that the present table takes. */
  uint64_t capacity;
  /** The sum of all counts. */
  uint64_t total;
  /** The total that it was sized for. */
  uint64_t expected_total;
  /** The seed. */
  uint64_t seed;
  /** From 0 to 1: keys / capacity, or the share of the counters' room in use if that is more. */
  double load;
  /** The length of every key in bytes. */
  uint32_t key_len;
  /** 1 if it grows when full. */
  uint32_t grow;
  /** What the weights count: a FLOWTALLY_UNIT_ constant. */
  uint32_t unit;
  /** 0. */
  uint32_t reserved;
} flowtally_histogram_stats;

/**
 * Creates an empty histogram, which the caller must free.
 *
 * E_INVALID for a setting out of range; E_NOMEM.
 */
flowtally_status flowtally_histogram_new(const struct flowtally_histogram_config *config,
                                         struct flowtally_histogram **out,
                                         const char **why);

/** Frees the histogram. No other call may be using it. NULL does nothing. */
void flowtally_histogram_free(struct flowtally_histogram *histogram);

/**
 * Adds `weight` to the key's count. A weight of 0 changes nothing. With `grow` it may allocate.
 *
 * E_FULL if a fixed histogram has no room for a new key, or for a count once the total is
 * past expected_total; E_NOMEM if a growing one cannot grow; E_OVERFLOW if the total would pass
 * 2^64 - 1.
 */
flowtally_status flowtally_histogram_add(struct flowtally_histogram *histogram,
                                         const void *key,
                                         size_t key_len,
                                         uint64_t weight);

/** Adds `n` keys that lie `stride` bytes apart. It has the errors of flowtally_histogram_add. */
flowtally_status flowtally_histogram_add_burst(struct flowtally_histogram *histogram,
                                               const void *keys,
                                               size_t key_len,
                                               size_t stride,
                                               size_t n,
                                               const uint64_t *weights,
                                               size_t *done);

/** Adds the keys behind `n` pointers. It has the errors of flowtally_histogram_add. */
flowtally_status flowtally_histogram_add_gather(struct flowtally_histogram *histogram,
                                                const void *const *keys,
                                                size_t key_len,
                                                size_t n,
                                                const uint64_t *weights,
                                                size_t *done);

/**
 * Takes `weight` from the key's count. At 0 the key is dropped and its room is free again.
 *
 * E_NOT_FOUND if the count is less than `weight`.
 */
flowtally_status flowtally_histogram_remove(struct flowtally_histogram *histogram,
                                            const void *key,
                                            size_t key_len,
                                            uint64_t weight);

/**
 * Removes from `n` keys that lie `stride` bytes apart. It has the errors of
 * flowtally_histogram_remove.
 */
flowtally_status flowtally_histogram_remove_burst(struct flowtally_histogram *histogram,
                                                  const void *keys,
                                                  size_t key_len,
                                                  size_t stride,
                                                  size_t n,
                                                  const uint64_t *weights,
                                                  size_t *done);

/** Sets `*count` to the key's exact count, which is 0 for a key that is not held. */
flowtally_status flowtally_histogram_get(const struct flowtally_histogram *histogram,
                                         const void *key,
                                         size_t key_len,
                                         uint64_t *count);

/** Sets `counts[i]` to the count of each of `n` keys that lie `stride` bytes apart. */
flowtally_status flowtally_histogram_get_burst(const struct flowtally_histogram *histogram,
                                               const void *keys,
                                               size_t key_len,
                                               size_t stride,
                                               size_t n,
                                               uint64_t *counts);

/**
 * Lists up to `capacity` more keys, in no particular order: end to end in `keys`, which has room
 * for capacity * key_len bytes, with their counts in `counts`. `*n` is how many.
 *
 * Start with `*cursor` = 0; `*n` = 0 marks the end. Keys that were listed may be removed
 * meanwhile. After any other change, an old cursor is safe but may skip or repeat keys.
 *
 * E_INVALID if `capacity` is 0.
 */
flowtally_status flowtally_histogram_next(const struct flowtally_histogram *histogram,
                                          uint64_t *cursor,
                                          void *keys,
                                          size_t key_len,
                                          uint64_t *counts,
                                          size_t capacity,
                                          size_t *n);

/**
 * Fills `entries` with the `capacity` heaviest keys at most, heaviest first and ties in key order,
 * and sets `*n` to how many. `entry_size` is sizeof(flowtally_entry). It reads the whole table.
 */
flowtally_status flowtally_histogram_top(const struct flowtally_histogram *histogram,
                                         struct flowtally_entry *entries,
                                         size_t entry_size,
                                         size_t capacity,
                                         size_t *n);

/**
 * Adds every count of `other`, which is only read and may have any seed and size. With `grow` it
 * may allocate. After a refusal every count is as it was, though the keys' order may not be.
 *
 * E_MISMATCH for another key_len or unit; E_INVALID if `other` is the same handle; those
 * of flowtally_histogram_add.
 */
flowtally_status flowtally_histogram_merge(struct flowtally_histogram *histogram,
                                           const struct flowtally_histogram *other);

/**
 * Says whether the two handles' settings let them merge, and changes neither.
 *
 * E_MISMATCH: *why names a setting that differs. E_INVALID: they are one handle.
 */
flowtally_status flowtally_histogram_check_merge(const struct flowtally_histogram *histogram,
                                                 const struct flowtally_histogram *other,
                                                 const char **why);

/** Forgets every key, and keeps the settings and the memory. */
flowtally_status flowtally_histogram_clear(struct flowtally_histogram *histogram);

/** Fills `*out`, whose struct_size must be set, in constant time. */
flowtally_status flowtally_histogram_get_stats(const struct flowtally_histogram *histogram,
                                               struct flowtally_histogram_stats *out);

/** All the memory that the handle holds, in bytes; 0 if it is NULL or cannot take a call. */
size_t flowtally_histogram_memory_bytes(const struct flowtally_histogram *histogram);

/**
 * Writes a snapshot to `buffer` and its length to `*len`.
 *
 * E_TOO_SMALL, with the needed size in `*len`; a `capacity` of 0 asks for that size.
 */
flowtally_status flowtally_histogram_save(const struct flowtally_histogram *histogram,
                                          void *buffer,
                                          size_t capacity,
                                          size_t *len);

/**
 * Creates a histogram, which the caller must free, with a snapshot's settings and counts. The
 * bytes need not be trusted. `allocator` may be NULL.
 *
 * E_CORRUPT; E_UNSUPPORTED for a newer format; E_NOMEM.
 */
flowtally_status flowtally_histogram_load(const void *buffer,
                                          size_t len,
                                          const struct flowtally_allocator *allocator,
                                          struct flowtally_histogram **out,
                                          const char **why);

/**
 * Sees one key of a sweep, with its count, and returns non-zero to drop it. `key` is valid only
 * until then, and need not be aligned. It must not throw or longjmp.
 */
typedef int (*flowtally_histogram_picker)(void *context,
                                          const void *key,
                                          size_t key_len,
                                          uint64_t count);

/**
 * Shows `should_drop` the keys of `buckets` buckets from `*cursor` on, and drops those that it
 * picks. A bucket has at most 15 keys; UINT64_MAX takes all that are left. Calls on the histogram
 * from within `should_drop` are E_BUSY.
 *
 * Start with `*cursor` = 0; it is 0 again once every key was shown, each once. Adds between the
 * calls of a pass can move a few keys, which that pass then misses or repeats.
 *
 * E_INVALID if `buckets` is 0.
 */
flowtally_status flowtally_histogram_sweep(struct flowtally_histogram *histogram,
                                           uint64_t *cursor,
                                           uint64_t buckets,
                                           flowtally_histogram_picker should_drop,
                                           void *context);

/* ==== TinyTable =============================================================================== */

/**
 * Membership and counts with removal, in less space than a Bloom filter. It keeps a fingerprint of
 * each key, so a count is never too low, and too high only when two keys look alike. Keys may be
 * of any length.
 */
typedef struct flowtally_tinytable flowtally_tinytable;

/** One cell for each unit of weight. The smallest mode, where most keys are added once. */
#define FLOWTALLY_TINYTABLE_SET 0

/** One cell for each key, and as many more as its count needs. For packets and bytes. */
#define FLOWTALLY_TINYTABLE_COUNTING 1

/** The settings of a TinyTable. Only `capacity` has no default. */
typedef struct flowtally_tinytable_config {
  /** sizeof(flowtally_tinytable_config). */
  size_t struct_size;
  /** How many keys the table is sure to hold, from 1 to 2^40. In set mode each copy counts. */
  uint64_t capacity;
  /**
   * The sum of all counts that counting mode is sure to hold, however it is spread over the
   * keys. 0: 1,024 times the capacity, or 2^20 times if the unit is bytes. Set mode ignores it.
   */
  uint64_t expected_total;
  /**
   * The chance that an absent key has a count when the table is at its capacity, from 1e-9 to
   * 0.5. 0: 0.001.
   */
  double false_positive_rate;
  /**
   * How many cells there are for each one needed, from 1.01 to 8. More makes updates of a loaded
   * table quicker. 0: 1.1.
   */
  double slack;
  /** The hash seed. Use a random one if strangers choose the keys. */
  uint64_t seed;
  /** FLOWTALLY_TINYTABLE_SET or FLOWTALLY_TINYTABLE_COUNTING. */
  uint32_t mode;
  /** Must be 0. */
  uint32_t reserved;
  /** NULL: the system's. */
  const struct flowtally_allocator *allocator;
  /** What the weights count: a FLOWTALLY_UNIT_ constant. */
  uint32_t unit;
  /** Must be 0. */
  uint32_t reserved2;
} flowtally_tinytable_config;

/** A TinyTable's settings and how full it is. */
typedef struct flowtally_tinytable_stats {
  /** Set it to sizeof(flowtally_tinytable_stats) before the call. */
  size_t struct_size;
  /** The hash seed. */
  uint64_t seed;
  /** The capacity that was asked for. */
  uint64_t capacity;
  /** The distinct keys held. Keys that the table cannot tell apart count as one. */
  uint64_t keys;
  /** The sum of all counts. */
  uint64_t total;
  /** The number of cells. */
  uint64_t cells;
  /** The cells that hold a fingerprint or a part of a count. */
  uint64_t used_cells;
  /** used_cells / cells. Without a max_shift, an add is E_FULL only if it would pass 1. */
  double load;
  /** The chance, at present, that an absent key has a count. */
  double false_positive_rate;
  /** The number of buckets, each of 64 chains. */
  uint64_t buckets;
  /** The length of a fingerprint. */
  uint32_t fingerprint_bits;
  /** FLOWTALLY_TINYTABLE_SET or FLOWTALLY_TINYTABLE_COUNTING. */
  uint32_t mode;
  /** A FLOWTALLY_UNIT_ constant. */
  uint32_t unit;
  /** Always 0. */
  uint32_t reserved;
} flowtally_tinytable_stats;

/**
 * Creates an empty table, which is yours until flowtally_tinytable_free.
 *
 * E_INVALID: a setting is out of range, and *why names it. E_NOMEM.
 */
flowtally_status flowtally_tinytable_new(const struct flowtally_tinytable_config *config,
                                         struct flowtally_tinytable **out,
                                         const char **why);

/** Frees the table, which no other thread may be using. NULL does nothing. */
void flowtally_tinytable_free(struct flowtally_tinytable *table);

/**
 * Bounds the work of an add: one that would move or fill more than `cells` cells is E_FULL. 0, the
 * default, lets the table fill to its last cell, at a cost that grows with its size. With the
 * default slack, 8192 is reached only past the capacity.
 *
 * Merges ignore the limit, and snapshots do not record it.
 */
flowtally_status flowtally_tinytable_set_max_shift(struct flowtally_tinytable *table,
                                                   uint64_t cells);

/**
 * Adds `weight` to the key's count. In set mode that takes `weight` cells.
 *
 * E_FULL: too few cells are free, in the table or within max_shift of the key. E_OVERFLOW: the
 * total would pass 2^64 - 1.
 */
flowtally_status flowtally_tinytable_add(struct flowtally_tinytable *table,
                                         const void *key,
                                         size_t key_len,
                                         uint64_t weight);

/** Adds `n` keys, with the errors of flowtally_tinytable_add. */
flowtally_status flowtally_tinytable_add_burst(struct flowtally_tinytable *table,
                                               const void *keys,
                                               size_t key_len,
                                               size_t stride,
                                               size_t n,
                                               const uint64_t *weights,
                                               size_t *done);

/** Adds the keys behind `n` pointers, with the errors of flowtally_tinytable_add. */
flowtally_status flowtally_tinytable_add_gather(struct flowtally_tinytable *table,
                                                const void *const *keys,
                                                size_t key_len,
                                                size_t n,
                                                const uint64_t *weights,
                                                size_t *done);

/**
 * Takes `weight` from the key's count. Remove only what you added: removing a false positive
 * succeeds, and takes the weight from the key that it resembles, which may then be missed.
 *
 * E_NOT_FOUND: the count is less than `weight`.
 */
flowtally_status flowtally_tinytable_remove(struct flowtally_tinytable *table,
                                            const void *key,
                                            size_t key_len,
                                            uint64_t weight);

/** Removes `n` keys, with the errors of flowtally_tinytable_remove. */
flowtally_status flowtally_tinytable_remove_burst(struct flowtally_tinytable *table,
                                                  const void *keys,
                                                  size_t key_len,
                                                  size_t stride,
                                                  size_t n,
                                                  const uint64_t *weights,
                                                  size_t *done);

/** Stores the key's count, plus those of any keys that look like it. 0 means surely absent. */
flowtally_status flowtally_tinytable_get(const struct flowtally_tinytable *table,
                                         const void *key,
                                         size_t key_len,
                                         uint64_t *count);

/** Stores the counts of `n` keys in counts[0] to counts[n - 1]. */
flowtally_status flowtally_tinytable_get_burst(const struct flowtally_tinytable *table,
                                               const void *keys,
                                               size_t key_len,
                                               size_t stride,
                                               size_t n,
                                               uint64_t *counts);

/**
 * Adds all that `other` holds, or nothing. `other` is only read, and stays yours.
 *
 * E_MISMATCH: the seed, mode, size or unit differs. E_FULL: the two do not fit in one table.
 * E_OVERFLOW: the total would pass 2^64 - 1. E_INVALID: `other` is `table`.
 */
flowtally_status flowtally_tinytable_merge(struct flowtally_tinytable *table,
                                           const struct flowtally_tinytable *other);

/**
 * Says whether the two handles' settings let them merge, and changes neither.
 *
 * E_MISMATCH: *why names a setting that differs. E_INVALID: they are one handle.
 */
flowtally_status flowtally_tinytable_check_merge(const struct flowtally_tinytable *table,
                                                 const struct flowtally_tinytable *other,
                                                 const char **why);

/** Forgets every key, and keeps the settings and the memory. */
flowtally_status flowtally_tinytable_clear(struct flowtally_tinytable *table);

/** All the memory that the handle holds; 0 if it is NULL or cannot take a call. */
size_t flowtally_tinytable_memory_bytes(const struct flowtally_tinytable *table);

/** Fills *out, whose struct_size you have set, in constant time. */
flowtally_status flowtally_tinytable_get_stats(const struct flowtally_tinytable *table,
                                               struct flowtally_tinytable_stats *out);

/**
 * Writes a snapshot to `buffer` and its size to *len.
 *
 * E_TOO_SMALL: `capacity` is less than *len. Pass 0 to learn the size.
 */
flowtally_status flowtally_tinytable_save(const struct flowtally_tinytable *table,
                                          void *buffer,
                                          size_t capacity,
                                          size_t *len);

/**
 * Creates a table from a snapshot, which need not be trusted and is not kept. `allocator` may be
 * NULL. The table is yours until flowtally_tinytable_free.
 *
 * E_CORRUPT: not a whole, valid snapshot of a TinyTable. E_UNSUPPORTED: a newer format. E_NOMEM.
 */
flowtally_status flowtally_tinytable_load(const void *buffer,
                                          size_t len,
                                          const struct flowtally_allocator *allocator,
                                          struct flowtally_tinytable **out,
                                          const char **why);

/**
 * Like flowtally_tinytable_add, errors included, and stores the count that the key had: 0 if it is
 * new to the table. A new key that is a false positive looks like a repeat.
 */
flowtally_status flowtally_tinytable_fetch_add(struct flowtally_tinytable *table,
                                               const void *key,
                                               size_t key_len,
                                               uint64_t weight,
                                               uint64_t *previous);

/**
 * Like flowtally_tinytable_add_burst, and stores in previous[i] the count that key i had just
 * before its turn. Of a new key's repeats within the burst, only the first has 0. The places of
 * keys that were not applied are left alone.
 */
flowtally_status flowtally_tinytable_fetch_add_burst(struct flowtally_tinytable *table,
                                                     const void *keys,
                                                     size_t key_len,
                                                     size_t stride,
                                                     size_t n,
                                                     const uint64_t *weights,
                                                     uint64_t *previous,
                                                     size_t *done);

/** flowtally_tinytable_fetch_add_burst for the keys behind `n` pointers. */
flowtally_status flowtally_tinytable_fetch_add_gather(struct flowtally_tinytable *table,
                                                      const void *const *keys,
                                                      size_t key_len,
                                                      size_t n,
                                                      const uint64_t *weights,
                                                      uint64_t *previous,
                                                      size_t *done);

/**
 * Like flowtally_tinytable_fetch_add, errors included, but adds only if the count is 0. So repeats
 * take no room, even in set mode. A false positive is not added either: it shares the count of
 * the key that it resembles, and removing either hides both.
 */
flowtally_status flowtally_tinytable_add_if_absent(struct flowtally_tinytable *table,
                                                   const void *key,
                                                   size_t key_len,
                                                   uint64_t weight,
                                                   uint64_t *previous);

/**
 * flowtally_tinytable_add_if_absent for `n` keys, with the arguments of
 * flowtally_tinytable_fetch_add_burst.
 */
flowtally_status flowtally_tinytable_add_if_absent_burst(struct flowtally_tinytable *table,
                                                         const void *keys,
                                                         size_t key_len,
                                                         size_t stride,
                                                         size_t n,
                                                         const uint64_t *weights,
                                                         uint64_t *previous,
                                                         size_t *done);

/** flowtally_tinytable_add_if_absent_burst for the keys behind `n` pointers. */
flowtally_status flowtally_tinytable_add_if_absent_gather(struct flowtally_tinytable *table,
                                                          const void *const *keys,
                                                          size_t key_len,
                                                          size_t n,
                                                          const uint64_t *weights,
                                                          uint64_t *previous,
                                                          size_t *done);

/* ==== Braids ================================================================================== */

/**
 * Counter Braids: every count exact, in a few bits a flow. No key is stored; given the keys that
 * were counted (the labels), flowtally_braids_decode recovers each count.
 */
typedef struct flowtally_braids flowtally_braids;

/** The most layers that a braid can have. */
#define FLOWTALLY_BRAIDS_MAX_LAYERS 4

/** One layer of a braid. All zero: no such layer. */
typedef struct flowtally_braids_layer {
  /** How many counters it has: 3 to 2^30. */
  uint64_t counters;
  /** The depth of each: 2 to 56. Every layer but the last adds a status bit. */
  uint32_t bits;
  /** Must be 0. */
  uint32_t reserved;
} flowtally_braids_layer;

/** The settings of a braid. Set `flows` and call flowtally_braids_plan, or set `layers`. */
typedef struct flowtally_braids_config {
  /** sizeof(flowtally_braids_config). */
  size_t struct_size;
  /**
   * The most distinct keys that will be counted, from 1 to 2^28. With no layers, the braid takes
   * about 41 bits a flow, and decodes any sizes as long as at most one flow in 1,000 reaches
   * 2^29. With layers, only flowtally_braids_plan reads it.
   */
  uint64_t flows;
  /** The seed of the hash functions. 0 is an ordinary seed. */
  uint64_t seed;
  /** Where the braid, and the working memory of planning and decoding, come from. May be NULL. */
  const struct flowtally_allocator *allocator;
  /** A FLOWTALLY_UNIT_ constant. */
  uint32_t unit;
  /** Must be 0. */
  uint32_t reserved;
  /** The layers, from the one that flows add to upwards. The unused ones come last. */
  struct flowtally_braids_layer layers[FLOWTALLY_BRAIDS_MAX_LAYERS];
} flowtally_braids_config;

/** A braid's settings and how full it is. */
typedef struct flowtally_braids_stats {
  /** sizeof(flowtally_braids_stats), set by the caller. */
  size_t struct_size;
  /** The sum of all weights. */
  uint64_t total;
  /** The seed. */
  uint64_t seed;
  /** The largest counter of the last layer. Adds are refused that would take it to 2^bits. */
  uint64_t peak;
  /** A FLOWTALLY_UNIT_ constant. */
  uint32_t unit;
  /** How many of `layers` are used. */
  uint32_t layer_count;
  /** The layers, as a config takes them. */
  struct flowtally_braids_layer layers[FLOWTALLY_BRAIDS_MAX_LAYERS];
  /** How many counters of each layer have wrapped. They are the next layer's flows. */
  uint64_t wrapped[FLOWTALLY_BRAIDS_MAX_LAYERS];
} flowtally_braids_stats;

/**
 * Fills in config->layers: the smallest that decode config->flows flows whose sizes are spread
 * like the `n` in `sample`, such as the last interval's. The plan allows for chance in the sample
 * and in the traffic, and for one flow 100 times as large as the sample's largest. A 0 in the
 * sample plans for labels that may be 0. Braids merge only under equal layers, so plan once and
 * give the result to every probe. It borrows a few MiB from config->allocator.
 *
 * E_INVALID: a setting is out of range, the sample is empty, or such flows would total more than
 * 2^64 - 1. E_NOMEM.
 */
flowtally_status flowtally_braids_plan(struct flowtally_braids_config *config,
                                       const uint64_t *sample,
                                       size_t n,
                                       const char **why);

/**
 * Creates an empty braid.
 *
 * E_INVALID: a setting is out of range. E_NOMEM.
 */
flowtally_status flowtally_braids_new(const struct flowtally_braids_config *config,
                                      struct flowtally_braids **out,
                                      const char **why);

/** Frees a braid. NULL does nothing. */
void flowtally_braids_free(struct flowtally_braids *braids);

/**
 * Adds `weight` to the count of a key of any length. A weight of 0 does not count the key.
 *
 * E_OVERFLOW: a counter of the last layer would wrap, or the total would pass 2^64 - 1.
 */
flowtally_status flowtally_braids_add(struct flowtally_braids *braids,
                                      const void *key,
                                      size_t key_len,
                                      uint64_t weight);

/** flowtally_braids_add for a burst of `n` keys. */
flowtally_status flowtally_braids_add_burst(struct flowtally_braids *braids,
                                            const void *keys,
                                            size_t key_len,
                                            size_t stride,
                                            size_t n,
                                            const uint64_t *weights,
                                            size_t *done);

/** flowtally_braids_add for the keys behind `n` pointers. */
flowtally_status flowtally_braids_add_gather(struct flowtally_braids *braids,
                                             const void *const *keys,
                                             size_t key_len,
                                             size_t n,
                                             const uint64_t *weights,
                                             size_t *done);

/** A quick upper bound of a key's count, which needs no labels. */
flowtally_status flowtally_braids_get(const struct flowtally_braids *braids,
                                      const void *key,
                                      size_t key_len,
                                      uint64_t *count);

/** flowtally_braids_get for a burst of `n` keys. */
flowtally_status flowtally_braids_get_burst(const struct flowtally_braids *braids,
                                            const void *keys,
                                            size_t key_len,
                                            size_t stride,
                                            size_t n,
                                            uint64_t *counts);

/**
 * Recovers the counts of `n` labels: all the keys that were counted, in any order. A repeated
 * label gets its whole count each time. `lower` and `upper` are separate arrays of `n`. It borrows
 * about 60 bytes a label from the braid's allocator.
 *
 * OK: lower == upper, and these counts were checked to reproduce every counter.
 * E_UNRESOLVED: the braid is overloaded. The bounds hold, provided that the labels are exactly
 * the flows counted; an overloaded braid cannot always tell when they are not.
 * E_MISMATCH: a label is missing, or was never counted. After this and E_NOMEM, lower is 0 and
 * upper is flowtally_braids_get, which hold whatever the labels.
 */
flowtally_status flowtally_braids_decode(const struct flowtally_braids *braids,
                                         const void *keys,
                                         size_t key_len,
                                         size_t stride,
                                         size_t n,
                                         uint64_t *lower,
                                         uint64_t *upper);

/**
 * flowtally_braids_decode for labels that differ in length, such as IPv4 and IPv6 flows, or that
 * may have count 0. Label i is the first key_lens[i] of the `key_len` bytes at keys + i * stride,
 * or all of them if `key_lens` is NULL. It may have count 0 if `may_be_zero` is not NULL and
 * may_be_zero[i] is not 0. The decoder leans on knowing that many counts are 1, so a braid
 * resolves fewer such labels than others: plan for them with a 0 in the sample.
 *
 * E_INVALID: one of `key_lens` is above `key_len`.
 */
flowtally_status flowtally_braids_decode_mixed(const struct flowtally_braids *braids,
                                               const void *keys,
                                               size_t key_len,
                                               size_t stride,
                                               size_t n,
                                               const size_t *key_lens,
                                               const uint8_t *may_be_zero,
                                               uint64_t *lower,
                                               uint64_t *upper);

/**
 * Adds all that `other` counted, as if this braid had seen its keys too.
 *
 * E_MISMATCH: the seed, layers or unit differ. E_OVERFLOW: as for flowtally_braids_add.
 * E_INVALID: `other` is this braid.
 */
flowtally_status flowtally_braids_merge(struct flowtally_braids *braids,
                                        const struct flowtally_braids *other);

/**
 * Says whether the two handles' settings let them merge, and changes neither.
 *
 * E_MISMATCH: *why names a setting that differs. E_INVALID: they are one handle.
 */
flowtally_status flowtally_braids_check_merge(const struct flowtally_braids *braids,
                                              const struct flowtally_braids *other,
                                              const char **why);

/** Forgets every count, and keeps the settings and the memory. */
flowtally_status flowtally_braids_clear(struct flowtally_braids *braids);

/** All the memory that the braid holds, or 0 if it is NULL or cannot take a call. */
size_t flowtally_braids_memory_bytes(const struct flowtally_braids *braids);

/** Fills `*out`, whose struct_size must be set. It reads the whole table. */
flowtally_status flowtally_braids_get_stats(const struct flowtally_braids *braids,
                                            struct flowtally_braids_stats *out);

/**
 * Writes a snapshot to `buffer`, and its size to `*len`.
 *
 * E_TOO_SMALL: `capacity` is less than `*len`. Pass 0 to ask for the size.
 */
flowtally_status flowtally_braids_save(const struct flowtally_braids *braids,
                                       void *buffer,
                                       size_t capacity,
                                       size_t *len);

/**
 * Creates a braid from exactly one snapshot, which need not be trusted. `allocator` may be NULL.
 *
 * E_CORRUPT: not a whole snapshot of a braid. E_UNSUPPORTED: a newer format. E_NOMEM.
 */
flowtally_status flowtally_braids_load(const void *buffer,
                                       size_t len,
                                       const struct flowtally_allocator *allocator,
                                       struct flowtally_braids **out,
                                       const char **why);

/* ==== Pools =================================================================================== */

/**
 * An array of exact counters. Counters j * k to j * k + k - 1 share a 64-bit word, in which a
 * large count borrows the bits that the others do not need.
 */
typedef struct flowtally_pools flowtally_pools;

/**
 * The array's size, and the shape (64, k, s, i) of its pools. A shape may have at most 65536
 * configurations: C(u + k - 1, k - 1), where u = (64 - k s) / i.
 */
typedef struct flowtally_pools_config {
  /** sizeof(flowtally_pools_config). */
  size_t struct_size;
  /** How many counters, from 1 to what fits in 32 GiB. Required. */
  uint64_t counters;
  /** k: the counters in a word, 1 to 64. The default is 4. */
  uint32_t per_pool;
  /** s: the least width of a counter, at most 64 / k. */
  uint32_t start_bits;
  /** i: the bits by which a counter grows, 1 to 64. The default is 1. */
  uint32_t step_bits;
  /** Must be 0. */
  uint32_t reserved;
  /** NULL: the system's. */
  const struct flowtally_allocator *allocator;
} flowtally_pools_config;

/** An array's settings under their names in flowtally_pools_config. */
typedef struct flowtally_pools_stats {
  /** Set it to sizeof(flowtally_pools_stats). */
  size_t struct_size;
  uint64_t counters;
  uint32_t per_pool;
  uint32_t start_bits;
  uint32_t step_bits;
  /** The number of ways to split a word. */
  uint32_t configurations;
} flowtally_pools_stats;

/**
 * Makes counters that are all zero. All handles of one shape share a read-only table of 2 bytes
 * per counter of each configuration, which comes from the system allocator.
 *
 * E_INVALID: a setting is out of range, and *why names it. E_NOMEM.
 */
flowtally_status flowtally_pools_new(const struct flowtally_pools_config *config,
                                     struct flowtally_pools **out,
                                     const char **why);

/** Releases the handle. NULL does nothing. */
void flowtally_pools_free(struct flowtally_pools *pools);

/**
 * Adds `weight` to a counter.
 *
 * E_FULL: no split of the word holds its counts. E_OVERFLOW. E_INVALID: no such counter.
 */
flowtally_status flowtally_pools_add(struct flowtally_pools *pools,
                                     uint64_t index,
                                     uint64_t weight);

/**
 * Takes `weight` from a counter. The bits that this frees are its pool's again.
 *
 * E_NOT_FOUND: the weight is more than the count. E_INVALID: no such counter.
 */
flowtally_status flowtally_pools_remove(struct flowtally_pools *pools,
                                        uint64_t index,
                                        uint64_t weight);

/**
 * Replaces a count.
 *
 * E_FULL: no split of the word holds its counts. E_INVALID: no such counter.
 */
flowtally_status flowtally_pools_set(struct flowtally_pools *pools, uint64_t index, uint64_t count);

/**
 * Reads a count.
 *
 * E_INVALID: no such counter.
 */
flowtally_status flowtally_pools_get(const struct flowtally_pools *pools,
                                     uint64_t index,
                                     uint64_t *count);

/** flowtally_pools_add for each of n indexes. */
flowtally_status flowtally_pools_add_burst(struct flowtally_pools *pools,
                                           const uint64_t *indexes,
                                           size_t n,
                                           const uint64_t *weights,
                                           size_t *done);

/** flowtally_pools_remove for each of n indexes. */
flowtally_status flowtally_pools_remove_burst(struct flowtally_pools *pools,
                                              const uint64_t *indexes,
                                              size_t n,
                                              const uint64_t *weights,
                                              size_t *done);

/** flowtally_pools_set for each of n indexes and counts. */
flowtally_status flowtally_pools_set_burst(struct flowtally_pools *pools,
                                           const uint64_t *indexes,
                                           size_t n,
                                           const uint64_t *counts,
                                           size_t *done);

/** flowtally_pools_get for each of n indexes, into counts[0..n). */
flowtally_status flowtally_pools_get_burst(const struct flowtally_pools *pools,
                                           const uint64_t *indexes,
                                           size_t n,
                                           uint64_t *counts);

/**
 * Adds each of `other`'s counts.
 *
 * E_MISMATCH: another size or shape. E_FULL. E_OVERFLOW. E_INVALID: `other` is the array itself.
 */
flowtally_status flowtally_pools_merge(struct flowtally_pools *pools,
                                       const struct flowtally_pools *other);

/**
 * Says whether the two handles' settings let them merge, and changes neither.
 *
 * E_MISMATCH: *why names a setting that differs. E_INVALID: they are one handle.
 */
flowtally_status flowtally_pools_check_merge(const struct flowtally_pools *pools,
                                             const struct flowtally_pools *other,
                                             const char **why);

/** Halves every count, rounding down. */
flowtally_status flowtally_pools_halve(struct flowtally_pools *pools);

/** Sets every count to zero. */
flowtally_status flowtally_pools_clear(struct flowtally_pools *pools);

/** Fills *stats. */
flowtally_status flowtally_pools_get_stats(const struct flowtally_pools *pools,
                                           struct flowtally_pools_stats *stats);

/**
 * All the memory that the handle holds, which leaves out its shape's shared table; 0 if it is NULL
 * or cannot take a call.
 */
size_t flowtally_pools_memory_bytes(const struct flowtally_pools *pools);

/**
 * Writes a snapshot to `buffer`, and its size to *len.
 *
 * E_TOO_SMALL: `capacity` is less than *len; pass 0 to learn the size.
 */
flowtally_status flowtally_pools_save(const struct flowtally_pools *pools,
                                      void *buffer,
                                      size_t capacity,
                                      size_t *len);

/**
 * Makes a handle from exactly one snapshot, which need not be trusted. `allocator` may be NULL.
 *
 * E_CORRUPT: cut short, damaged or of another kind. E_UNSUPPORTED: a newer format. E_NOMEM.
 */
flowtally_status flowtally_pools_load(const void *buffer,
                                      size_t len,
                                      const struct flowtally_allocator *allocator,
                                      struct flowtally_pools **out,
                                      const char **why);

/* ==== Ranges ================================================================================== */

/**
 * A range sketch over integer keys, such as ports, lengths or IPv4 addresses in host order. No sum
 * that it gives is ever too low.
 */
typedef struct flowtally_ranges flowtally_ranges;

/** A range sketch's settings. */
typedef struct flowtally_ranges_config {
  /** sizeof(flowtally_ranges_config). */
  size_t struct_size;
  /** For the counters: at least 256 for each key bit, and at most 32 GiB. Required. */
  uint64_t memory_bytes;
  /** Range sketches merge only under equal seeds. 0 is an ordinary seed. */
  uint64_t seed;
  /** Keys are below 2^key_bits, for 1 to 64 bits. The default is 32. */
  uint32_t key_bits;
  /** 1 allows removal, at some cost in accuracy. */
  uint32_t removable;
  /** A FLOWTALLY_UNIT_ constant. */
  uint32_t unit;
  /** Must be 0. */
  uint32_t reserved;
  /** NULL: the system's. */
  const struct flowtally_allocator *allocator;
} flowtally_ranges_config;

/** A range sketch's state, and its settings under their names in flowtally_ranges_config. */
typedef struct flowtally_ranges_stats {
  /** Set it to sizeof(flowtally_ranges_stats). */
  size_t struct_size;
  /** The sum of all weights. */
  uint64_t total;
  /** A range's sum is too high by at most this much, if each level keeps its own bound. */
  uint64_t error_bound;
  uint64_t seed;
  uint32_t key_bits;
  /** Prefixes of up to this many bits are counted exactly. */
  uint32_t exact_bits;
  uint32_t removable;
  uint32_t unit;
} flowtally_ranges_stats;

/** The keys that start with the same bits, and the estimated sum of their counts. */
typedef struct flowtally_prefix {
  /** The first of the keys: for 10.1.0.0/16, 0x0a010000. */
  uint64_t first;
  /** The estimate. */
  uint64_t count;
} flowtally_prefix;

/**
 * Makes an empty range sketch.
 *
 * E_INVALID: a setting is out of range, and *why names it. E_NOMEM.
 */
flowtally_status flowtally_ranges_new(const struct flowtally_ranges_config *config,
                                      struct flowtally_ranges **out,
                                      const char **why);

/** Releases the handle. NULL does nothing. */
void flowtally_ranges_free(struct flowtally_ranges *ranges);

/**
 * Adds `weight` to a key's count.
 *
 * E_INVALID: the key has more than key_bits bits. E_OVERFLOW: the total would pass 2^64 - 1.
 */
flowtally_status flowtally_ranges_add(struct flowtally_ranges *ranges,
                                      uint64_t key,
                                      uint64_t weight);

/** flowtally_ranges_add for each of n keys. */
flowtally_status flowtally_ranges_add_burst(struct flowtally_ranges *ranges,
                                            const uint64_t *keys,
                                            size_t n,
                                            const uint64_t *weights,
                                            size_t *done);

/**
 * Takes `weight` from a key's count, with the caveat of flowtally_sketch_remove.
 *
 * E_UNSUPPORTED: not created removable. E_NOT_FOUND: the weight is more than the estimate.
 */
flowtally_status flowtally_ranges_remove(struct flowtally_ranges *ranges,
                                         uint64_t key,
                                         uint64_t weight);

/**
 * Estimates the sum of the counts of the keys from `first` to `last`, both included.
 *
 * E_INVALID: `first` is above `last`, or `last` has more than key_bits bits.
 */
flowtally_status flowtally_ranges_sum(const struct flowtally_ranges *ranges,
                                      uint64_t first,
                                      uint64_t last,
                                      uint64_t *sum);

/**
 * The least key such that it and the keys below it hold `share` of the total. It errs towards
 * lower keys.
 *
 * E_INVALID: `share` is not from 0 to 1. E_NOT_FOUND: the sketch is empty.
 */
flowtally_status flowtally_ranges_quantile(const struct flowtally_ranges *ranges,
                                           double share,
                                           uint64_t *key);

/**
 * Lists every prefix of prefix_len bits whose estimate is at least min_count, heaviest first, and
 * sets *n to how many there are. None whose true count reaches min_count is missed.
 *
 * E_TOO_SMALL: *n is above `capacity`. E_INVALID: prefix_len is above key_bits, or min_count is 0
 * or so far inside the sketch's error that the search would not end.
 */
flowtally_status flowtally_ranges_heavy_prefixes(const struct flowtally_ranges *ranges,
                                                 uint32_t prefix_len,
                                                 uint64_t min_count,
                                                 struct flowtally_prefix *prefixes,
                                                 size_t capacity,
                                                 size_t *n);

/**
 * Adds all that `other` counted.
 *
 * E_MISMATCH: a setting differs. E_OVERFLOW. E_INVALID: `other` is the sketch itself.
 */
flowtally_status flowtally_ranges_merge(struct flowtally_ranges *ranges,
                                        const struct flowtally_ranges *other);

/**
 * Says whether the two handles' settings let them merge, and changes neither.
 *
 * E_MISMATCH: *why names a setting that differs. E_INVALID: they are one handle.
 */
flowtally_status flowtally_ranges_check_merge(const struct flowtally_ranges *ranges,
                                              const struct flowtally_ranges *other,
                                              const char **why);

/** Halves every count, rounding down. */
flowtally_status flowtally_ranges_halve(struct flowtally_ranges *ranges);

/** Forgets every count. The settings and the memory stay. */
flowtally_status flowtally_ranges_clear(struct flowtally_ranges *ranges);

/** Fills *stats. It reads every pool, so keep it out of the packet loop. */
flowtally_status flowtally_ranges_get_stats(const struct flowtally_ranges *ranges,
                                            struct flowtally_ranges_stats *stats);

/** All the memory that the handle holds; 0 if it is NULL or cannot take a call. */
size_t flowtally_ranges_memory_bytes(const struct flowtally_ranges *ranges);

/**
 * Writes a snapshot to `buffer`, and its size to *len.
 *
 * E_TOO_SMALL: `capacity` is less than *len; pass 0 to learn the size.
 */
flowtally_status flowtally_ranges_save(const struct flowtally_ranges *ranges,
                                       void *buffer,
                                       size_t capacity,
                                       size_t *len);

/**
 * Makes a handle from exactly one snapshot, which need not be trusted. `allocator` may be NULL.
 *
 * E_CORRUPT: cut short, damaged or of another kind. E_UNSUPPORTED: a newer format. E_NOMEM.
 */
flowtally_status flowtally_ranges_load(const void *buffer,
                                       size_t len,
                                       const struct flowtally_allocator *allocator,
                                       struct flowtally_ranges **out,
                                       const char **why);

/* ==== Ingest ================================================================================== */

/**
 * Shares one structure between threads. Each thread adds through a flowtally_writer of its own.
 *
 * Any threads may make the flowtally_ingest_ calls at the same time, except _free. Each read
 * counts every key whose add returned before the read began, flushed or not. Reads take turns, and
 * may spin and yield; during one, writers go on only until their buffers are full.
 */
typedef struct flowtally_ingest flowtally_ingest;

/** The settings of an ingest. */
typedef struct flowtally_ingest_config {
  /** sizeof(flowtally_ingest_config). */
  size_t struct_size;
  /** How many writers can be open at once, up to 4,096. 0: 128. */
  uint32_t max_writers;
  /**
   * How many keys a writer buffers before it hands them over, up to 2^20. It can be four batches
   * ahead of the table. 0: 1,024.
   */
  uint32_t batch;
} flowtally_ingest_config;

/** What an ingest has taken since it began. Closing an interval resets none of it. */
typedef struct flowtally_ingest_stats {
  /** sizeof(flowtally_ingest_stats), set by the caller. */
  size_t struct_size;
  /** The keys that writers have accepted. */
  uint64_t keys;
  /** Their weight. It stops at 2^64 - 1. */
  uint64_t weight;
  /** Those of the keys that the structure then refused. */
  uint64_t refused_keys;
  /** Their weight. It stops at 2^64 - 1. */
  uint64_t refused_weight;
  /** The writers that are open. */
  uint32_t writers;
  /** The most that can be. */
  uint32_t max_writers;
  /** The keys that a writer hands over at a time. */
  uint32_t batch;
  /** 0. */
  uint32_t reserved;
} flowtally_ingest_stats;

/**
 * Lends the sketch to a new ingest, until flowtally_ingest_free. Meanwhile direct calls on it are
 * E_BUSY, and its _free takes effect when the ingest ends. A NULL config means the defaults. All
 * memory comes from the sketch's allocator.
 *
 * Writers update the rows of Count-Min and Count Sketch in parallel. Conservative Update, and
 * Count Sketch on 32-bit counters, take one batch at a time.
 *
 * E_INVALID: a setting is out of range, and *why names it. E_NOMEM.
 */
flowtally_status flowtally_sketch_ingest(struct flowtally_sketch *sketch,
                                         const struct flowtally_ingest_config *config,
                                         struct flowtally_ingest **out,
                                         const char **why);

/** flowtally_sketch_ingest for a histogram. The table takes one batch at a time. */
flowtally_status flowtally_histogram_ingest(struct flowtally_histogram *histogram,
                                            const struct flowtally_ingest_config *config,
                                            struct flowtally_ingest **out,
                                            const char **why);

/** flowtally_sketch_ingest for a TinyTable. The table takes one batch at a time. */
flowtally_status flowtally_tinytable_ingest(struct flowtally_tinytable *tinytable,
                                            const struct flowtally_ingest_config *config,
                                            struct flowtally_ingest **out,
                                            const char **why);

/** flowtally_sketch_ingest for braids. The table takes one batch at a time. */
flowtally_status flowtally_braids_ingest(struct flowtally_braids *braids,
                                         const struct flowtally_ingest_config *config,
                                         struct flowtally_ingest **out,
                                         const char **why);

/**
 * Ends the ingest and gives the structure back, with every key in it. NULL does nothing.
 *
 * E_BUSY: writers are still open, and nothing was freed. E_INTERNAL: the ingest was freed, but it
 * had caught a bug, and the structure is poisoned.
 */
flowtally_status flowtally_ingest_free(struct flowtally_ingest *ingest);

/** The structure's _get. */
flowtally_status flowtally_ingest_get(const struct flowtally_ingest *ingest,
                                      const void *key,
                                      size_t key_len,
                                      uint64_t *count);

/** The structure's _get_burst. All the counts are of one instant, and writers are held up once. */
flowtally_status flowtally_ingest_get_burst(const struct flowtally_ingest *ingest,
                                            const void *keys,
                                            size_t key_len,
                                            size_t stride,
                                            size_t n,
                                            uint64_t *counts);

/**
 * flowtally_sketch_top or flowtally_histogram_top, with the same guarantees.
 *
 * E_UNSUPPORTED: TinyTable and braids keep no keys.
 */
flowtally_status flowtally_ingest_top(const struct flowtally_ingest *ingest,
                                      struct flowtally_entry *entries,
                                      size_t entry_size,
                                      size_t capacity,
                                      size_t *n);

/**
 * Writes a snapshot of the structure at one instant to `buffer`, and its size to *len. The
 * structure's _load opens it.
 *
 * E_TOO_SMALL: `capacity` is less than *len; pass 0 to learn the size. A top-k list or a histogram
 * can have grown by the next call, so leave some room or try again.
 */
flowtally_status flowtally_ingest_save(const struct flowtally_ingest *ingest,
                                       void *buffer,
                                       size_t capacity,
                                       size_t *len);

/**
 * flowtally_ingest_save, and then clears the structure before any other key can reach it. Each key
 * lands in exactly one interval: this one if its add returned before this call began, even if its
 * writer is idle and has not flushed; a later one if its add began after this call returned.
 *
 * After E_TOO_SMALL or any other error nothing is cleared, and the interval goes on.
 */
flowtally_status flowtally_ingest_close_interval(struct flowtally_ingest *ingest,
                                                 void *buffer,
                                                 size_t capacity,
                                                 size_t *len);

/** Fills *stats. It is a read like the others. */
flowtally_status flowtally_ingest_get_stats(const struct flowtally_ingest *ingest,
                                            struct flowtally_ingest_stats *stats);

/**
 * The memory that the ingest and its writers hold, without the structure; 0 if it is NULL or
 * cannot take a call.
 */
size_t flowtally_ingest_memory_bytes(const struct flowtally_ingest *ingest);

/* ==== Writers of an ingest ==================================================================== */

/**
 * Adds keys to an ingest, from one thread at a time.
 *
 * An add buffers its keys, and now and then does a share of the table's work. It never allocates
 * (unless a histogram grows) or sleeps. It waits, spinning and then yielding, only while its
 * buffer is full and another thread is inside the library: an idle writer stalls nobody.
 */
typedef struct flowtally_writer flowtally_writer;

/**
 * Opens a writer, which is yours until flowtally_writer_free. This and that call use the
 * structure's allocator, on the calling thread.
 *
 * E_FULL: max_writers writers are open. E_NOMEM.
 */
flowtally_status flowtally_ingest_writer(struct flowtally_ingest *ingest,
                                         struct flowtally_writer **out);

/**
 * Accepts `weight` for a key. If the structure refuses it later, the next flowtally_writer_flush
 * or flowtally_writer_free says so, and the ingest's stats count it.
 *
 * E_INVALID: the structure takes no key of this length.
 */
flowtally_status flowtally_writer_add(struct flowtally_writer *writer,
                                      const void *key,
                                      size_t key_len,
                                      uint64_t weight);

/** flowtally_writer_add for each of n keys. *done counts the keys that were accepted. */
flowtally_status flowtally_writer_add_burst(struct flowtally_writer *writer,
                                            const void *keys,
                                            size_t key_len,
                                            size_t stride,
                                            size_t n,
                                            const uint64_t *weights,
                                            size_t *done);

/** flowtally_writer_add_burst for keys behind pointers. They are not needed after the call. */
flowtally_status flowtally_writer_add_gather(struct flowtally_writer *writer,
                                             const void *const *keys,
                                             size_t key_len,
                                             size_t n,
                                             const uint64_t *weights,
                                             size_t *done);

/**
 * Puts every key that this writer has accepted in the table. Readers do not need it: call it to
 * learn of refusals, and not after every burst, since it takes rows from other cores.
 *
 * E_FULL, E_OVERFLOW, E_NOMEM: the first of this writer's keys that the structure has refused
 * since the last flush. The other keys are counted, and the writer stays usable.
 */
flowtally_status flowtally_writer_flush(struct flowtally_writer *writer);

/** Flushes the writer and frees it, whatever the flush returns. NULL does nothing. */
flowtally_status flowtally_writer_free(struct flowtally_writer *writer);

/* ==== Snapshots =============================================================================== */

/** A snapshot of a structure that this library does not know. */
#define FLOWTALLY_SNAPSHOT_UNKNOWN 0

/** A snapshot for flowtally_pools_load. */
#define FLOWTALLY_SNAPSHOT_POOLS 1

/** A snapshot for flowtally_sketch_load. */
#define FLOWTALLY_SNAPSHOT_SKETCH 2

/** A snapshot for flowtally_ranges_load. */
#define FLOWTALLY_SNAPSHOT_RANGES 3

/** A snapshot for flowtally_histogram_load. */
#define FLOWTALLY_SNAPSHOT_HISTOGRAM 4

/** A snapshot for flowtally_tinytable_load. */
#define FLOWTALLY_SNAPSHOT_TINYTABLE 5

/** A snapshot for flowtally_braids_load. */
#define FLOWTALLY_SNAPSHOT_BRAIDS 6

/** A snapshot for flowtally_topk_load. */
#define FLOWTALLY_SNAPSHOT_TOPK 7

/** A snapshot for flowtally_monitor_load. */
#define FLOWTALLY_SNAPSHOT_MONITOR 8

/** How many bytes flowtally_snapshot_peek needs. */
#define FLOWTALLY_SNAPSHOT_HEADER_LEN 24

/**
 * Reads a snapshot's FLOWTALLY_SNAPSHOT_ kind and whole length from its first bytes, so that a
 * collector can split a stream and pick the loader. Only loading verifies the rest.
 *
 * E_CORRUPT: these bytes do not start a snapshot, or are too few.
 */
flowtally_status flowtally_snapshot_peek(const void *buffer,
                                         size_t len,
                                         uint32_t *kind,
                                         uint64_t *snapshot_len,
                                         const char **why);

/* ==== Version, instruction set and seeds ====================================================== */

/** This header's version, as major * 1000000 + minor * 1000 + patch. */
#define FLOWTALLY_VERSION 1000

/** The library's version. It serves any program whose FLOWTALLY_VERSION is no higher. */
uint32_t flowtally_version(void);

/**
 * The instruction set that a new handle would use: "avx512", "avx2", "neon" or "portable". The
 * environment variable FLOWTALLY_SIMD, read at first use, can name a lower one than the
 * processor's best. All give identical results.
 */
const char *flowtally_simd_level(void);

/**
 * Keeps the handles that are made from now on to vectors of at most `bits` bits: 512 allows
 * AVX-512, 256 AVX2, 128 NEON, and less only portable code. Of several caps, and the level
 * that FLOWTALLY_SIMD names, the lowest holds; 0 lifts the caps. Any thread may call it.
 */
void flowtally_simd_set_max_bits(uint32_t bits);

/**
 * Draws a seed that strangers cannot guess, for traffic that they control. All structures but the
 * histogram merge only under equal seeds, so draw one and give it to every probe.
 *
 * E_INTERNAL: the system has no source of randomness.
 */
flowtally_status flowtally_random_seed(uint64_t *seed);

#ifdef __cplusplus
} /* extern "C" */
#endif

#endif /* FLOWTALLY_H */
