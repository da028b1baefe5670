/* flowtally: counts packets and bytes per flow in a few bits each.
 * SPDX-License-Identifier: MIT OR Apache-2.0
 *
 * Generated from src/ffi by cbindgen; `UPDATE_HEADER=1 cargo test --test header` rewrites it.
 *
 * These rules hold for every call. E_X is short for FLOWTALLY_E_X.
 *
 * Ownership
 *   A handle comes from _new or _load and is yours until its _free. After a failure *out is NULL.
 *   The library keeps no other pointer past the call, except an allocator's context. Strings that
 *   it returns are static.
 *
 * Threads
 *   One thread changes a handle at a time. Calls that take a const handle may run together, while
 *   nothing changes it. Handles are not tied to a thread. To share one, use an ingest.
 *
 * Errors
 *   A refused call changes nothing. A burst stops at its first refused key, and the optional *done
 *   says how many keys it applied. The optional *why gets a sentence that names the cause, or NULL
 *   on success. Beyond the errors listed with it, any call can return
 *     E_INVALID   for a NULL that is needed, or a length that no buffer can have;
 *     E_BUSY      while its handle is lent to an ingest;
 *     E_INTERNAL  if it, or an earlier call on its handle, caught a bug in the library.
 *   The library never aborts and prints nothing.
 *
 * Pointers
 *   A pointer is NULL, or valid for its stated length. NULL with length 0 is an empty key or burst.
 *   Keys need no alignment. Outputs must not overlap inputs.
 *
 * Bursts
 *   Key i is at keys + i * stride, or at keys[i] in a _gather call. NULL weights are 1 each. A
 *   burst of any length, repeats included, leaves the same counts as its keys added one at a time.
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

/**
 * This header's version, as major * 1000000 + minor * 1000 + patch.
 */
#define FLOWTALLY_VERSION 1000

/**
 * A snapshot of a structure that this library does not know.
 */
#define FLOWTALLY_SNAPSHOT_UNKNOWN 0

/**
 * A snapshot for flowtally_pools_load.
 */
#define FLOWTALLY_SNAPSHOT_POOLS 1

/**
 * A snapshot for flowtally_sketch_load.
 */
#define FLOWTALLY_SNAPSHOT_SKETCH 2

/**
 * A snapshot for flowtally_ranges_load.
 */
#define FLOWTALLY_SNAPSHOT_RANGES 3

/**
 * A snapshot for flowtally_histogram_load.
 */
#define FLOWTALLY_SNAPSHOT_HISTOGRAM 4

/**
 * A snapshot for flowtally_tinytable_load.
 */
#define FLOWTALLY_SNAPSHOT_TINYTABLE 5

/**
 * A snapshot for flowtally_braids_load.
 */
#define FLOWTALLY_SNAPSHOT_BRAIDS 6

/**
 * How many bytes flowtally_snapshot_peek needs.
 */
#define FLOWTALLY_SNAPSHOT_HEADER_LEN 24

/**
 * The weights' unit is not stated. It merges with any unit, and the result has that unit.
 */
#define FLOWTALLY_UNIT_UNSPECIFIED 0

/**
 * The weights count packets.
 */
#define FLOWTALLY_UNIT_PACKETS 1

/**
 * The weights count bytes. Merging them with packets is E_MISMATCH.
 */
#define FLOWTALLY_UNIT_BYTES 2

/**
 * The longest key that a structure can store and give back.
 */
#define FLOWTALLY_MAX_KEY_LEN 64

/**
 * The length of an IPv4 flow's key. A key is the source address, destination address, source
 * port, destination port and protocol, packed in that order and in network byte order.
 */
#define FLOWTALLY_IPV4_KEY_LEN 13

/**
 * The length of an IPv6 flow's key, and so enough for any flow's.
 */
#define FLOWTALLY_IPV6_KEY_LEN 37

/**
 * The most frames that one call parses.
 */
#define FLOWTALLY_FLOW_BURST_MAX 256

/**
 * BSD loopback. Link types have the numbers of capture files, and a call that takes one also
 * takes the result of libpcap's pcap_datalink.
 */
#define FLOWTALLY_LINK_LOOPBACK 0

/**
 * Ethernet, with any VLAN tags, MPLS labels, PPPoE session header or LLC/SNAP header.
 */
#define FLOWTALLY_LINK_ETHERNET 1

/**
 * An IPv4 or IPv6 header with nothing before it.
 */
#define FLOWTALLY_LINK_RAW_IP 101

/**
 * A Linux cooked capture, version 1.
 */
#define FLOWTALLY_LINK_LINUX_SLL 113

/**
 * A Linux cooked capture, version 2.
 */
#define FLOWTALLY_LINK_LINUX_SLL2 276

/**
 * Enough for the text of any flow, with its terminating NUL.
 */
#define FLOWTALLY_FLOW_TEXT_LEN 128

/**
 * FLOWTALLY_OK, or one of the negative FLOWTALLY_E_ codes.
 */
typedef int32_t flowtally_status;

/**
 * The IPv4 frames of a burst, in their order. The first `n` of each array are set.
 */
typedef struct flowtally_ipv4_batch {
  /**
   * How many there are.
   */
  size_t n;
  /**
   * Lengths on the wire: the `weights` of an _add_burst that counts bytes.
   */
  uint64_t bytes[FLOWTALLY_FLOW_BURST_MAX];
  /**
   * The `keys` of an _add_burst, with FLOWTALLY_IPV4_KEY_LEN as `key_len` and `stride`.
   */
  uint8_t keys[FLOWTALLY_FLOW_BURST_MAX][FLOWTALLY_IPV4_KEY_LEN];
  /**
   * Positions among the frames, to get from a key's count back to its packet.
   */
  uint16_t frames[FLOWTALLY_FLOW_BURST_MAX];
} flowtally_ipv4_batch;

