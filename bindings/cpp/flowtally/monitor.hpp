// Part of flowtally.hpp: frames in, answers out.
#ifndef FLOWTALLY_MONITOR_HPP
#define FLOWTALLY_MONITOR_HPP

#include <chrono>

#include "flow.hpp"

namespace flowtally {

/// One row of a view, as flowtally_group describes it.
struct group {
  flow_key key;  ///< Zero outside the view's fields and prefixes.
  uint64_t estimate, packets, bytes, distinct;
};

/// The heaviest groups of several views, interval by interval. Threads with different `writer`
/// numbers add at once, while others read and close intervals.
///
/// `intervals` is how many of the latest closed intervals to cover; 0 is all, and the open one too.
struct monitor : detail::owner<flowtally_monitor, flowtally_monitor_free> {
  using owner::owner;
  using config = flowtally_monitor_config;

  static result<monitor> create(config settings) noexcept {
    settings = detail::sized(settings);
    return detail::adopt<monitor>(flowtally_monitor_new, &settings);
  }
  static result<monitor> load(bytes snapshot, const flowtally_allocator *from = nullptr) noexcept {
    return detail::adopt<monitor>(flowtally_monitor_load, snapshot.data, snapshot.size, from);
  }
  result<std::vector<uint8_t>> save(uint32_t intervals = 0) const {
    return detail::collect<uint8_t>(
        [&](auto... args) { return flowtally_monitor_save(handle(), intervals, args...); });
  }
  result<> merge(const monitor &other) noexcept {
    return detail::explain(flowtally_monitor_merge, handle(), other.handle());
  }
  size_t memory_bytes() const noexcept { return flowtally_monitor_memory_bytes(handle()); }
  /// The probe's name, or "". A copy, so that it may outlive a monitor that was just loaded.
  std::string name() const { return flowtally_monitor_name(handle()); }

  /// Without `wire_lens` the frames are whole.
  result<> add_gather(uint32_t writer, uint32_t link_type, span<const void *const> frames,
                      span<const uint32_t> captured_lens,
                      optional_span<const uint32_t> wire_lens = {}) noexcept {
    size_t n = frames.size();
    if (!detail::lengths_fit(n, captured_lens, wire_lens)) return detail::wrong_length();
    return {flowtally_monitor_add_gather(handle(), writer, link_type, frames.data(),
                                         captured_lens.data(), wire_lens.data_or_null(), n)};
  }
  result<> add_burst(uint32_t writer, uint32_t link_type, bytes buffer, span<const size_t> offsets,
                     span<const uint32_t> captured_lens,
                     optional_span<const uint32_t> wire_lens = {}) noexcept {
    size_t n = offsets.size();
    if (!detail::lengths_fit(n, captured_lens, wire_lens)) return detail::wrong_length();
    return {flowtally_monitor_add_burst(handle(), writer, link_type, buffer.data, buffer.size,
                                        offsets.data(), captured_lens.data(),
                                        wire_lens.data_or_null(), n)};
  }
  result<> add_flows(uint32_t writer, burst<bytes> keys, weights packets, weights octets,
                     optional_span<const uint8_t> tcp_flags = {}) noexcept {
    if (!octets.absent_or_of_length(keys.n) || !tcp_flags.absent_or_of_length(keys.n))
      return detail::wrong_length();
    return detail::apply(keys.n, packets, [&](size_t n, const uint64_t *each, size_t *done) {
      return flowtally_monitor_add_flows(handle(), writer, keys.data, keys.key_len, keys.stride, n,
                                         each, octets.data_or_null(), tcp_flags.data_or_null(),
                                         done);
    });
  }

  /// Tells the time since your clock's epoch, such as `system_clock::now().time_since_epoch()`.
  result<> advance(std::chrono::nanoseconds now) noexcept {
    if (now.count() < 0) return error(FLOWTALLY_E_INVALID, "the time is before its epoch");
    return {flowtally_monitor_advance(handle(), static_cast<uint64_t>(now.count()))};
  }

  result<std::vector<group>> top(uint32_t view, uint32_t intervals = 0,
                                 size_t most = SIZE_MAX) const {
    auto found =
        detail::list<flowtally_group>(most, flowtally_monitor_top, handle(), view, intervals);
    if (!found) return {found.error(), {}};
    std::vector<group> out;
    for (const flowtally_group &g : found.value())
      out.push_back({flow_key(g), g.estimate, g.packets, g.bytes, g.distinct});
    return {FLOWTALLY_OK, std::move(out)};
  }
  result<uint64_t> get(uint32_t view, uint32_t intervals, bytes key) const noexcept {
    return detail::fetch(uint64_t{}, flowtally_monitor_get, handle(), view, intervals, key.data,
                         key.size);
  }
  result<flowtally_view_totals> totals(uint32_t view, uint32_t intervals = 0) const noexcept {
    return detail::fetch(detail::sized<flowtally_view_totals>(), flowtally_monitor_get_totals,
                         handle(), view, intervals);
  }
  result<flowtally_monitor_stats> stats(uint32_t intervals = 0) const noexcept {
    return detail::fetch(detail::sized<flowtally_monitor_stats>(), flowtally_monitor_get_stats,
                         handle(), intervals);
  }
  result<flowtally_view> view(uint32_t number) const noexcept {
    return detail::fetch(detail::sized<flowtally_view>(), flowtally_monitor_get_view, handle(),
                         number);
  }
  /// A group's key as text, such as "dst 192.0.2.0/24".
  result<std::string> format(uint32_t view, bytes key) const {
    char text[FLOWTALLY_VIEW_TEXT_LEN] = "";
    return {flowtally_monitor_format(handle(), view, key.data, key.size, text, sizeof text), text};
  }
};

}  // namespace flowtally

#endif  // FLOWTALLY_MONITOR_HPP
