// flowtally for C++17 and later. SPDX-License-Identifier: MIT OR Apache-2.0
//
// Each member is the call of the same name in flowtally.h, which gives its errors and its rules
// for threads. Configs and stats are the C structs, and struct_size is set for you.
#ifndef FLOWTALLY_HPP
#define FLOWTALLY_HPP

#include <flowtally.h>

#include "flowtally/flow.hpp"
#include "flowtally/histogram.hpp"
#include "flowtally/ingest.hpp"
#include "flowtally/monitor.hpp"
#include "flowtally/verbs.hpp"

namespace flowtally {

/// A seed that strangers cannot guess.
inline result<uint64_t> random_seed() noexcept {
  return detail::fetch(uint64_t{}, flowtally_random_seed);
}

/// An array of exact counters.
struct pools : detail::indexed<pools, detail::pools_calls> {
  using indexed::indexed;

  result<> set(uint64_t at, uint64_t count) noexcept {
    return {flowtally_pools_set(handle(), at, count)};
  }
  result<uint64_t> get(uint64_t at) const noexcept {
    return detail::fetch(uint64_t{}, flowtally_pools_get, handle(), at);
  }
  result<> remove_burst(span<const uint64_t> at, weights each = {}) noexcept {
    return detail::apply(at.size(), each, flowtally_pools_remove_burst, handle(), at.data());
  }
  result<> set_burst(span<const uint64_t> at, span<const uint64_t> counts) noexcept {
    if (counts.size() != at.size()) return detail::wrong_length();
    return detail::apply(at.size(), counts, flowtally_pools_set_burst, handle(), at.data());
  }
  result<> get_burst(span<const uint64_t> at, span<uint64_t> counts) const noexcept {
    if (counts.size() != at.size()) return detail::wrong_length();
    return {flowtally_pools_get_burst(handle(), at.data(), at.size(), counts.data())};
  }
};

/// Sums, quantiles and heavy prefixes of integer keys.
struct ranges : detail::indexed<ranges, detail::ranges_calls> {
  using indexed::indexed;

  result<uint64_t> sum(uint64_t first, uint64_t last) const noexcept {
    return detail::fetch(uint64_t{}, flowtally_ranges_sum, handle(), first, last);
  }
  result<uint64_t> quantile(double share) const noexcept {
    return detail::fetch(uint64_t{}, flowtally_ranges_quantile, handle(), share);
  }
  result<std::vector<flowtally_prefix>> heavy_prefixes(uint32_t length, uint64_t min_count) const {
    return detail::collect<flowtally_prefix>([&](auto... args) {
      return flowtally_ranges_heavy_prefixes(handle(), length, min_count, args...);
    });
  }
};

/// The heaviest keys in fixed memory. A typed Key sets max_key_len.
template <class Key = bytes>
struct topk : detail::counting<topk<Key>, detail::topk_calls, Key> {
  using topk::counting::counting;

  static result<topk> create(flowtally_topk_config settings) noexcept {
    if (is_key<Key>) settings.max_key_len = sizeof(Key);
    return topk::counting::create(settings);
  }
  result<std::vector<entry<Key>>> top(size_t most = SIZE_MAX) const {
    return detail::top<Key>(flowtally_topk_top, this->handle(), most);
  }
  result<> halve() noexcept { return {flowtally_topk_halve(this->handle())}; }
};

/// Estimates for every key, and a list of the heaviest, in fixed memory.
template <class Key = bytes>
struct sketch : detail::keyed<sketch<Key>, detail::sketch_calls, Key> {
  using sketch::keyed::keyed;

  result<> add_bulk(burst<Key> keys, weights each = {}, flowtally_bulk_config settings = {}) {
    settings = detail::sized(settings);
    const char *why = nullptr;
    auto add = [&](auto... args) { return flowtally_sketch_add_bulk(args..., &why); };
    auto outcome = detail::apply(keys.n, each, add, this->handle(), &settings, keys.data,
                                 keys.key_len, keys.stride);
    return why ? error(outcome.error().code, why, outcome.error().done) : outcome;
  }
  result<std::vector<entry<Key>>> top(size_t most = SIZE_MAX) const {
    return detail::top<Key>(flowtally_sketch_top, this->handle(), most);
  }
  result<int64_t> get_signed(const Key &key) const noexcept {
    bytes k(key);
    return detail::fetch(int64_t{}, flowtally_sketch_get_signed, this->handle(), k.data, k.size);
  }
  result<double> inner_product(const sketch &other) const noexcept {
    return detail::fetch(0.0, flowtally_sketch_inner_product, this->handle(), other.handle());
  }
  result<> subtract(const sketch &other) noexcept {
    return this->naming_mismatch(flowtally_sketch_subtract(this->handle(), other.handle()), other);
  }
  result<> halve() noexcept { return {flowtally_sketch_halve(this->handle())}; }
};

/// Membership and counts with removal, without the keys.
template <class Key = bytes>
struct tinytable : detail::keyed<tinytable<Key>, detail::tinytable_calls, Key> {
  using tinytable::keyed::keyed;

