/* Frames to flow keys, and keys to their parts. */
#include "check.h"

/* The headers of a 1,500-byte frame, up to its ports. */
static const uint8_t TCP4[] = {
    0,    0, 0x5e, 0,    0x53, 1, 0,    0, 0x5e, 0, 0x53, 2, 0x08, 0x00, /* Ethernet */
    0x45, 0, 0x05, 0xce, 0,    0, 0x40, 0, 64,   6, 0,    0,             /* IPv4 */
    192,  0, 2,    1,    198,  51, 100, 7, 1,    187, 195, 80};
static const uint8_t TCP4_KEY[] = {192, 0, 2, 1, 198, 51, 100, 7, 1, 187, 195, 80, 6};
static const uint8_t UDP6[] = {
    0,    0, 0x5e, 0,    0x53, 1, 0,  0,  0x5e, 0, 0x53, 2, 0x81, 0, 0, 7, 0x86, 0xdd, /* VLAN */
    0x60, 0, 0,    0,    0,    8, 17, 64,                                              /* IPv6 */
    0x20, 1, 0x0d, 0xb8, 0,    0, 0,  0,  0,    0, 0,    0, 0,    0, 0, 1,             /* from */
    0x20, 1, 0x0d, 0xb8, 0,    0, 0,  0,  0,    0, 0,    0, 0,    0, 0, 2,             /* to */
    0,    53, 0,   7};
static const uint8_t ARP[] = {0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0x08, 0x06};

enum { ETHERNET = FLOWTALLY_LINK_ETHERNET, NETLINK = 253 };

static void check_text(const void *key, size_t key_len, const char *expected) {
  char text[FLOWTALLY_FLOW_TEXT_LEN];
  CHECK_OK(flowtally_flow_format(key, key_len, text, strlen(expected) + 1));
  CHECK(strcmp(text, expected) == 0);
  CHECK_STATUS(flowtally_flow_format(key, key_len, text, strlen(expected)), FLOWTALLY_E_TOO_SMALL);
  CHECK_EQ(text[0], 0);
}

static void one_frame(void) {
  uint8_t key[FLOWTALLY_IPV6_KEY_LEN];
  size_t len;
  CHECK_OK(flowtally_flow_parse(ETHERNET, TCP4, sizeof TCP4, key, sizeof key, &len));
  CHECK(len == sizeof TCP4_KEY && memcmp(key, TCP4_KEY, len) == 0);
  check_text(key, len, "192.0.2.1:443 -> 198.51.100.7:50000 tcp");
  CHECK_OK(flowtally_flow_parse(FLOWTALLY_LINK_RAW_IP, UDP6 + 18, 44, key, sizeof key, &len));
  check_text(key, len, "[2001:db8::1]:53 -> [2001:db8::2]:7 udp");

  CHECK_OK(flowtally_flow_parse(ETHERNET, ARP, sizeof ARP, key, sizeof key, &len));
  CHECK_EQ(len, 0);
  CHECK_OK(flowtally_flow_parse(ETHERNET, NULL, 0, key, sizeof key, &len));
  CHECK_STATUS(flowtally_flow_parse(ETHERNET, UDP6, sizeof UDP6, key, 13, &len),
               FLOWTALLY_E_TOO_SMALL);
  CHECK_EQ(len, FLOWTALLY_IPV6_KEY_LEN);
  CHECK_STATUS(flowtally_flow_parse(NETLINK, ARP, 1, key, 37, &len), FLOWTALLY_E_UNSUPPORTED);
  CHECK_STATUS(flowtally_flow_parse(ETHERNET, NULL, 1, key, 37, &len), FLOWTALLY_E_INVALID);
  CHECK_STATUS(flowtally_flow_parse(ETHERNET, ARP, SIZE_MAX, key, 37, &len), FLOWTALLY_E_INVALID);
  CHECK_STATUS(flowtally_flow_parse(ETHERNET, ARP, 1, NULL, 37, &len), FLOWTALLY_E_INVALID);
  CHECK_STATUS(flowtally_flow_parse(ETHERNET, ARP, 1, key, 37, NULL), FLOWTALLY_E_INVALID);
}

/* The frames were ARP, TCP4, UDP6, TCP4. */
static void check_burst(const flowtally_flow_burst *burst, const uint32_t *lens) {
  CHECK(burst->n == 4 && burst->ipv4.n == 2 && burst->ipv6.n == 1);
  for (size_t i = 0; i < 2; i++) {
    CHECK(memcmp(burst->ipv4.keys[i], TCP4_KEY, sizeof TCP4_KEY) == 0);
    CHECK_EQ(burst->ipv4.frames[i], 2 * i + 1);
    CHECK_EQ(burst->ipv4.bytes[i], lens[2 * i + 1]);
  }
  check_text(burst->ipv6.keys[0], 37, "[2001:db8::1]:53 -> [2001:db8::2]:7 udp");
  CHECK(burst->ipv6.frames[0] == 2 && burst->ipv6.bytes[0] == lens[2]);
}

