// Part of flowtally.hpp: the histogram, and the ways to go through its keys.
#ifndef FLOWTALLY_HISTOGRAM_HPP
#define FLOWTALLY_HISTOGRAM_HPP

#include "verbs.hpp"

namespace flowtally {

/// One pass over a histogram, which must outlive it and stay unchanged.
template <class Key>
class listing {
 public:
  struct iterator {
    using iterator_category = std::input_iterator_tag;
    using value_type = entry<Key>;
    using difference_type = std::ptrdiff_t;
    using pointer = void;
    using reference = value_type;
    value_type operator*() const {
      uint64_t count = from->counts_[from->at_];
      size_t len = from->key_len_;
      return detail::make_entry<Key>(&from->keys_[from->at_ * len], len, count, count);
    }
    iterator &operator++() noexcept {
      if (++from->at_ == from->n_ && !from->refill()) from = nullptr;
      return *this;
    }
    void operator++(int) noexcept { ++*this; }
    bool operator==(iterator other) const noexcept { return from == other.from; }
    bool operator!=(iterator other) const noexcept { return from != other.from; }
    listing *from = nullptr;
  };

  listing(const flowtally_histogram *table, size_t key_len) noexcept
      : table_(table), key_len_(key_len) {
    refill();
  }
  iterator begin() noexcept { return {at_ < n_ ? this : nullptr}; }
  iterator end() noexcept { return {}; }
  /// The error that ended the pass early, if any did.
  result<> status() const noexcept { return {status_}; }

 private:
  bool refill() noexcept {
    at_ = n_ = 0;
    status_ = flowtally_histogram_next(table_, &cursor_, keys_, key_len_, counts_, chunk, &n_);
    return n_ != 0;
  }
  static constexpr size_t chunk = 64;
  const flowtally_histogram *table_;
  size_t key_len_, at_, n_;
  flowtally_status status_;
  uint64_t cursor_ = 0, counts_[chunk] = {};
  uint8_t keys_[chunk * FLOWTALLY_MAX_KEY_LEN] = {};
};

namespace detail {

/// Calls `should_drop` from C. An exception must not cross the library, so it is held until the
/// sweep returns, and the keys from that one on are kept.
template <class Key, class F>
struct picker {
  static int pick(void *context, const void *key, size_t key_len, uint64_t count) noexcept {
    picker &self = *static_cast<picker *>(context);
    if (is_key<Key> && key_len != sizeof(Key)) self.mistyped = true;
    if (self.mistyped || self.thrown) return 0;
    auto ask = [&] {
      return self.should_drop(
                 make_entry<Key>(static_cast<const uint8_t *>(key), key_len, count, count))
                 ? 1
                 : 0;
    };
#ifdef __cpp_exceptions
    try {
      return ask();
    } catch (...) {
      self.thrown = std::current_exception();
      return 0;
    }
#else
    return ask();
#endif
  }

  F &should_drop;
  bool mistyped = false;
  std::exception_ptr thrown = nullptr;
};

}  // namespace detail

/// Every key with its exact count. A typed Key sets key_len.
template <class Key = bytes>
struct histogram : detail::keyed<histogram<Key>, detail::histogram_calls, Key> {
  using histogram::keyed::keyed;

  static result<histogram> create(flowtally_histogram_config settings) noexcept {
    if (is_key<Key>) settings.key_len = sizeof(Key);
    return histogram::keyed::create(settings);
  }
  result<std::vector<entry<Key>>> top(size_t most = SIZE_MAX) const {
    return detail::top<Key>(flowtally_histogram_top, this->handle(), most);
  }
  result<listing<Key>> entries() const noexcept {
    auto now = this->stats();
    listing<Key> all(this->handle(), is_key<Key> || !now ? sizeof(Key) : now->key_len);
    return {all.status().error(), all};
  }
  /// Shows each key to `should_drop(const entry<Key> &)`, and removes it if that returns true.
  template <class F>
  result<> sweep(F &&should_drop) {
    uint64_t cursor = 0;
    return sweep_part(cursor, UINT64_MAX, should_drop);
  }
  /// The same for some buckets. Start with a cursor of 0; it is 0 again when the pass is over.
  template <class F>
  result<> sweep_part(uint64_t &cursor, uint64_t buckets, F &&should_drop) {
    detail::picker<Key, F> picker{should_drop};
    auto status = flowtally_histogram_sweep(this->handle(), &cursor, buckets, picker.pick, &picker);
    if (picker.thrown) std::rethrow_exception(picker.thrown);
    return {picker.mistyped ? FLOWTALLY_E_MISMATCH : status};
  }
};

}  // namespace flowtally

#endif  // FLOWTALLY_HISTOGRAM_HPP
