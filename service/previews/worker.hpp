#pragma once

#include <cstdint>
#include <stop_token>

#include "service/previews/request.hpp"
#include "service/workers/supervisor.hpp"

namespace stretchd::service::previews {

/// Runs plans and previews in a sandboxed child process, which it starts on demand. One thread must make every call.
class Worker {
 public:
  explicit Worker(const workers::ProcessOptions& options);

  /// Returns within a second of `stop`. Every failure, including a crash, is returned as a problem document.
  [[nodiscard]] Response run(const Request& request, const std::stop_token& stop);

  /// Ends the process, which frees its memory and closes the input that it has open.
  void end_process() { supervisor_.end_process(); }

 private:
  [[nodiscard]] Error error_of(const workers::Supervisor::Result& result) const;

  std::int64_t memory_bytes_;
  workers::Supervisor supervisor_;
};

}  // namespace stretchd::service::previews
