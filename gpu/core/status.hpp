#pragma once

#include <cstdint>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>

namespace stretchd::gpu {

/// Direct3D's and DXGI's HRESULT values.
enum class HResult : std::uint32_t {
  ok = 0,                            ///< D3D_OK
  invalid_call = 0x8876086c,         ///< D3DERR_INVALIDCALL
  not_available = 0x8876086a,        ///< D3DERR_NOTAVAILABLE
  device_lost = 0x88760868,          ///< D3DERR_DEVICELOST
  out_of_video_memory = 0x8876017c,  ///< D3DERR_OUTOFVIDEOMEMORY
  out_of_memory = 0x8007000e,        ///< E_OUTOFMEMORY
  dxgi_invalid_call = 0x887a0001,    ///< DXGI_ERROR_INVALID_CALL
};

/// What a call came to. A refusal names the rule that was broken.
struct [[nodiscard]] Status {
  HResult code = HResult::ok;
  std::string_view rule;    ///< A stable name, such as "same_surface". Static storage.
  std::string_view detail;  ///< The rule in a sentence. Static storage.

  [[nodiscard]] constexpr bool ok() const { return code == HResult::ok; }
  /// Throws InvalidCall for either invalid-call code, and DeviceError for any other failure.
  void check() const;
};

class DeviceError : public std::runtime_error {
 public:
  explicit DeviceError(const Status& status) : DeviceError(status, std::string(status.detail)) {}
  DeviceError(const Status& status, const std::string& message) : std::runtime_error(message), status_(status) {}
  [[nodiscard]] const Status& status() const { return status_; }

 private:
  Status status_;
};

/// Managed DirectX's InvalidCallException.
class InvalidCall : public DeviceError {
 public:
  using DeviceError::DeviceError;
};

inline void Status::check() const {
  if (code == HResult::invalid_call || code == HResult::dxgi_invalid_call) throw InvalidCall(*this);
  if (!ok()) throw DeviceError(*this);
}

/// A value, or why there is none.
template <class T>
class [[nodiscard]] Result {
 public:
  Result(T value) : value_(std::move(value)) {}
  Result(const Status& failure) : status_(failure) {}

  [[nodiscard]] bool ok() const { return status_.ok(); }
  [[nodiscard]] const Status& status() const { return status_; }
  /// Throws as Status::check does.
  T value() && {
    status_.check();
    return std::move(value_);
  }
  const T& value() const& {
    status_.check();
    return value_;
  }

 private:
  T value_{};
  Status status_;
};

}  // namespace stretchd::gpu