/**
 * The IPv6 frames of a burst, in their order. The first `n` of each array are set.
 */
typedef struct flowtally_ipv6_batch {
  /**
   * How many there are.
   */
  size_t n;
  /**
   * Lengths on the wire: the `weights` of an _add_burst that counts bytes.
   */
  uint64_t bytes[FLOWTALLY_FLOW_BURST_MAX];
  /**
   * The `keys` of an _add_burst, with FLOWTALLY_IPV6_KEY_LEN as `key_len` and `stride`.
   */
  uint8_t keys[FLOWTALLY_FLOW_BURST_MAX][FLOWTALLY_IPV6_KEY_LEN];
  /**
   * Positions among the frames, to get from a key's count back to its packet.
   */
  uint16_t frames[FLOWTALLY_FLOW_BURST_MAX];
} flowtally_ipv6_batch;

/**
 * The flows of a burst of frames. Set `struct_size` once and reuse it; the rest needs no zeroing.
 * It holds no pointer into the frames.
 */
typedef struct flowtally_flow_burst {
  /**
   * sizeof(flowtally_flow_burst).
   */
  size_t struct_size;
  /**
   * How many frames were read. Those in neither batch have no flow.
   */
  size_t n;
  /**
   * The IPv4 flows.
   */
  struct flowtally_ipv4_batch ipv4;
  /**
   * The IPv6 flows.
   */
  struct flowtally_ipv6_batch ipv6;
} flowtally_flow_burst;

/**
 * The parts of a flow key. It is not a key itself: count the result of flowtally_flow_pack.
 */
typedef struct flowtally_flow {
  /**
   * The source address, as inet_pton writes it. IPv4 uses the first 4 bytes.
   */
  uint8_t src[16];
  /**
   * The destination address, likewise.
   */
  uint8_t dst[16];
  /**
   * The source port, in host byte order.
   */
  uint16_t src_port;
  /**
   * The destination port, in host byte order.
   */
  uint16_t dst_port;
  /**
   * The IP protocol number.
   */
  uint8_t protocol;
  /**
   * 4 or 6.
   */
  uint8_t ip_version;
} flowtally_flow;

/**
 * Where a handle and its tables come from. Without one they are aligned to cache lines, and large
 * ones ask for huge pages.
 *
 * The struct is copied at creation; `context` must outlive the handle. The callbacks run on
 * whichever thread calls the library, and must not throw or longjmp.
 */
typedef struct flowtally_allocator {
  /**
   * Passed to both callbacks.
   */
  void *context;
  /**
   * Returns `size` bytes aligned to `align`, a power of two, or NULL. They need not be zeroed.
   */
  void *(*allocate)(void *context, size_t size, size_t align);
  /**
   * Takes a block back, with the size and alignment that it was asked for.
   */
  void (*release)(void *context, void *block, size_t size, size_t align);
} flowtally_allocator;

/**
 * Success.
 */
#define FLOWTALLY_OK 0

/**
 * An argument or setting is out of range.
 */
#define FLOWTALLY_E_INVALID -1

/**
 * The allocator refused.
 */
#define FLOWTALLY_E_NOMEM -2

/**
 * There is no room for this update.
 */
#define FLOWTALLY_E_FULL -3

/**
 * More was removed than is there.
 */
#define FLOWTALLY_E_NOT_FOUND -4

/**
 * A count or the total would pass its largest value.
 */
#define FLOWTALLY_E_OVERFLOW -5

/**
 * Settings differ in a merge, or labels do not explain a braid.
 */
#define FLOWTALLY_E_MISMATCH -6

/**
 * The bytes are not a whole snapshot of this kind.
 */
#define FLOWTALLY_E_CORRUPT -7

/**
 * The caller's buffer is too small; the needed size is reported.
 */
#define FLOWTALLY_E_TOO_SMALL -8

/**
 * The handle's settings rule this call out, or a snapshot or config is newer than this library.
 */
#define FLOWTALLY_E_UNSUPPORTED -9

/**
 * A decode gave bounds, not exact counts.
 */
#define FLOWTALLY_E_UNRESOLVED -10

/**
 * The handle is lent to an ingest, or writers are still open.
 */
#define FLOWTALLY_E_BUSY -11

/**
 * A bug in the library was caught. The handle is poisoned: it can only be freed.
 */
#define FLOWTALLY_E_INTERNAL -12

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

/**
 * The library's version. It serves any program whose FLOWTALLY_VERSION is no higher.
 */
uint32_t flowtally_version(void);

/**
 * The instruction set in use: "avx512", "avx2", "neon" or "portable". The environment variable
 * FLOWTALLY_SIMD, read once, can name a lower one. All give identical results.
 */
const char *flowtally_simd_level(void);

/**
 * Draws a seed that strangers cannot guess, for traffic that they control. Structures merge only
 * under equal seeds, so draw one and give it to every probe.
 *
 * E_INTERNAL: the system has no source of randomness.
 */
flowtally_status flowtally_random_seed(uint64_t *seed);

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

/**
 * A static description of any status, known or not. Never NULL.
 */
const char *flowtally_strerror(flowtally_status status);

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

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* FLOWTALLY_H */
