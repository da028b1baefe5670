/* flowtally for DPDK: tables on a NUMA socket, and bursts of mbufs counted in one call.
 * SPDX-License-Identifier: MIT OR Apache-2.0
 *
 * Everything here is inline, so the library itself does not depend on DPDK. Names that end in an
 * underscore are private.
 *
 * Frames start with Ethernet, and may be chained. An mbuf is one packet, whose bytes are its
 * pkt_len and any VLAN tags that the port stripped. So leave off the offloads that join packets,
 * such as LRO. The mbufs are only read, and stay yours. No call takes more than 32 KiB of stack.
 */
#ifndef FLOWTALLY_DPDK_H
#define FLOWTALLY_DPDK_H

#include <flowtally.h>
#include <rte_malloc.h>
#include <rte_mbuf.h>
#include <rte_prefetch.h>
#include <rte_vect.h>
#include <string.h>

/* A chained mbuf's headers are read from its first segment, or from this many of its first bytes
 * if that is more. Ports beyond them count as 0. */
#define FLOWTALLY_DPDK_HEADER_BYTES 512

static inline void *flowtally_dpdk_allocate_(void *socket, size_t size, size_t align) {
  if (align > UINT32_MAX) return NULL;
  return rte_malloc_socket("flowtally", size, (unsigned)align, (int)(intptr_t)socket);
}

static inline void flowtally_dpdk_release_(void *socket __rte_unused, void *block,
                                           size_t size __rte_unused, size_t align __rte_unused) {
  rte_free(block);
}

/* An allocator on DPDK's heap for `socket_id`, or SOCKET_ID_ANY. Free what it made before
 * rte_eal_cleanup. From this call on, new handles also keep to --force-max-simd-bitwidth. */
static inline flowtally_allocator flowtally_dpdk_allocator(int socket_id) {
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wdeprecated-declarations" /* DPDK 22.11 calls it experimental. */
  flowtally_simd_set_max_bits(rte_vect_get_max_simd_bitwidth());
#pragma GCC diagnostic pop
  flowtally_allocator allocator = {(void *)(intptr_t)socket_id, flowtally_dpdk_allocate_,
                                   flowtally_dpdk_release_};
  return allocator;
}

enum { FLOWTALLY_DPDK_STEP_ = 32, FLOWTALLY_DPDK_JOINS_ = 8, FLOWTALLY_DPDK_VLAN_TAG_ = 4 };

/* Some mbufs of a burst, in the form that the library takes. */
typedef struct flowtally_dpdk_frames_ {
  size_t n;
  const void *starts[FLOWTALLY_DPDK_STEP_];
  uint32_t readable[FLOWTALLY_DPDK_STEP_], wire[FLOWTALLY_DPDK_STEP_];
  uint8_t joined[FLOWTALLY_DPDK_JOINS_][FLOWTALLY_DPDK_HEADER_BYTES];
} flowtally_dpdk_frames_;

/* Takes as many of the mbufs as there is room for, and at least one. */
static inline void flowtally_dpdk_take_(flowtally_dpdk_frames_ *frames,
                                        struct rte_mbuf *const *mbufs, size_t n) {
  size_t i = 0, joins = 0;
  for (; i < n && i < FLOWTALLY_DPDK_STEP_ && joins < FLOWTALLY_DPDK_JOINS_; i++) {
    const struct rte_mbuf *m = mbufs[i];
    const void *start = rte_pktmbuf_mtod(m, const void *);
    uint32_t readable = rte_pktmbuf_data_len(m), len = rte_pktmbuf_pkt_len(m);
    rte_prefetch0(start);
    if (unlikely(readable < len && readable < FLOWTALLY_DPDK_HEADER_BYTES)) {
      uint32_t wanted = len < FLOWTALLY_DPDK_HEADER_BYTES ? len : FLOWTALLY_DPDK_HEADER_BYTES;
      const void *joined = rte_pktmbuf_read(m, 0, wanted, frames->joined[joins++]);
      if (joined != NULL) start = joined, readable = wanted;
    }
    if (unlikely(m->ol_flags & (RTE_MBUF_F_RX_VLAN_STRIPPED | RTE_MBUF_F_RX_QINQ_STRIPPED))) {
      if (m->ol_flags & RTE_MBUF_F_RX_VLAN_STRIPPED) len += FLOWTALLY_DPDK_VLAN_TAG_;
      if (m->ol_flags & RTE_MBUF_F_RX_QINQ_STRIPPED) len += FLOWTALLY_DPDK_VLAN_TAG_;
    }
    frames->starts[i] = start, frames->readable[i] = readable, frames->wire[i] = len;
  }
  frames->n = i;
}

