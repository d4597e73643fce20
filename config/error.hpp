#pragma once

#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>

namespace stretchd {

/// One kind of failure. Each layer declares the kinds that it raises as constants of this type.
struct ErrorKind {
  std::string_view code;   ///< Stable, in snake_case; docs/errors.md lists them all.
  std::string_view title;  ///< The same for every error of the kind.
  int status;              ///< The HTTP status of its problem document.
  bool bad_request;        ///< The job document or command line is at fault: exit code 2 rather than 1.
  bool retryable = false;  ///< The same request may succeed later, with nothing changed by its sender.
};

/// The only error type outside `gpu/`. The command line turns it into an exit status, and the API into an RFC 9457
/// problem document.
class Error : public std::runtime_error {
 public:
  /// `detail` names the cause and what to change; `pointer` is the JSON pointer of the field at fault, if any.
  Error(const ErrorKind& kind, const std::string& detail, std::string pointer = {})
      : std::runtime_error(detail), kind_(kind), pointer_(std::move(pointer)), retryable_(kind.retryable) {}

  [[nodiscard]] const ErrorKind& kind() const { return kind_; }
  [[nodiscard]] const std::string& pointer() const { return pointer_; }
  [[nodiscard]] bool retryable() const { return retryable_; }
  /// The HTTP status with which another server answered; 0 if none did.
  [[nodiscard]] int peer_status() const { return peer_status_; }

  // Each of these returns a copy with one thing changed.
  [[nodiscard]] Error with_detail(const std::string& detail) const {
    return Error(kind_, detail, pointer_).with_peer(peer_status_, retryable_);
  }
  [[nodiscard]] Error with_pointer(std::string pointer) const {
    return Error(kind_, what(), std::move(pointer)).with_peer(peer_status_, retryable_);
  }
  /// What a peer answered, and whether asking it again can help.
  [[nodiscard]] Error with_peer(int status, bool retryable) const {
    Error copy = *this;
    copy.peer_status_ = status;
    copy.retryable_ = retryable;
    return copy;
  }

 private:
  ErrorKind kind_;
  std::string pointer_;
  bool retryable_;
  int peer_status_ = 0;
};

inline constexpr ErrorKind kInvalidValue{"invalid_value", "A value is not allowed", 400, true};
inline constexpr ErrorKind kCanceled{"canceled", "The job was canceled", 409, false};
inline constexpr ErrorKind kInternalError{"internal_error", "Internal error", 500, false};

}  // namespace stretchd
