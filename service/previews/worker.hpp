#pragma once

#include <memory>
#include <stop_token>

#include "service/previews/request.hpp"
#include "service/workers/channel.hpp"

namespace stretchd::service {

class Process;

/// Puts questions to a sandboxed child process, which it starts when there is need. One thread makes every call.
class PreviewWorker {
 public:
  /// For `lock_descriptor`, see DataFolder::worker_lock.
  PreviewWorker(WorkerSetup setup, int lock_descriptor);
  ~PreviewWorker();

  /// Returns within a second of `stop`. A crash, or a want of memory, is a problem like any other.
  [[nodiscard]] Answer ask(const Question& question, const std::stop_token& stop);

  /// Ends the process, and so gives back its memory and the input that it holds open.
  void rest();

 private:
  void prepare();
  [[nodiscard]] Answer await_answer(const std::stop_token& stop);

  WorkerSetup setup_;
  int lock_descriptor_;
  std::unique_ptr<Process> process_;
  int questions_ = 0;
};

}  // namespace stretchd::service
