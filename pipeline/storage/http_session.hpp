#pragma once

#include <memory>

namespace stretchd::pipeline::storage {

/// The cookies and open connections that the requests for one input share, such as those for a playlist and its
/// segments. It costs nothing until a request uses it. One thread at a time may use it.
class HttpSession {
 public:
  /// libcurl's share handle. Throws Error.
  [[nodiscard]] void* share_handle();

 private:
  std::shared_ptr<void> share_;
};

}  // namespace stretchd::pipeline::storage
