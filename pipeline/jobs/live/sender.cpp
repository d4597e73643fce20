#include "pipeline/jobs/live/sender.hpp"

#include <algorithm>
#include <optional>
#include <utility>

#include "pipeline/core/errors.hpp"
#include "pipeline/jobs/live/clock.hpp"
#include "pipeline/package/hls_segmenter.hpp"

namespace stretchd::pipeline::jobs::live {
namespace {

// How far a destination may fall behind. Nobody watches a recording live, so a disk gets more time.
constexpr Nanoseconds kMaxBacklog = 4 * kSecond;
constexpr Nanoseconds kMaxDiskBacklog = 30 * kSecond;
constexpr std::size_t kMaxQueuedBytes = 128 << 20;
/// The backoff is reset only after a connection has lasted this long. A peer that disconnects sooner, for example
/// because it rejects the stream key, is retried less and less often.
constexpr Nanoseconds kMinStableConnection = 10 * kSecond;

bool is_video(const PacketPtr& packet) { return packet->stream_index == codec::PacketSink::kVideoStream; }

}  // namespace

Sender::Sender(const plan::OutputPlan& output, package::LiveMasterPlaylists& masters, const RunOptions& options)
    : output_(output),
      location_(storage::allowed_location(output.spec.url, options.access)),
      masters_(masters),
      context_(options, {.cores = 1, .live = true}),
      state_{.url = output.spec.url} {}

int Sender::add_stream(codec::OutputStream stream) {
  streams_.push_back(std::move(stream));
  return static_cast<int>(streams_.size()) - 1;
}

void Sender::run(std::int64_t expected_bits_per_second) {
  expected_bits_per_second_ = expected_bits_per_second;
  Backoff backoff;
  for (bool retry = false;; retry = true) {
    const Nanoseconds began = steady_now();
    try {
      return connect_and_send(retry);
    } catch (const Error& error) {
      const std::lock_guard lock(mutex_);
      const bool was_connected = std::exchange(state_.connected, false);
      if (context_.stop.stop_requested() && !was_connected) return;
      state_.error =
          context_.stop.stop_requested() ? "The destination did not take the end of the stream." : error.what();
      const bool cannot_mux = state_.frames == 0 && error.kind().code == kEncodingFailed.code;
      if (cannot_mux ||
          (location_.kind == storage::Location::Kind::standard_stream && !context_.stop.stop_requested())) {
        throw;
      }
      if (closed_) return;
      if (was_connected && steady_now() - began > kMinStableConnection) backoff.reset();
    }
    if (!sleep_for(backoff.next(), context_.stop)) return;
  }
}

/// Each connection gets a container of its own, from its header to its trailer.
std::unique_ptr<package::Packager> Sender::connect() {
  const Access& access = context_.options.access;
  const config::Output& spec = output_.spec;
  if (storage::is_hls(spec)) {
    const auto update_master = [this](const package::Rendition& rendition) {
      masters_.update(output_.index,
                      {rendition.media, std::max(expected_bits_per_second_, rendition.peak_bits_per_second)});
    };
    return std::make_unique<package::HlsSegmenter>(output_, package::live_hls_writer(spec.url, access, spec.overwrite),
                                                   package::Metadata(), context_, update_master);
  }
  storage::RecordOptions options{.overwrite =
                                     spec.overwrite && !context_.options.restarted && state().connections == 0};
  options.on_named = [this](const std::string& path) {
    const std::lock_guard lock(mutex_);
    state_.url = path;
  };
  return std::make_unique<package::Muxer>(
      output_, storage::storage_for(spec.url, access)->record(spec.url, std::move(options), context_.stop),
      package::Metadata(), context_);
}

void Sender::connect_and_send(bool retry) {
  const std::unique_ptr<package::Packager> packager = connect();
  for (const codec::OutputStream& stream : streams_) packager->add_stream(stream);
  packager->begin();
  mark_connected(retry);

  // Timestamps restart at zero for each connection, with two exceptions. The receiver of an MPEG-TS stream may have
  // been listening all along, and the renditions of an ABR ladder must stay on a common clock.
  const bool keep_timestamps =
      (output_.container->name == "mpegts" && location_.kind == storage::Location::Kind::network) ||
      !output_.spec.master_playlist.empty();
  std::optional<Nanoseconds> start_time;
  const std::int64_t earlier_bytes = state().bytes;
  while (PacketPtr packet = pop()) {
    // Audio precedes the first keyframe only at the start of the job.
    if (!start_time) start_time = keep_timestamps || !is_video(packet) ? 0 : packet->pts;
    packet->pts -= *start_time;
    packet->dts -= *start_time;
    const int stream = packet->stream_index;
    packager->write(stream, std::move(packet));

    const std::lock_guard lock(mutex_);
    state_.frames += stream == kVideoStream ? 1 : 0;
    state_.bytes = earlier_bytes + packager->bytes();
  }
  packager->finish();
  const std::lock_guard lock(mutex_);
  state_.bytes = earlier_bytes + packager->bytes();
  state_.connected = false;
}

void Sender::mark_connected(bool retry) {
  const std::lock_guard lock(mutex_);
  if (retry) discard_queue();
  keyframe_wanted_ = awaiting_keyframe_;
  overflowed_ = false;
  state_.connected = true;
  state_.error.clear();
  ++state_.connections;
}

void Sender::discard_queue() {
  queue_.clear();
  queued_bytes_ = 0;
  awaiting_keyframe_ = true;
}

void Sender::write(int stream, PacketPtr packet) {
  packet->stream_index = stream;
  if (packet->dts == AV_NOPTS_VALUE) packet->dts = packet->pts;
  const Nanoseconds max_backlog = location_.kind == storage::Location::Kind::path ? kMaxDiskBacklog : kMaxBacklog;
  const std::lock_guard lock(mutex_);
  if (!queue_.empty() && (packet->dts - queue_.front()->dts > max_backlog || queued_bytes_ > kMaxQueuedBytes)) {
    keyframe_wanted_ = overflowed_ = state_.connected;
    if (overflowed_) state_.dropped_frames += std::count_if(queue_.begin(), queue_.end(), is_video);
    discard_queue();
  }
  if (awaiting_keyframe_ && is_video(packet) && is_key(*packet)) {
    awaiting_keyframe_ = keyframe_wanted_ = overflowed_ = false;
    keyframe_time_ = packet->pts;
  }
  if (overflowed_ && is_video(packet)) ++state_.dropped_frames;
  if (awaiting_keyframe_ || packet->pts < keyframe_time_) return;
  queued_bytes_ += packet->size;
  queue_.push_back(std::move(packet));
  changed_.notify_all();
}

PacketPtr Sender::pop() {
  std::unique_lock lock(mutex_);
  changed_.wait(lock, context_.stop, [this] { return closed_ || !queue_.empty(); });
  throw_if_stopped(context_.stop);
  if (queue_.empty()) return nullptr;
  PacketPtr packet = std::move(queue_.front());
  queue_.pop_front();
  queued_bytes_ -= packet->size;
  return packet;
}

bool Sender::take_keyframe_request() {
  const std::lock_guard lock(mutex_);
  // A rendition of an ABR ladder waits for the next shared keyframe, so that the segments stay aligned.
  return std::exchange(keyframe_wanted_, false) && output_.spec.master_playlist.empty();
}

void Sender::finish() {
  std::unique_lock lock(mutex_);
  closed_ = true;
  changed_.notify_all();
  const bool nothing_to_finalize =
      !state_.connected && (location_.kind == storage::Location::Kind::network || !state_.error.empty());
  lock.unlock();
  if (nothing_to_finalize) abort();
}

Sender::State Sender::state() const {
  const std::lock_guard lock(mutex_);
  return state_;
}

}  // namespace stretchd::pipeline::jobs::live
