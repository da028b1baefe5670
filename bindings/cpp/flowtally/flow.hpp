// Part of flowtally.hpp: from frames to keys.
#ifndef FLOWTALLY_FLOW_HPP
#define FLOWTALLY_FLOW_HPP

#include "calls.hpp"

namespace flowtally {

using ipv4_key = std::array<uint8_t, FLOWTALLY_IPV4_KEY_LEN>;
using ipv6_key = std::array<uint8_t, FLOWTALLY_IPV6_KEY_LEN>;

/// The key of a flow of either family, for structures whose Key is `bytes`. Empty: no flow.
class flow_key {
 public:
  flow_key() = default;
  explicit flow_key(const flowtally_group &row) noexcept
      : size_(std::min<uint64_t>(row.key_len, sizeof key_)) {
    std::memcpy(key_, row.key, size_);
  }
  static result<flow_key> parse(uint32_t link_type, bytes frame) noexcept {
    return made(flowtally_flow_parse, link_type, frame.data, frame.size);
  }
  static result<flow_key> parse_inner(uint32_t link_type, uint32_t inner, bytes frame) noexcept {
    return made(flowtally_flow_parse_inner, link_type, inner, frame.data, frame.size);
  }
  static result<flow_key> pack(const flowtally_flow &flow) noexcept {
    return made(flowtally_flow_pack, &flow);
  }
  static result<flowtally_flow> unpack(bytes key) noexcept {
    return detail::fetch(flowtally_flow{}, flowtally_flow_unpack, key.data, key.size);
  }
  static result<std::string> format(bytes key) {
    char text[FLOWTALLY_FLOW_TEXT_LEN];
    return {flowtally_flow_format(key.data, key.size, text, sizeof text), text};
  }
  const uint8_t *data() const noexcept { return key_; }
  size_t size() const noexcept { return size_; }

 private:
  template <class F, class... Args>
  static result<flow_key> made(F function, Args... args) noexcept {
    flow_key out;
    return {function(args..., out.key_, sizeof out.key_, &out.size_), out};
  }
  uint8_t key_[FLOWTALLY_IPV6_KEY_LEN] = {};
  size_t size_ = 0;
};

namespace detail {
inline bool lengths_fit(size_t frames, span<const uint32_t> captured_lens,
                        optional_span<const uint32_t> wire_lens) noexcept {
  return captured_lens.size() == frames && wire_lens.absent_or_of_length(frames);
}
}  // namespace detail

/// The flows of one IP version in a burst. It points into its flow_burst.
template <class Key>
struct flow_batch {
  span<const Key> keys;
  span<const uint64_t> bytes;   ///< Lengths on the wire.
  span<const uint16_t> frames;  ///< Positions among the frames.
};

/// The flows of up to FLOWTALLY_FLOW_BURST_MAX frames. Make one and reuse it.
class flow_burst {
 public:
  /// Without `wire_lens` the frames are whole.
  result<> parse(uint32_t link_type, span<const void *const> frames,
                 span<const uint32_t> captured_lens,
                 optional_span<const uint32_t> wire_lens = {}) noexcept {
    return parse_inner(link_type, 0, frames, captured_lens, wire_lens);
  }
  result<> parse_inner(uint32_t link_type, uint32_t inner, span<const void *const> frames,
                       span<const uint32_t> captured_lens,
                       optional_span<const uint32_t> wire_lens = {}) noexcept {
    size_t n = frames.size();
    flows_.ipv4.n = flows_.ipv6.n = 0;
    if (!detail::lengths_fit(n, captured_lens, wire_lens)) return detail::wrong_length();
    return {flowtally_flow_parse_gather_inner(link_type, inner, frames.data(), captured_lens.data(),
                                              wire_lens.data_or_null(), n, &flows_)};
  }
  /// The same for frames at `offsets` in one buffer, such as a packet ring.
  result<> parse_burst(uint32_t link_type, uint32_t inner, bytes buffer, span<const size_t> offsets,
                       span<const uint32_t> captured_lens,
                       optional_span<const uint32_t> wire_lens = {}) noexcept {
    size_t n = offsets.size();
    flows_.ipv4.n = flows_.ipv6.n = 0;
    if (!detail::lengths_fit(n, captured_lens, wire_lens)) return detail::wrong_length();
    return {flowtally_flow_parse_burst_inner(link_type, inner, buffer.data, buffer.size,
                                             offsets.data(), captured_lens.data(),
                                             wire_lens.data_or_null(), n, &flows_)};
  }
  flow_batch<ipv4_key> ipv4() const noexcept { return view<ipv4_key>(flows_.ipv4); }
  flow_batch<ipv6_key> ipv6() const noexcept { return view<ipv6_key>(flows_.ipv6); }

 private:
  template <class Key, class Batch>
  static flow_batch<Key> view(const Batch &b) noexcept {
    static_assert(sizeof(Key) == sizeof b.keys[0]);
    return {{reinterpret_cast<const Key *>(b.keys), b.n}, {b.bytes, b.n}, {b.frames, b.n}};
  }
  flowtally_flow_burst flows_ = detail::sized<flowtally_flow_burst>();
};

}  // namespace flowtally

#endif  // FLOWTALLY_FLOW_HPP
