// Part of flowtally.hpp: the members that the structures share.
#ifndef FLOWTALLY_VERBS_HPP
#define FLOWTALLY_VERBS_HPP

#include "calls.hpp"

namespace flowtally {

template <class Key>
class ingest;

namespace detail {

// The C calls of each structure under common names, for the templates below.
// clang-format off
#define FLOWTALLY_VERB(T, verb) static constexpr auto verb##_ = T##_##verb;
#define FLOWTALLY_STRUCTURE(T)                                                            \
  using handle = T; using config = T##_config; using stats = T##_stats;                   \
  FLOWTALLY_VERB(T, new) FLOWTALLY_VERB(T, free) FLOWTALLY_VERB(T, get_stats)             \
  FLOWTALLY_VERB(T, load) FLOWTALLY_VERB(T, save) FLOWTALLY_VERB(T, memory_bytes)         \
  FLOWTALLY_VERB(T, merge) FLOWTALLY_VERB(T, check_merge) FLOWTALLY_VERB(T, clear)
#define FLOWTALLY_ADDING(T) \
  FLOWTALLY_VERB(T, add) FLOWTALLY_VERB(T, add_burst) FLOWTALLY_VERB(T, add_gather)
#define FLOWTALLY_READING(T) FLOWTALLY_VERB(T, get) FLOWTALLY_VERB(T, get_burst)
#define FLOWTALLY_COUNTING(T) FLOWTALLY_STRUCTURE(T) FLOWTALLY_ADDING(T) FLOWTALLY_READING(T)
#define FLOWTALLY_KEYED(T) FLOWTALLY_COUNTING(T) FLOWTALLY_VERB(T, ingest)
#define FLOWTALLY_REMOVABLE(T) FLOWTALLY_KEYED(T) \
  FLOWTALLY_VERB(T, remove) FLOWTALLY_VERB(T, remove_burst)
#define FLOWTALLY_INDEXED(T) FLOWTALLY_STRUCTURE(T) \
  FLOWTALLY_VERB(T, add) FLOWTALLY_VERB(T, add_burst) FLOWTALLY_VERB(T, remove) \
  FLOWTALLY_VERB(T, halve)
struct sketch_calls { FLOWTALLY_REMOVABLE(flowtally_sketch) };
struct histogram_calls { FLOWTALLY_REMOVABLE(flowtally_histogram) };
struct tinytable_calls { FLOWTALLY_REMOVABLE(flowtally_tinytable) };
struct braids_calls { FLOWTALLY_KEYED(flowtally_braids) };
struct topk_calls { FLOWTALLY_COUNTING(flowtally_topk) };
struct pools_calls { FLOWTALLY_INDEXED(flowtally_pools) };
struct ranges_calls { FLOWTALLY_INDEXED(flowtally_ranges) };
struct writer_calls { FLOWTALLY_ADDING(flowtally_writer) };
struct ingest_calls { FLOWTALLY_READING(flowtally_ingest) };
#undef FLOWTALLY_VERB
#undef FLOWTALLY_ADDING
#undef FLOWTALLY_READING
#undef FLOWTALLY_STRUCTURE
#undef FLOWTALLY_COUNTING
#undef FLOWTALLY_KEYED
#undef FLOWTALLY_REMOVABLE
#undef FLOWTALLY_INDEXED
// clang-format on

/// The verbs of every structure.
template <class Self, class C>
struct structure : owner<typename C::handle, C::free_> {
  using structure::owner::owner;
  using config = typename C::config;

  static result<Self> create(config settings) noexcept {
    settings.struct_size = sizeof settings;
    return adopt<Self>(C::new_, &settings);
  }
  static result<Self> load(bytes snapshot, const flowtally_allocator *from = nullptr) noexcept {
    return adopt<Self>(C::load_, snapshot.data, snapshot.size, from);
  }
  result<std::vector<uint8_t>> save() const {
    return collect<uint8_t>([&](auto... args) { return C::save_(this->handle(), args...); });
  }
  /// Its E_MISMATCH names the setting that differs.
  result<> merge(const Self &other) noexcept {
    return naming_mismatch(C::merge_(this->handle(), other.handle()), other);
  }
  result<> check_merge(const Self &other) const noexcept {
    return explain(C::check_merge_, this->handle(), other.handle());
  }
  result<> clear() noexcept { return {C::clear_(this->handle())}; }
  size_t memory_bytes() const noexcept { return C::memory_bytes_(this->handle()); }
  result<typename C::stats> stats() const noexcept {
    return fetch(sized<typename C::stats>(), C::get_stats_, this->handle());
  }

