#include "service/previews/worker.hpp"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "pipeline/core/errors.hpp"
#include "service/log/log.hpp"
#include "service/workers/worker.hpp"

namespace stretchd::service::previews {
namespace {

using Status = workers::Supervisor::Status;

constexpr auto kPollInterval = std::chrono::milliseconds(10);
constexpr auto kStopGrace = std::chrono::milliseconds(500);
constexpr int kMaxRequestsPerProcess = 1000;

/// There is no stall timeout, because the HTTP route gives each request a deadline and stops it then.
workers::SupervisorOptions supervisor_options(workers::ProcessOptions process) {
  process.setup.previews = true;
  return {.process = std::move(process),
          .poll_interval = kPollInterval,
          .stop_grace = kStopGrace,
          .max_requests_per_process = kMaxRequestsPerProcess};
}

/// Reads one response: a problem document, or a size and then that many bytes.
class ResponseReader {
 public:
  /// Returns true once the response is complete. Throws if the process breaks the protocol.
  bool read(workers::Exchange& exchange) {
    if (!size_) {
      const std::optional<config::Json> message = exchange.next_message();
      if (!message) return false;
      if (message->at("type") == "failed") {
        response_.problem = config::json_text(message->at("problem"));
        return true;
      }
      size_ = message->at("bytes").get<std::size_t>();
      if (*size_ > kMaxResponseBytes) {
        throw Error(workers::kWorkerCrashed, "The worker announced a response that is too large.");
      }
      exchange.lift_memory_limit();  // The work is done, and only its transfer remains.
    }
    std::optional<std::string> content = exchange.next_bytes(*size_);
    if (!content) return false;
    response_.content = std::move(*content);
    return true;
  }

  [[nodiscard]] Response take() { return std::move(response_); }

 private:
  std::optional<std::size_t> size_;
  Response response_;
};

}  // namespace

Worker::Worker(const workers::ProcessOptions& options)
    : memory_bytes_(options.setup.memory_bytes), supervisor_(supervisor_options(options)) {}

Response Worker::run(const Request& request, const std::stop_token& stop) {
  try {
    ResponseReader reader;
    const workers::Supervisor::Result result = supervisor_.run(
        request.to_message(), [&](workers::Exchange& exchange) { return reader.read(exchange); }, stop);
    if (result.status == Status::died) {
      log::write(log::Level::warning, "preview worker died",
                 {{"ended_by", result.exit.cause}, {"output", result.exit.last_output}});
    }
    return result.status == Status::completed ? reader.take() : Response::of(error_of(result));
  } catch (const Error& error) {
    return Response::of(error);
  } catch (const std::exception& error) {
    return Response::of(Error(workers::kWorkerCrashed, error.what()));
  }
}

Error Worker::error_of(const workers::Supervisor::Result& result) const {
  if (result.status == Status::killed) return {kCanceled, "The request was given up."};
  if (result.status == Status::out_of_memory) {
    return {pipeline::kOutOfMemory, fmt::format("The preview needed more than {} MiB of memory. Ask for a "
                                                "smaller output, or raise --worker-memory.",
                                                memory_bytes_ >> 20)};
  }
  return result.exit.error();
}

}  // namespace stretchd::service::previews
