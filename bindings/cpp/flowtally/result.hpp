// Part of flowtally.hpp: errors, with or without exceptions.
#ifndef FLOWTALLY_RESULT_HPP
#define FLOWTALLY_RESULT_HPP

#include <flowtally.h>

#include <cstdlib>
#include <exception>
#include <utility>

namespace flowtally {

/// Why a call was refused. Only result::value throws it.
struct error : std::exception {
  error(flowtally_status status, const char *cause = nullptr, size_t applied = 0) noexcept
      : code(status), why(cause), done(applied) {}
  const char *what() const noexcept override { return why ? why : flowtally_strerror(code); }

  flowtally_status code;
  const char *why;  ///< A static sentence that names the cause, or null.
  size_t done;      ///< How many keys of a burst were applied before the refused one.
};

/// A value or an error, like std::expected.
template <class T = void>
class result;

template <>
class [[nodiscard]] result<void> {
 public:
  result(flowtally::error outcome) noexcept : error_(outcome) {}
  explicit operator bool() const noexcept { return error_.code == FLOWTALLY_OK; }
  const flowtally::error &error() const noexcept { return error_; }
  /// Throws the error, if there is one. With exceptions off it aborts: test the result first.
  void value() const {
#ifdef __cpp_exceptions
    if (!*this) throw error_;
#else
    if (!*this) std::abort();
#endif
  }

 private:
  flowtally::error error_;
};

template <class T>
class [[nodiscard]] result : public result<> {
 public:
  result(flowtally::error outcome, T held) : result<>(outcome), value_(std::move(held)) {}
  T &value() & { return result<>::value(), value_; }
  const T &value() const & { return result<>::value(), value_; }
  T value() && { return std::move(value()); }
  T *operator->() { return &value(); }
  const T *operator->() const { return &value(); }

 private:
  T value_;
};

}  // namespace flowtally

#endif  // FLOWTALLY_RESULT_HPP