 protected:
  result<> naming_mismatch(flowtally_status status, const Self &other) const noexcept {
    return error(status, status == FLOWTALLY_E_MISMATCH ? check_merge(other).error().why : nullptr);
  }
};

/// The verbs of the structures that count integers.
template <class Self, class C>
struct indexed : structure<Self, C> {
  using indexed::structure::structure;

  result<> add(uint64_t at, uint64_t weight = 1) noexcept {
    return {C::add_(this->handle(), at, weight)};
  }
  result<> add_burst(span<const uint64_t> at, weights each = {}) noexcept {
    return detail::apply(at.size(), each, C::add_burst_, this->handle(), at.data());
  }
  result<> remove(uint64_t at, uint64_t weight = 1) noexcept {
    return {C::remove_(this->handle(), at, weight)};
  }
  result<> halve() noexcept { return {C::halve_(this->handle())}; }
};

/// Adding keys, for the structures and for writers.
template <class Base, class C, class Key>
struct adding : Base {
  using Base::Base;

  result<> add(const Key &key, uint64_t weight = 1) noexcept {
    return {C::add_(this->handle(), bytes(key).data, bytes(key).size, weight)};
  }
  result<> add_burst(burst<Key> keys, weights each = {}) noexcept {
    return detail::apply(keys.n, each, C::add_burst_, this->handle(), keys.data, keys.key_len,
                         keys.stride);
  }
  template <class R>
  result<> add_gather(const R &pointers, weights each = {}) noexcept {
    burst<Key> keys(element<R>{}, 0, std::size(pointers));
    return detail::apply(keys.n, each, C::add_gather_, this->handle(),
                         reinterpret_cast<const void *const *>(std::data(pointers)), keys.key_len);
  }
};

/// Reading counts, for the structures and for an ingest.
template <class Base, class C, class Key>
struct reading : Base {
  using Base::Base;

  result<uint64_t> get(const Key &key) const noexcept {
    return fetch(uint64_t{}, C::get_, this->handle(), bytes(key).data, bytes(key).size);
  }
  result<> get_burst(burst<Key> keys, span<uint64_t> counts) const noexcept {
    if (counts.size() != keys.n) return wrong_length();
    return {
        C::get_burst_(this->handle(), keys.data, keys.key_len, keys.stride, keys.n, counts.data())};
  }
};

/// The verbs of the structures that count keys.
template <class Self, class C, class Key>
struct counting : reading<adding<structure<Self, C>, C, Key>, C, Key> {
  static_assert(is_key<Key> || std::is_same_v<Key, bytes>,
                "a key must hold no padding, float or pointer");
  using counting::reading::reading;
};

/// The verbs of those that an ingest can share. Braids cannot remove.
template <class Self, class C, class Key>
struct keyed : counting<Self, C, Key> {
  using keyed::counting::counting;

  /// Lends the structure to many threads. Its own calls are E_BUSY until the ingest ends.
  result<flowtally::ingest<Key>> ingest(flowtally_ingest_config settings = {}) {
    settings = sized(settings);
    return adopt<flowtally::ingest<Key>>(C::ingest_, this->handle(), &settings);
  }
  result<> remove(const Key &key, uint64_t weight = 1) noexcept {
    return {C::remove_(this->handle(), bytes(key).data, bytes(key).size, weight)};
  }
  result<> remove_burst(burst<Key> keys, weights each = {}) noexcept {
    return detail::apply(keys.n, each, C::remove_burst_, this->handle(), keys.data, keys.key_len,
                         keys.stride);
  }
};

}  // namespace detail

}  // namespace flowtally

#endif  // FLOWTALLY_VERBS_HPP
