// Part of flowtally.hpp: typed keys, and ranges of them.
#ifndef FLOWTALLY_KEYS_HPP
#define FLOWTALLY_KEYS_HPP

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <iterator>
#include <memory>
#include <string>
#include <type_traits>
#include <typeindex>

namespace flowtally {

/// A view of an array, vector or other contiguous range, like std::span.
template <class T>
struct span {
  span() = default;
  span(T *start, size_t length) noexcept : data_(start), size_(length) {}
  template <class R, class E = std::remove_pointer_t<decltype(std::data(std::declval<R &>()))>,
            class = std::enable_if_t<std::is_convertible_v<E (*)[], T (*)[]>>>
  span(R &&range) noexcept : span(std::data(range), std::size(range)) {}
  T *data() const noexcept { return data_; }
  size_t size() const noexcept { return size_; }
  T *begin() const noexcept { return data_; }
  T *end() const noexcept { return data_ + size_; }

 private:
  T *data_ = nullptr;
  size_t size_ = 0;
};

/// A span that can be left out, with `{}`. An empty range is not left out: it has length 0.
template <class T>
class optional_span {
 public:
  optional_span() = default;
  optional_span(T *start, size_t length) noexcept : range_(start, length), given_(true) {}
  template <class R, class = std::enable_if_t<std::is_convertible_v<R, span<T>>>>
  optional_span(R &&range) noexcept : range_(range), given_(true) {}
  bool absent_or_of_length(size_t n) const noexcept { return !given_ || range_.size() == n; }
  T *data_or_null() const noexcept { return range_.data(); }

 private:
  span<T> range_;
  bool given_ = false;
};

namespace detail {
template <class R>
using element =
    std::remove_cv_t<std::remove_pointer_t<decltype(std::data(std::declval<const R &>()))>>;

template <template <class> class Trait, class T, class = void>
inline constexpr bool has = false;
template <template <class> class Trait, class T>
inline constexpr bool has<Trait, T, std::void_t<Trait<T>>> = true;
template <class T>
inline constexpr bool is_range = has<element, T>;
template <class T>
using iterator_category = typename std::iterator_traits<T>::iterator_category;
template <class T>
using dereference = decltype(std::declval<T &>().operator*());
template <class T>
using arrow = decltype(std::declval<T &>().operator->());
template <class T>
using alternatives = decltype(std::declval<T &>().valueless_by_exception());

/// Whether the bytes of T hold an address, or may be left over from another value.
template <class T>
inline constexpr bool is_indirect =
    std::is_pointer_v<T> || std::is_member_pointer_v<T> || std::is_same_v<T, std::type_index> ||
    is_range<T> || has<iterator_category, T> || has<dereference, T> || has<arrow, T> ||
    has<alternatives, T>;
template <class T>
inline constexpr bool is_indirect<std::reference_wrapper<T>> = true;
}  // namespace detail

/// Whether equal values of T have equal bytes: no padding or floats, and not a pointer, iterator,
/// view or the like.
template <class T>
inline constexpr bool is_key =
    std::has_unique_object_representations_v<T> && !detail::is_indirect<std::remove_cv_t<T>>;
template <class T, size_t N>
inline constexpr bool is_key<std::array<T, N>> = is_key<T> &&N != 0;
template <class T, size_t N>
inline constexpr bool is_key<T[N]> = is_key<T>;

/// A view of bytes. As a structure's Key it admits any length: a key, a string or a range of keys.
struct bytes {
  bytes(const void *start, size_t length) noexcept : data(start), size(length) {}
  template <class T>
  bytes(const T &key) noexcept : bytes(std::addressof(key), sizeof key) {
    static_assert(!std::is_same_v<std::decay_t<T>, char *>, "say std::string_view(text)");
    if constexpr (detail::is_range<T>) {
      static_assert(is_key<detail::element<T>>, "a key must hold no padding, float or pointer");
      *this = bytes(std::data(key), std::size(key) * sizeof(detail::element<T>));
    } else {
      static_assert(is_key<T>, "a key must hold no padding, float or pointer");
    }
  }
  const void *data;
  size_t size;
};
template <>
inline constexpr bool is_key<bytes> = false;

/// The keys of a burst: a contiguous range of keys, or {records, &record::key}.
template <class Key>
struct burst {
  template <class R, class K = detail::element<R>>
  burst(const R &keys) noexcept : burst(std::data(keys), sizeof(K), std::size(keys)) {}
  template <class R, class K>
  burst(const R &records, K detail::element<R>::*key) noexcept
      : burst(std::size(records) ? &(std::data(records)->*key) : nullptr,
              sizeof(detail::element<R>), std::size(records)) {}
  template <class K>
  burst(const K *first, size_t bytes_apart, size_t count) noexcept
      : data(first), key_len(sizeof(K)), stride(bytes_apart), n(count) {
    static_assert(is_key<K>, "a key must hold no padding, float or pointer");
    static_assert(std::is_same_v<K, Key> || std::is_same_v<Key, bytes>, "not this key type");
  }
  const void *data;
  size_t key_len, stride, n;
};

/// One for each key of a burst. Left out: 1 each.
using weights = optional_span<const uint64_t>;

/// A key that a structure gives back, with its count and a sure lower bound.
template <class Key>
struct entry {
  std::conditional_t<std::is_same_v<Key, bytes>, std::string, Key> key;
  uint64_t count, at_least;
};

}  // namespace flowtally

#endif  // FLOWTALLY_KEYS_HPP