static void bursts(void) {
  const void *frames[] = {ARP, TCP4, UDP6, TCP4};
  const uint32_t captured[] = {sizeof ARP, sizeof TCP4, sizeof UDP6, sizeof TCP4};
  const uint32_t wire[] = {60, 1500, 66, UINT32_MAX};
  flowtally_flow_burst burst;
  memset(&burst, 0xFF, sizeof burst);
  CHECK_STATUS(flowtally_flow_parse_gather(ETHERNET, frames, captured, wire, 4, &burst),
               FLOWTALLY_E_INVALID);
  burst.struct_size = sizeof burst - 8;
  CHECK_STATUS(flowtally_flow_parse_gather(ETHERNET, frames, captured, wire, 4, &burst),
               FLOWTALLY_E_INVALID);
  burst.struct_size = sizeof burst;
  CHECK_OK(flowtally_flow_parse_gather(ETHERNET, frames, captured, wire, 4, &burst));
  check_burst(&burst, wire);
  CHECK_OK(flowtally_flow_parse_gather(ETHERNET, frames, captured, NULL, 4, &burst));
  check_burst(&burst, captured);

  uint8_t ring[300 + sizeof TCP4];
  size_t offsets[] = {1, 300, 101, 200};
  for (size_t i = 0; i < 4; i++) memcpy(ring + offsets[i], frames[i], captured[i]);
  CHECK_OK(
      flowtally_flow_parse_burst(ETHERNET, ring, sizeof ring, offsets, captured, wire, 4, &burst));
  check_burst(&burst, wire);
  const size_t beyond[] = {301, SIZE_MAX};
  for (size_t i = 0; i < COUNT_OF(beyond); i++) {
    offsets[1] = beyond[i];
    CHECK_STATUS(
        flowtally_flow_parse_burst(ETHERNET, ring, sizeof ring, offsets, captured, wire, 4, &burst),
        FLOWTALLY_E_INVALID);
  }

  CHECK_OK(flowtally_flow_parse_gather(ETHERNET, NULL, NULL, NULL, 0, &burst));
  CHECK_OK(flowtally_flow_parse_burst(ETHERNET, NULL, 0, NULL, NULL, NULL, 0, &burst));
  CHECK_STATUS(flowtally_flow_parse_gather(NETLINK, frames, captured, wire, 4, &burst),
               FLOWTALLY_E_UNSUPPORTED);
  CHECK_STATUS(flowtally_flow_parse_gather(ETHERNET, frames, NULL, wire, 4, &burst),
               FLOWTALLY_E_INVALID);
  CHECK_STATUS(flowtally_flow_parse_gather(ETHERNET, frames, captured, wire, 4, NULL),
               FLOWTALLY_E_INVALID);
  frames[3] = NULL;
  CHECK_STATUS(flowtally_flow_parse_gather(ETHERNET, frames, captured, wire, 4, &burst),
               FLOWTALLY_E_INVALID);
  CHECK_EQ(burst.n + burst.ipv4.n + burst.ipv6.n, 0);
}

static void the_longest_burst(void) {
  enum { MAX = FLOWTALLY_FLOW_BURST_MAX };
  const void *frames[MAX + 1];
  uint32_t lens[MAX + 1];
  for (size_t i = 0; i <= MAX; i++) frames[i] = UDP6, lens[i] = sizeof UDP6;
  flowtally_flow_burst burst;
  burst.struct_size = sizeof burst;
  CHECK_OK(flowtally_flow_parse_gather(ETHERNET, frames, lens, NULL, MAX, &burst));
  CHECK(burst.ipv6.n == MAX && burst.ipv6.frames[MAX - 1] == MAX - 1);
  CHECK_STATUS(flowtally_flow_parse_gather(ETHERNET, frames, lens, NULL, MAX + 1, &burst),
               FLOWTALLY_E_INVALID);
}

