#include "pipeline/jobs/live/receiver.hpp"

#include <fmt/core.h>

#include "pipeline/jobs/live/clock.hpp"
#include "pipeline/jobs/live/playlist_snapshot.hpp"
#include "pipeline/jobs/live/session.hpp"
#include "pipeline/storage/errors.hpp"
#include "pipeline/storage/protocol_stream.hpp"

namespace stretchd::pipeline::jobs::live {
namespace {

/// A listener reopens its port quickly, because a publisher that finds it closed may not try again.
constexpr Nanoseconds kMaxListenerBackoff = 400 * kMillisecond;

/// Whether the job itself is at fault, rather than the peer or the network.
bool is_permanent(const Error& error) {
  return error.kind().bad_request || error.kind().code == storage::kInputNotConfined.code;
}

}  // namespace

Receiver::Receiver(config::Job job, Playout& playout, RunContext& context)
    : job_(std::move(job)), playout_(playout), context_(context) {
  job_.input.duration_seconds.reset();  // It limits the job, not each connection.
}

void Receiver::run(const std::stop_token& stop) {
  const bool is_stdin = job_.input.url == "-";
  Backoff backoff = is_passive(job_.input) ? Backoff(kMaxListenerBackoff) : Backoff();
  do {
    const std::int64_t sessions_before = sessions_;
    try {
      connect_and_play(stop);
      if (is_stdin) return playout_.await_shown(stop);
    } catch (const Error& error) {
      if (stop.stop_requested()) return;
      if (is_stdin || (sessions_ == 0 && is_permanent(error))) throw;
      set_error(error.what());
    }
    if (sessions_ != sessions_before) backoff.reset();
  } while (sleep_for(backoff.next(), stop));
}

void Receiver::connect_and_play(const std::stop_token& stop) {
  const auto snapshot = [&] { return playlist_snapshot(job_.input.url, context_.options.access, stop); };
  if (!finished_playlist_.empty() && snapshot() == finished_playlist_) return;
  Session session(job_, sessions_ == 0, context_, stop);
  ++sessions_;
  set_error({});
  finished_playlist_.clear();
  const bool closed = session.play(playout_, dropped_frames_) == Session::EndReason::closed;
  set_error(closed ? "The input ended."
                   : fmt::format("The input was silent for {} seconds.", storage::kLiveIdleTimeoutSeconds));
  if (session.is_playlist()) finished_playlist_ = snapshot();
}

void Receiver::set_error(std::string error) {
  const std::lock_guard lock(mutex_);
  error_ = std::move(error);
}

std::string Receiver::error() const {
  const std::lock_guard lock(mutex_);
  return error_;
}

}  // namespace stretchd::pipeline::jobs::live
