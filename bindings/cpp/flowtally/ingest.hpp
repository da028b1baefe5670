// Part of flowtally.hpp: many threads, one structure.
#ifndef FLOWTALLY_INGEST_HPP
#define FLOWTALLY_INGEST_HPP

#include "verbs.hpp"

namespace flowtally {
namespace detail {

using ingest_owner = owner<flowtally_ingest, flowtally_ingest_free>;

/// An ingest is freed after its last writer, whichever is destroyed first.
struct ingest_share {
  std::shared_ptr<ingest_owner> shared;
};

/// The share is the first base, and so the last to be destroyed.
struct writer_owner : protected ingest_share, owner<flowtally_writer, flowtally_writer_free> {
  writer_owner() = default;
  writer_owner(writer_owner &&) = default;
  explicit writer_owner(flowtally_writer *adopted, ingest_share of = {}) noexcept
      : ingest_share(std::move(of)), owner(adopted) {}
  writer_owner &operator=(writer_owner &&other) noexcept {
    owner::operator=(std::move(other));
    shared = std::move(other.shared);
    return *this;
  }
};

struct ingest_handle : protected ingest_share {
  ingest_handle() = default;
  ingest_handle(ingest_handle &&) = default;
  ingest_handle &operator=(ingest_handle &&) = default;
  explicit ingest_handle(flowtally_ingest *adopted)
      : ingest_share{std::make_shared<ingest_owner>(ingest_owner(adopted))} {}
  flowtally_ingest *handle() const noexcept { return shared ? shared->handle() : nullptr; }
};

}  // namespace detail

/// Adds to an ingest, from one thread at a time. Destruction flushes, but cannot report a refusal.
template <class Key = bytes>
struct writer : detail::adding<detail::writer_owner, detail::writer_calls, Key> {
  using writer::adding::adding;

  result<> flush() noexcept { return {flowtally_writer_flush(this->handle())}; }
  /// Frees the writer, and returns its last flush.
  result<> close() noexcept {
    flowtally_status status = flowtally_writer_free(this->release());
    this->shared.reset();
    return {status};
  }
};

/// Shares a structure between threads. It ends once it and its writers are destroyed or closed.
template <class Key = bytes>
class ingest : public detail::reading<detail::ingest_handle, detail::ingest_calls, Key> {
 public:
  using ingest::reading::reading;

  result<flowtally::writer<Key>> writer() noexcept {
    flowtally_writer *made = nullptr;
    flowtally_status status = flowtally_ingest_writer(this->handle(), &made);
    return {status, flowtally::writer<Key>(made, {made ? this->shared : nullptr})};
  }
  result<std::vector<entry<Key>>> top(size_t most = SIZE_MAX) const {
    return detail::top<Key>(flowtally_ingest_top, this->handle(), most);
  }
  result<std::vector<uint8_t>> save() const { return snapshot(flowtally_ingest_save); }
  result<std::vector<uint8_t>> close_interval() {
    return snapshot(flowtally_ingest_close_interval);
  }
  result<flowtally_ingest_stats> stats() const noexcept {
    auto empty = detail::sized<flowtally_ingest_stats>();
    return detail::fetch(empty, flowtally_ingest_get_stats, this->handle());
  }
  size_t memory_bytes() const noexcept { return flowtally_ingest_memory_bytes(this->handle()); }
  /// Gives the structure back now, or is E_BUSY if writers are open.
  result<> close() noexcept {
    flowtally_status status = flowtally_ingest_free(this->handle());
    if (status != FLOWTALLY_E_BUSY && this->shared) this->shared->release();
    return {status};
  }

 private:
  template <class F>
  result<std::vector<uint8_t>> snapshot(F function) const {
    return detail::collect<uint8_t>(
        [&](auto... args) { return function(this->handle(), args...); });
  }
};

}  // namespace flowtally

#endif  // FLOWTALLY_INGEST_HPP