static void tunnels(void) {
  enum { RAW = FLOWTALLY_LINK_RAW_IP, TOO_DEEP = FLOWTALLY_MAX_INNER + 1 };
  /* Ethernet in GRE. */
  uint8_t packet[24 + sizeof TCP4] = {0x45, 0, 0,   0, 0,   0, 0,   0, 64, 47, 0,    0,
                                      203,  0, 113, 1, 203, 0, 113, 2, 0,  0,  0x65, 0x58};
  memcpy(packet + 24, TCP4, sizeof TCP4);
  uint8_t key[FLOWTALLY_IPV6_KEY_LEN];
  size_t len;
  CHECK_OK(flowtally_flow_parse_inner(RAW, 0, packet, sizeof packet, key, sizeof key, &len));
  check_text(key, len, "203.0.113.1:0 -> 203.0.113.2:0 gre");
  CHECK_OK(flowtally_flow_parse_inner(RAW, 1, packet, sizeof packet, key, sizeof key, &len));
  CHECK(len == sizeof TCP4_KEY && memcmp(key, TCP4_KEY, len) == 0);
  CHECK_OK(flowtally_flow_parse_inner(ETHERNET, 1, ARP, sizeof ARP, key, sizeof key, &len));
  CHECK_EQ(len, 0);
  CHECK_STATUS(flowtally_flow_parse_inner(RAW, TOO_DEEP, packet, 1, key, sizeof key, &len),
               FLOWTALLY_E_INVALID);

  const void *frames[] = {packet};
  const size_t offsets[] = {0};
  const uint32_t lens[] = {sizeof packet};
  flowtally_flow_burst burst;
  burst.struct_size = sizeof burst;
  CHECK_OK(flowtally_flow_parse_gather_inner(RAW, 1, frames, lens, NULL, 1, &burst));
  CHECK(burst.ipv4.n == 1 && memcmp(burst.ipv4.keys[0], TCP4_KEY, sizeof TCP4_KEY) == 0);
  CHECK_STATUS(flowtally_flow_parse_gather_inner(RAW, TOO_DEEP, frames, lens, NULL, 1, &burst),
               FLOWTALLY_E_INVALID);
  CHECK_EQ(burst.n, 0);
  CHECK_OK(flowtally_flow_parse_burst_inner(RAW, FLOWTALLY_MAX_INNER, packet, sizeof packet,
                                            offsets, lens, NULL, 1, &burst));
  CHECK(burst.ipv4.n == 1 && memcmp(burst.ipv4.keys[0], TCP4_KEY, sizeof TCP4_KEY) == 0);
  CHECK(burst.ipv4.bytes[0] == sizeof packet && burst.struct_size == sizeof burst);
}

static void parts(void) {
  uint8_t key[FLOWTALLY_IPV6_KEY_LEN];
  size_t len;
  flowtally_flow flow;
  /* Whatever the memory held before, it is one flow. */
  for (int filler = 0x00; filler <= 0xFF; filler += 0xFF) {
    memset(&flow, filler, sizeof flow);
    CHECK_STATUS(flowtally_flow_pack(&flow, key, sizeof key, &len), FLOWTALLY_E_INVALID);
    memcpy(flow.src, TCP4_KEY, 4);
    memcpy(flow.dst, TCP4_KEY + 4, 4);
    flow.src_port = 443, flow.dst_port = 50000, flow.protocol = 6, flow.ip_version = 4;
    CHECK_OK(flowtally_flow_pack(&flow, key, sizeof key, &len));
    CHECK(len == sizeof TCP4_KEY && memcmp(key, TCP4_KEY, len) == 0);
  }
  const flowtally_flow expected = {{192, 0, 2, 1}, {198, 51, 100, 7}, 443, 50000, 6, 4};
  CHECK_OK(flowtally_flow_unpack(key, len, &flow));
  CHECK(memcmp(&flow, &expected, sizeof flow) == 0);

  uint8_t longest[FLOWTALLY_IPV6_KEY_LEN];
  for (size_t i = 0; i < sizeof longest; i++) longest[i] = (uint8_t)(0xD0 + i);
  char text[FLOWTALLY_FLOW_TEXT_LEN];
  CHECK_OK(flowtally_flow_format(longest, sizeof longest, text, sizeof text));
  CHECK_OK(flowtally_flow_unpack(longest, sizeof longest, &flow));
  CHECK_OK(flowtally_flow_pack(&flow, key, sizeof key, &len));
  CHECK(len == sizeof longest && memcmp(key, longest, len) == 0);

  CHECK_STATUS(flowtally_flow_pack(&flow, key, 36, &len), FLOWTALLY_E_TOO_SMALL);
  CHECK_STATUS(flowtally_flow_pack(NULL, key, 37, &len), FLOWTALLY_E_INVALID);
  CHECK_STATUS(flowtally_flow_unpack(key, 14, &flow), FLOWTALLY_E_INVALID);
  CHECK_STATUS(flowtally_flow_unpack(key, 13, NULL), FLOWTALLY_E_INVALID);
  CHECK_STATUS(flowtally_flow_format(key, 14, text, sizeof text), FLOWTALLY_E_INVALID);
  CHECK_STATUS(flowtally_flow_format(key, 13, NULL, 0), FLOWTALLY_E_TOO_SMALL);
}

int main(void) {
  one_frame();
  bursts();
  the_longest_burst();
  tunnels();
  parts();
  return 0;
}