/* Gives any number of mbufs to a monitor, as its writer number `writer`. The errors are those of
 * flowtally_monitor_add_gather, and the monitor's stats say what became of the packets. */
static inline flowtally_status flowtally_dpdk_monitor_add(flowtally_monitor *monitor,
                                                          uint32_t writer,
                                                          struct rte_mbuf *const *mbufs, size_t n) {
  flowtally_dpdk_frames_ frames;
  flowtally_status status = FLOWTALLY_OK;
  for (size_t at = 0; at < n && status == FLOWTALLY_OK; at += frames.n) {
    flowtally_dpdk_take_(&frames, mbufs + at, n - at);
    status = flowtally_monitor_add_gather(monitor, writer, FLOWTALLY_LINK_ETHERNET, frames.starts,
                                          frames.readable, frames.wire, frames.n);
  }
  return status;
}

typedef flowtally_status flowtally_dpdk_add_(void *table, const void *keys, size_t key_len,
                                             size_t n, const uint64_t *weights, size_t *done);

/* Where one core's packets are counted, and what became of them. It borrows its tables. Each packet
 * given to flowtally_dpdk_count goes to exactly one of `counted`, `no_flow` and `refused`. */
typedef struct flowtally_dpdk_counter {
  uint64_t counted;        /* Packets that a table took, or that a writer accepted. */
  uint64_t no_flow;        /* Packets that are not IP, or whose family has a NULL table. */
  uint64_t refused;        /* Packets that a table refused. */
  uint64_t refused_weight; /* Their weight. */
  flowtally_dpdk_add_ *add_;
  void *ipv4_, *ipv6_;
  uint32_t unit_;
  uint32_t inner; /* Yours to set: how many tunnels to enter, up to FLOWTALLY_MAX_INNER. */
} flowtally_dpdk_counter;

/* These make a counter, for each T of writer, topk, sketch, histogram, tinytable and braids:
 *
 *   flowtally_dpdk_counter flowtally_dpdk_T(flowtally_T *ipv4, flowtally_T *ipv6, uint32_t unit);
 *
 * The two tables can be the same one, except with histograms, whose keys have one length. `unit` is
 * FLOWTALLY_UNIT_BYTES to weigh each packet by its bytes, or FLOWTALLY_UNIT_PACKETS. */
#define FLOWTALLY_DPDK_COUNTER_(T)                                                                 \
  static inline flowtally_status flowtally_dpdk_add_##T##_(                                        \
      void *table, const void *keys, size_t key_len, size_t n, const uint64_t *weights,            \
      size_t *done) {                                                                              \
    return flowtally_##T##_add_burst((flowtally_##T *)table, keys, key_len, key_len, n, weights,   \
                                     done);                                                        \
  }                                                                                                \
  static inline flowtally_dpdk_counter flowtally_dpdk_##T(flowtally_##T *ipv4,                     \
                                                          flowtally_##T *ipv6, uint32_t unit) {    \
    flowtally_dpdk_counter counter = {0, 0, 0, 0, flowtally_dpdk_add_##T##_, ipv4, ipv6, unit, 0}; \
    return counter;                                                                                \
  }
FLOWTALLY_DPDK_COUNTER_(writer)
FLOWTALLY_DPDK_COUNTER_(topk)
FLOWTALLY_DPDK_COUNTER_(sketch)
FLOWTALLY_DPDK_COUNTER_(histogram)
FLOWTALLY_DPDK_COUNTER_(tinytable)
FLOWTALLY_DPDK_COUNTER_(braids)
#undef FLOWTALLY_DPDK_COUNTER_

