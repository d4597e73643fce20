#include "service/previews/worker.hpp"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "pipeline/errors.hpp"
#include "service/log/log.hpp"
#include "service/workers/process.hpp"
#include "service/workers/worker.hpp"

namespace stretchd::service::previews {
namespace {

using Clock = std::chrono::steady_clock;

/// How often the memory limit and a stop are looked at. A message is handled as soon as it comes.
constexpr auto kWatchInterval = std::chrono::milliseconds(10);
/// How long the work has to stop by itself before its process is killed.
constexpr auto kStopGrace = std::chrono::milliseconds(500);
/// Bounds what a leak in a codec can add up to.
constexpr int kMaxRequestsPerProcess = 1000;

}  // namespace

Worker::Worker(workers::ProcessSetup setup, int lock_descriptor)
    : setup_(std::move(setup)), lock_descriptor_(lock_descriptor) {
  setup_.previews = true;
}

Worker::~Worker() = default;

void Worker::end_process() { process_.reset(); }

void Worker::prepare() {
  if (process_ && (requests_ >= kMaxRequestsPerProcess || !process_->receive({}))) end_process();
  if (process_) return;
  process_ = std::make_unique<workers::Process>(setup_, lock_descriptor_);
  requests_ = 0;
}

Response Worker::run(const Request& request, const std::stop_token& stop) {
  try {
    prepare();
    ++requests_;
    process_->channel().send(request.to_message());
    return await_response(stop);
  } catch (const Error& error) {
    end_process();
    return Response::of(error);
  } catch (const std::exception& error) {
    end_process();
    return Response::of(Error(workers::kWorkerCrashed, error.what()));
  }
}

/// Throws if the process must not be asked again.
Response Worker::await_response(const std::stop_token& stop) {
  workers::Channel& channel = process_->channel();
  std::optional<Clock::time_point> kill_at;
  std::optional<std::size_t> bytes;
  while (process_->receive(kWatchInterval)) {
    if (const std::optional<config::Json> message = bytes ? std::nullopt : channel.next()) {
      if (message->at("type") == "failed") return {.problem = config::json_text(message->at("problem"))};
      bytes = message->at("bytes").get<std::size_t>();
      if (*bytes > kMaxResponseBytes)
        throw Error(workers::kWorkerCrashed, "The worker announced an answer of a senseless size.");
    }
    if (auto content = bytes ? channel.next_bytes(*bytes) : std::nullopt) return {.content = std::move(*content)};

    if (stop.stop_requested() && !kill_at) {
      channel.send({{"type", "stop"}});
      kill_at = Clock::now() + kStopGrace;
    }
    if (kill_at && Clock::now() > *kill_at) throw Error(kCanceled, "The request was given up.");
    if (!bytes && setup_.memory_bytes > 0 && process_->resident_bytes() > setup_.memory_bytes) {
      throw Error(pipeline::kOutOfMemory, fmt::format("The preview needed more than {} MiB of memory. Ask for a "
                                                      "smaller output, or raise --worker-memory.",
                                                      setup_.memory_bytes >> 20));
    }
  }
  const std::string how = process_->end();
  log::write(log::Level::warning, "preview worker died", {{"ended_by", how}, {"output", process_->last_output()}});
  throw Error(workers::kWorkerCrashed,
              fmt::format("The worker ended with {}. The input may be damaged, or the machine short of "
                          "memory; the daemon's log has the worker's last output.",
                          how));
}

}  // namespace stretchd::service::previews
