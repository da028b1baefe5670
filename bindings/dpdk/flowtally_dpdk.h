/* flowtally for DPDK: tables on a NUMA socket, and bursts of mbufs counted in one call.
 * SPDX-License-Identifier: MIT OR Apache-2.0
 *
 * Everything here is inline, so the library itself does not depend on DPDK. Names that end in an
 * underscore are private.
 */
#ifndef FLOWTALLY_DPDK_H
#define FLOWTALLY_DPDK_H

#include <flowtally.h>
#include <rte_malloc.h>
#include <rte_mbuf.h>
#include <rte_prefetch.h>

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
 * rte_eal_cleanup. */
static inline flowtally_allocator flowtally_dpdk_allocator(int socket_id) {
  flowtally_allocator allocator = {(void *)(intptr_t)socket_id, flowtally_dpdk_allocate_,
                                   flowtally_dpdk_release_};
  return allocator;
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
} flowtally_dpdk_counter;

/* These make a counter, for each T of writer, sketch, histogram, tinytable and braids:
 *
 *   flowtally_dpdk_counter flowtally_dpdk_T(flowtally_T *ipv4, flowtally_T *ipv6, uint32_t unit);
 *
 * The two tables can be the same one, except with histograms, whose keys have one length. `unit` is
 * FLOWTALLY_UNIT_BYTES to weigh each packet by its pkt_len, or FLOWTALLY_UNIT_PACKETS. */
#define FLOWTALLY_DPDK_COUNTER_(T)                                                               \
  static inline flowtally_status flowtally_dpdk_add_##T##_(                                      \
      void *table, const void *keys, size_t key_len, size_t n, const uint64_t *weights,          \
      size_t *done) {                                                                            \
    return flowtally_##T##_add_burst((flowtally_##T *)table, keys, key_len, key_len, n, weights, \
                                     done);                                                      \
  }                                                                                              \
  static inline flowtally_dpdk_counter flowtally_dpdk_##T(flowtally_##T *ipv4,                   \
                                                          flowtally_##T *ipv6, uint32_t unit) {  \
    flowtally_dpdk_counter counter = {0, 0, 0, 0, flowtally_dpdk_add_##T##_, ipv4, ipv6, unit};  \
    return counter;                                                                              \
  }
FLOWTALLY_DPDK_COUNTER_(writer)
FLOWTALLY_DPDK_COUNTER_(sketch)
FLOWTALLY_DPDK_COUNTER_(histogram)
FLOWTALLY_DPDK_COUNTER_(tinytable)
FLOWTALLY_DPDK_COUNTER_(braids)
#undef FLOWTALLY_DPDK_COUNTER_

/* Adds one family's keys, stepping over those refused. Keeps the first error in *first. */
static inline void flowtally_dpdk_add_all_(flowtally_dpdk_counter *counter, void *table,
                                           const void *keys, size_t key_len, size_t n,
                                           const uint64_t *bytes, flowtally_status *first) {
  if (table == NULL) {
    counter->no_flow += n;
    return;
  }
  for (size_t at = 0; at < n; at++) {
    const uint64_t *weights = counter->unit_ == FLOWTALLY_UNIT_BYTES ? bytes + at : NULL;
    size_t done = 0;
    flowtally_status status =
        counter->add_(table, (const uint8_t *)keys + at * key_len, key_len, n - at, weights, &done);
    counter->counted += done;
    if (likely(status == FLOWTALLY_OK)) return;
    if (*first == FLOWTALLY_OK) *first = status;
    counter->refused++;
    counter->refused_weight += weights ? weights[done] : 1;
    at += done;
  }
}

/* Counts the flows of any number of Ethernet frames, which may be chained. The mbufs are only read,
 * and stay yours. It takes 35 KiB of stack.
 *
 * A refused packet does not stop the others: the first refusal's status is returned. */
static inline flowtally_status flowtally_dpdk_count(flowtally_dpdk_counter *counter,
                                                    struct rte_mbuf *const *mbufs, size_t n) {
  enum { STEP = 32 };
  uint8_t copies[STEP][FLOWTALLY_DPDK_HEADER_BYTES];
  const void *frames[STEP];
  uint32_t readable[STEP], wire[STEP];
  flowtally_flow_burst flows;
  flows.struct_size = sizeof flows;

  flowtally_status first = FLOWTALLY_OK;
  for (size_t start = 0; start < n; start += STEP) {
    size_t count = n - start < (size_t)STEP ? n - start : (size_t)STEP;
    for (size_t i = 0; i < count; i++) {
      const struct rte_mbuf *m = mbufs[start + i];
      frames[i] = rte_pktmbuf_mtod(m, const void *);
      rte_prefetch0(frames[i]);
      readable[i] = rte_pktmbuf_data_len(m);
      wire[i] = rte_pktmbuf_pkt_len(m);
      if (unlikely(readable[i] < wire[i] && readable[i] < sizeof copies[i])) {
        uint32_t len = wire[i] < sizeof copies[i] ? wire[i] : (uint32_t)sizeof copies[i];
        const void *joined = rte_pktmbuf_read(m, 0, len, copies[i]);
        if (joined != NULL) frames[i] = joined, readable[i] = len;
      }
    }
    flowtally_status parsed =
        flowtally_flow_parse_gather(FLOWTALLY_LINK_ETHERNET, frames, readable, wire, count, &flows);
    if (first == FLOWTALLY_OK) first = parsed;
    counter->no_flow += count - flows.ipv4.n - flows.ipv6.n;
    flowtally_dpdk_add_all_(counter, counter->ipv4_, flows.ipv4.keys, FLOWTALLY_IPV4_KEY_LEN,
                            flows.ipv4.n, flows.ipv4.bytes, &first);
    flowtally_dpdk_add_all_(counter, counter->ipv6_, flows.ipv6.keys, FLOWTALLY_IPV6_KEY_LEN,
                            flows.ipv6.n, flows.ipv6.bytes, &first);
  }
  return first;
}

#endif /* FLOWTALLY_DPDK_H */