/* One family's keys from some mbufs, end to end. */
typedef struct flowtally_dpdk_keys_ {
  size_t n;
  uint64_t bytes[FLOWTALLY_DPDK_STEP_];
  uint8_t keys[FLOWTALLY_DPDK_STEP_ * FLOWTALLY_IPV6_KEY_LEN];
} flowtally_dpdk_keys_;

static inline void flowtally_dpdk_keep_(flowtally_dpdk_keys_ *kept, const void *keys,
                                        size_t key_len, const uint64_t *bytes, size_t n) {
  kept->n = n;
  memcpy(kept->bytes, bytes, n * sizeof *bytes);
  memcpy(kept->keys, keys, n * key_len);
}

/* Parses some of the mbufs, and says how many. Keeps the first error in *first. It is never
 * inlined, so that its 23 KiB are off the stack before a table needs the room. */
static __rte_noinline __rte_unused size_t flowtally_dpdk_parse_(struct rte_mbuf *const *mbufs,
                                                                size_t n, uint32_t inner,
                                                                flowtally_dpdk_keys_ *ipv4,
                                                                flowtally_dpdk_keys_ *ipv6,
                                                                flowtally_status *first) {
  flowtally_dpdk_frames_ frames;
  flowtally_dpdk_take_(&frames, mbufs, n);
  flowtally_flow_burst flows;
  flows.struct_size = sizeof flows;
  flowtally_status status =
      flowtally_flow_parse_gather_inner(FLOWTALLY_LINK_ETHERNET, inner, frames.starts,
                                        frames.readable, frames.wire, frames.n, &flows);
  if (*first == FLOWTALLY_OK) *first = status;
  flowtally_dpdk_keep_(ipv4, flows.ipv4.keys, FLOWTALLY_IPV4_KEY_LEN, flows.ipv4.bytes,
                       flows.ipv4.n);
  flowtally_dpdk_keep_(ipv6, flows.ipv6.keys, FLOWTALLY_IPV6_KEY_LEN, flows.ipv6.bytes,
                       flows.ipv6.n);
  return frames.n;
}

/* Adds one family's keys, stepping over those refused. Keeps the first error in *first. */
static inline void flowtally_dpdk_add_all_(flowtally_dpdk_counter *counter, void *table,
                                           const flowtally_dpdk_keys_ *family, size_t key_len,
                                           flowtally_status *first) {
  if (table == NULL) {
    counter->no_flow += family->n;
    return;
  }
  for (size_t at = 0; at < family->n; at++) {
    const uint64_t *weights = counter->unit_ == FLOWTALLY_UNIT_BYTES ? family->bytes + at : NULL;
    size_t done = 0;
    flowtally_status status =
        counter->add_(table, family->keys + at * key_len, key_len, family->n - at, weights, &done);
    counter->counted += done;
    if (likely(status == FLOWTALLY_OK)) return;
    if (*first == FLOWTALLY_OK) *first = status;
    counter->refused++;
    counter->refused_weight += weights ? weights[done] : 1;
    at += done;
  }
}

/* Counts the flows of any number of mbufs. A refused packet does not stop the others: the first
 * refusal's status is returned. */
static inline flowtally_status flowtally_dpdk_count(flowtally_dpdk_counter *counter,
                                                    struct rte_mbuf *const *mbufs, size_t n) {
  flowtally_status first = FLOWTALLY_OK;
  for (size_t at = 0, parsed; at < n; at += parsed) {
    flowtally_dpdk_keys_ ipv4, ipv6;
    parsed = flowtally_dpdk_parse_(mbufs + at, n - at, counter->inner, &ipv4, &ipv6, &first);
    counter->no_flow += parsed - ipv4.n - ipv6.n;
    flowtally_dpdk_add_all_(counter, counter->ipv4_, &ipv4, FLOWTALLY_IPV4_KEY_LEN, &first);
    flowtally_dpdk_add_all_(counter, counter->ipv6_, &ipv6, FLOWTALLY_IPV6_KEY_LEN, &first);
  }
  return first;
}

#endif /* FLOWTALLY_DPDK_H */
