#pragma once

#include <memory>
#include <stop_token>

#include "service/previews/request.hpp"
#include "service/workers/process_setup.hpp"

namespace stretchd::service::workers {
class Process;
}

namespace stretchd::service::previews {

/// Puts questions to a sandboxed child process, which it starts when there is need. One thread makes every call.
class Worker {
 public:
  /// For `lock_descriptor`, see DataFolder::worker_lock.
  Worker(workers::ProcessSetup setup, int lock_descriptor);
  ~Worker();

  /// Returns within a second of `stop`. A crash, or a want of memory, is a problem like any other.
  [[nodiscard]] Response run(const Request& request, const std::stop_token& stop);

  /// Ends the process, and so gives back its memory and the input that it holds open.
  void end_process();

 private:
  void prepare();
  [[nodiscard]] Response await_response(const std::stop_token& stop);

  workers::ProcessSetup setup_;
  int lock_descriptor_;
  std::unique_ptr<workers::Process> process_;
  int requests_ = 0;
};

}  // namespace stretchd::service::previews
