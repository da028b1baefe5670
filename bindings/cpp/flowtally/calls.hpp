// Part of flowtally.hpp: from the conventions of the C calls to results.
#ifndef FLOWTALLY_CALLS_HPP
#define FLOWTALLY_CALLS_HPP

#include <algorithm>
#include <cstring>
#include <vector>

#include "keys.hpp"
#include "result.hpp"

namespace flowtally {

namespace detail {

inline error wrong_length() noexcept {
  return {FLOWTALLY_E_INVALID, "the ranges differ in length"};
}

template <class Struct>
Struct sized(Struct value = {}) noexcept {
  value.struct_size = sizeof value;
  return value;
}

/// Calls `function(args..., &out)`.
template <class T, class F, class... Args>
result<T> fetch(T out, F function, Args... args) noexcept {
  flowtally_status status = function(args..., &out);
  return {status, out};
}

/// Calls `function(args..., &why)`.
template <class F, class... Args>
result<> explain(F function, Args... args) noexcept {
  const char *why = nullptr;
  flowtally_status status = function(args..., &why);
  return error(status, why);
}

/// Calls `function(args..., n, weights, &done)`.
template <class F, class... Args>
result<> apply(size_t n, weights each, F function, Args... args) noexcept {
  if (!each.absent_or_of_length(n)) return wrong_length();
  size_t done = 0;
  flowtally_status status = function(args..., n, each.data_or_null(), &done);
  return error(status, nullptr, done);
}

/// Calls `function(buffer, capacity, &needed)` until the buffer is large enough.
template <class T, class F>
result<std::vector<T>> collect(F function) {
  std::vector<T> out;
  size_t needed = 0;
  flowtally_status status;
  do {
    status = function(out.data(), out.size(), &needed);
    // What other threads add to can outgrow one guess after another, so a second has room to spare.
    bool again = status == FLOWTALLY_E_TOO_SMALL && !out.empty();
    out.resize(again ? 2 * needed : needed);
  } while (status == FLOWTALLY_E_TOO_SMALL);
  return {status, std::move(out)};
}

template <class Key>
entry<Key> make_entry(const uint8_t *key, size_t key_len, uint64_t count, uint64_t at_least) {
  entry<Key> made{{}, count, at_least};
  if constexpr (std::is_same_v<Key, bytes>) {
    made.key.assign(key, key + key_len);
  } else {
    std::memcpy(static_cast<void *>(&made.key), key, sizeof(Key));
  }
  return made;
}

/// Calls `function(args..., rows, row_size, capacity, &n)` with more and more room, so that `most`
/// can be any number.
template <class Row, class F, class... Args>
result<std::vector<Row>> list(size_t most, F function, Args... args) {
  std::vector<Row> rows;
  size_t n = 0;
  while (n == rows.size() && n < most) {
    rows.resize(std::min(most, std::max<size_t>(16 * n, 1024)));
    if (auto status = function(args..., rows.data(), sizeof(Row), rows.size(), &n))
      return {status, {}};
  }
  rows.resize(n);
  return {FLOWTALLY_OK, std::move(rows)};
}

/// Calls a _top function, and gives its keys their type.
template <class Key, class F, class Handle>
result<std::vector<entry<Key>>> top(F function, const Handle *handle, size_t most) {
  auto found = list<flowtally_entry>(most, function, handle);
  if (!found) return {found.error(), {}};
  std::vector<entry<Key>> out;
  for (const flowtally_entry &e : found.value()) {
    if (is_key<Key> && e.key_len != sizeof(Key)) return {FLOWTALLY_E_MISMATCH, {}};
    out.push_back(make_entry<Key>(e.key, e.key_len, e.count, e.at_least));
  }
  return {FLOWTALLY_OK, std::move(out)};
}

/// Owns a handle. It moves and does not copy; once moved from, its calls are E_INVALID.
template <class Handle, auto Free>
class owner {
 public:
  explicit owner(Handle *adopted = nullptr) noexcept : handle_(adopted) {}
  Handle *handle() noexcept { return handle_.get(); }
  const Handle *handle() const noexcept { return handle_.get(); }
  Handle *release() noexcept { return handle_.release(); }

 private:
  struct deleter {
    void operator()(Handle *owned) const noexcept { Free(owned); }
  };
  std::unique_ptr<Handle, deleter> handle_;
};

/// Calls `function(args..., &handle, &why)`, and gives the handle to a new Owner.
template <class Owner, class F, class... Args>
result<Owner> adopt(F function, Args... args) {
  decltype(Owner().handle()) handle = nullptr;
  const char *why = nullptr;
  flowtally_status status = function(args..., &handle, &why);
  return {{status, why}, Owner(handle)};
}

}  // namespace detail

}  // namespace flowtally

#endif  // FLOWTALLY_CALLS_HPP
