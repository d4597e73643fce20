#pragma once

#include <chrono>
#include <functional>
#include <memory>
#include <optional>
#include <stop_token>
#include <string>

#include "config/error.hpp"
#include "config/json.hpp"
#include "service/workers/process_setup.hpp"

namespace stretchd::service::workers {

class Channel;
class Process;

struct SupervisorOptions {
  ProcessOptions process;
  /// How often the limits and the stop token are checked. Messages are handled as soon as they arrive.
  std::chrono::milliseconds poll_interval{0};
  /// How long a request has to stop by itself before the process is killed.
  std::chrono::milliseconds stop_grace{0};
  /// How long the process may send no message. Absent for no limit.
  std::optional<std::chrono::duration<double>> stall_timeout;
  /// The process is replaced after this many requests, which bounds what a leak in a codec can add up to.
  int max_requests_per_process = 1;
};

/// What is known about a process that died by itself.
struct ProcessExit {
  std::string cause;        ///< Such as "signal 11 (Segmentation fault)".
  std::string last_output;  ///< The end of its standard output and standard error.

  /// The kWorkerCrashed error to show to a client.
  [[nodiscard]] Error error() const;
};

/// The conversation with the process about one request. The request's handler reads and replies through it.
class Exchange {
 public:
  /// The next message that has arrived whole, if any. Throws Error if it is malformed.
  [[nodiscard]] std::optional<config::Json> next_message();
  /// The next `count` raw bytes, once they have all arrived.
  [[nodiscard]] std::optional<std::string> next_bytes(std::size_t count);
  void send(const config::Json& message);

  /// Tells the process to stop, and starts the grace period after which it is killed. Further calls do nothing.
  void request_stop();
  [[nodiscard]] bool stopping() const { return kill_at_.has_value(); }

  /// From now on the caller's stop token has no effect.
  void ignore_stop_token() { honours_stop_token_ = false; }
  /// From now on the process is not killed for its use of memory.
  void lift_memory_limit() { limits_memory_ = false; }
  /// Restarts the stall timer, after a handler has kept the process waiting.
  void reset_stall_timer() { last_message_at_ = Clock::now(); }

 private:
  friend class Supervisor;
  using Clock = std::chrono::steady_clock;

  Exchange(Channel& channel, std::chrono::milliseconds stop_grace) : channel_(channel), stop_grace_(stop_grace) {}

  Channel& channel_;
  std::chrono::milliseconds stop_grace_;
  Clock::time_point last_message_at_ = Clock::now();
  std::optional<Clock::time_point> kill_at_;
  bool acknowledged_ = false;
  bool honours_stop_token_ = true;
  bool limits_memory_ = true;
};

/// Runs requests, one at a time, in a sandboxed child process. It starts the process, holds it to the limits on time
/// and memory, and kills and reaps it. Tasks and previews both run this way, and differ in their options and handlers.
/// One thread must make every call, because the process dies with the thread that started it.
class Supervisor {
 public:
  /// How a request ended. After anything but `completed`, the process is gone.
  enum class Status {
    completed,      ///< The handler returned true.
    killed,         ///< The process was told to stop, and did not within the grace period.
    stalled,        ///< It sent no message within the stall timeout.
    out_of_memory,  ///< Its resident memory exceeded ProcessSetup::memory_bytes.
    died,           ///< It crashed or exited.
  };

  struct Result {
    Status status = Status::completed;
    bool stop_requested = false;  ///< The process had been told to stop.
    ProcessExit exit;             ///< Filled in unless it completed.
  };

  /// Consumes what has arrived, which may be nothing, and returns whether the request is complete.
  using Handler = std::function<bool(Exchange&)>;

  explicit Supervisor(SupervisorOptions options);
  ~Supervisor();

  /// Sees to it that there is a process which has confined itself and can serve a request, unless `stop` is set first.
  /// Throws kOutOfResources if none can be started.
  void prepare(const std::stop_token& stop);
  /// Kills and reaps the process, if there is one.
  void end_process();

  /// Sends `request`, and calls `handler` from its acknowledgement until it ends. If the process does not acknowledge
  /// the request, a new one gets it. Throws kOutOfResources if none does. An exception from the handler ends the
  /// process and is passed on.
  [[nodiscard]] Result run(config::Json request, const Handler& handler, const std::stop_token& stop);

 private:
  void drop_unusable_process();
  [[nodiscard]] bool read_acknowledgement(Exchange& exchange) const;
  [[nodiscard]] Status watch(Exchange& exchange, const Handler& handler, const std::stop_token& stop);
  [[nodiscard]] std::optional<Status> check_limits(const Exchange& exchange) const;
  [[nodiscard]] ProcessExit reap();

  SupervisorOptions options_;
  std::unique_ptr<Process> process_;
  int requests_ = 0;  ///< How many the current process has been given.
};

}  // namespace stretchd::service::workers