  result<> set_max_shift(uint64_t cells) noexcept {
    return {flowtally_tinytable_set_max_shift(this->handle(), cells)};
  }
  result<uint64_t> fetch_add(const Key &key, uint64_t weight = 1) noexcept {
    return one(flowtally_tinytable_fetch_add, key, weight);
  }
  result<uint64_t> add_if_absent(const Key &key, uint64_t weight = 1) noexcept {
    return one(flowtally_tinytable_add_if_absent, key, weight);
  }
  result<> fetch_add_burst(burst<Key> keys, weights each, span<uint64_t> previous) noexcept {
    return many(flowtally_tinytable_fetch_add_burst, keys, each, previous);
  }
  result<> add_if_absent_burst(burst<Key> keys, weights each, span<uint64_t> previous) noexcept {
    return many(flowtally_tinytable_add_if_absent_burst, keys, each, previous);
  }
  template <class R>
  result<> fetch_add_gather(const R &pointers, weights each, span<uint64_t> previous) noexcept {
    return gather(flowtally_tinytable_fetch_add_gather, pointers, each, previous);
  }
  template <class R>
  result<> add_if_absent_gather(const R &pointers, weights each, span<uint64_t> previous) noexcept {
    return gather(flowtally_tinytable_add_if_absent_gather, pointers, each, previous);
  }

 private:
  template <class F, class R>
  result<> gather(F function, const R &pointers, weights each, span<uint64_t> previous) noexcept {
    auto by_pointer = [&](auto table, const void *, size_t key_len, size_t, auto... rest) {
      return function(table, reinterpret_cast<const void *const *>(std::data(pointers)), key_len,
                      rest...);
    };
    return many(by_pointer, {detail::element<R>{}, 0, std::size(pointers)}, each, previous);
  }
  template <class F>
  result<uint64_t> one(F function, bytes key, uint64_t weight) noexcept {
    return detail::fetch(uint64_t{}, function, this->handle(), key.data, key.size, weight);
  }
  template <class F>
  result<> many(F function, burst<Key> k, weights each, span<uint64_t> previous) noexcept {
    if (previous.size() != k.n) return detail::wrong_length();
    return detail::apply(k.n, each, [&](size_t n, const uint64_t *w, size_t *done) {
      return function(this->handle(), k.data, k.key_len, k.stride, n, w, previous.data(), done);
    });
  }
};

/// Every count in a few bits, exact once the keys are given back.
template <class Key = bytes>
struct braids : detail::keyed<braids<Key>, detail::braids_calls, Key> {
  using braids::keyed::keyed;

  /// Returns `settings` with layers for flows whose sizes are spread like the sample's.
  static result<flowtally_braids_config> plan(flowtally_braids_config settings,
                                              span<const uint64_t> sample) noexcept {
    const char *why = nullptr;
    settings.struct_size = sizeof settings;
    flowtally_status status = flowtally_braids_plan(&settings, sample.data(), sample.size(), &why);
    return {{status, why}, settings};
  }
  /// The last two are optional, and those of flowtally_braids_decode_mixed.
  result<> decode(burst<Key> labels, span<uint64_t> lower, span<uint64_t> upper,
                  optional_span<const size_t> key_lens = {},
                  optional_span<const uint8_t> may_be_zero = {}) const {
    size_t n = labels.n;
    if (lower.size() != n || upper.size() != n || !key_lens.absent_or_of_length(n) ||
        !may_be_zero.absent_or_of_length(n))
      return detail::wrong_length();
    return {flowtally_braids_decode_mixed(this->handle(), labels.data, labels.key_len,
                                          labels.stride, n, key_lens.data_or_null(),
                                          may_be_zero.data_or_null(), lower.data(), upper.data())};
  }
  void remove() = delete;
  void remove_burst() = delete;
};

}  // namespace flowtally

#endif  // FLOWTALLY_HPP
