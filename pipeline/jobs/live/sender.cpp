#include "pipeline/jobs/live/sender.hpp"

#include <algorithm>
#include <optional>
#include <utility>

#include "pipeline/core/bounded_queue.hpp"
#include "pipeline/core/errors.hpp"
#include "pipeline/jobs/live/clock.hpp"
#include "pipeline/package/hls_segmenter.hpp"
#include "pipeline/storage/file_stream.hpp"
#include "pipeline/storage/recording.hpp"

namespace stretchd::pipeline {
namespace {

// How far a destination may fall behind. Nobody is waiting for a file, so a disk gets more time.
constexpr Nanoseconds kLongestBacklog = 4 * kSecond;
constexpr Nanoseconds kLongestDiskBacklog = 30 * kSecond;
constexpr std::size_t kMaxQueuedBytes = 128 << 20;
/// A peer that hangs up sooner, as one does that refuses the stream key, is called less and less often.
constexpr Nanoseconds kSteadyConnection = 10 * kSecond;

bool is_video(const PacketPtr& packet) { return packet->stream_index == Sender::kVideoStream; }

}  // namespace

Sender::Sender(const OutputChoice& choice, LiveMasters& masters, const RunOptions& options)
    : choice_(choice),
      location_(allowed_location(choice.spec.url, options.access)),
      masters_(masters),
      context_{options, stop_.get_token(), CoreBudget(1), ProgressMeter(1, {}), {}, true},
      state_{.url = choice.spec.url} {}

void Sender::run(const AVFormatContext& model, std::int64_t expected_bits_per_second) {
  rendition_.peak_bits_per_second = expected_bits_per_second;
  Backoff backoff;
  for (bool retry = false;; retry = true) {
    const Nanoseconds began = steady_now();
    try {
      return connect_and_send(model, retry);
    } catch (const Error& error) {
      const std::lock_guard lock(mutex_);
      const bool was_connected = std::exchange(state_.connected, false);
      if (stop_.stop_requested() && !was_connected) return;
      state_.error = stop_.stop_requested() ? "The destination did not take the end of the stream." : error.what();
      const bool unfit = state_.frames == 0 && error.kind().code == kEncodingFailed.code;
      if (unfit || (location_.kind == Location::Kind::standard_stream && !stop_.stop_requested())) throw;
      if (closed_) return;
      if (was_connected && steady_now() - began > kSteadyConnection) backoff.reset();
    }
    if (!sleep_for(backoff.next(), context_.stop)) return;
  }
}

std::unique_ptr<ByteStream> Sender::open_destination() {
  const Access& access = context_.options.access;
  const config::Output& spec = choice_.spec;
  if (choice_.container.name == "hls") {
    return write_live_hls(access, location_.path, spec.overwrite, [this](const HlsPlaylist& playlist) {
      rendition_.peak_bits_per_second = std::max(rendition_.peak_bits_per_second, playlist.peak_bits_per_second());
      masters_.update(choice_.index, rendition_);
    });
  }
  if (location_.kind != Location::Kind::path || is_pipe_or_device(access, location_.path)) {
    return open_destination_stream(location_, {.live = true}, context_.stop);
  }
  const bool replace = spec.overwrite && !context_.options.restarted && state().connections == 0;
  return write_recording(access, location_.path, replace, [this](const std::string& path) {
    const std::lock_guard lock(mutex_);
    state_.url = path;
  });
}

void Sender::connect_and_send(const AVFormatContext& model, bool retry) {
  OutputFile sink(choice_.index, open_destination(), context_.stop);
  Muxer muxer(choice_.container, sink, choice_.index, context_);
  for (const AVStream* stream : streams_of(model)) muxer.add_stream_like(*stream);
  muxer.begin();
  note_connected(retry);

  // A transport stream's receiver may have been listening all along. To any other, a connection is a new film,
  // but renditions must keep to each other's clock.
  const bool same_clock = (choice_.container.name == "mpegts" && location_.kind == Location::Kind::network) ||
                          !choice_.spec.master_playlist.empty();
  std::optional<Nanoseconds> zero;
  const std::int64_t earlier_bytes = state().bytes;
  while (PacketPtr packet = pop()) {
    // Sound comes before the keyframe only at the start of the job.
    if (!zero) zero = same_clock || !is_video(packet) ? 0 : packet->pts;
    packet->pts -= *zero;
    packet->dts -= *zero;
    const int stream = packet->stream_index;
    muxer.write(stream, std::move(packet));
    rendition_.media = sink.rendition().media;
    const std::lock_guard lock(mutex_);
    state_.frames += stream == kVideoStream ? 1 : 0;
    state_.bytes = earlier_bytes + sink.bytes();
  }
  const std::int64_t bytes = muxer.finish();
  const std::lock_guard lock(mutex_);
  state_.bytes = earlier_bytes + bytes;
  state_.connected = false;
}

void Sender::note_connected(bool retry) {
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

void Sender::offer(int stream, PacketPtr packet) {
  packet->stream_index = stream;
  if (packet->dts == AV_NOPTS_VALUE) packet->dts = packet->pts;
  const Nanoseconds longest = location_.kind == Location::Kind::path ? kLongestDiskBacklog : kLongestBacklog;
  const std::lock_guard lock(mutex_);
  if (!queue_.empty() && (packet->dts - queue_.front()->dts > longest || queued_bytes_ > kMaxQueuedBytes)) {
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
  // A rendition waits for the next keyframe that all share, so that their segments stay aligned.
  return std::exchange(keyframe_wanted_, false) && choice_.spec.master_playlist.empty();
}

void Sender::close() {
  std::unique_lock lock(mutex_);
  closed_ = true;
  changed_.notify_all();
  const bool nothing_to_end = !state_.connected && (location_.kind == Location::Kind::network || !state_.error.empty());
  lock.unlock();
  if (nothing_to_end) abort();
}

Sender::State Sender::state() const {
  const std::lock_guard lock(mutex_);
  return state_;
}

}  // namespace stretchd::pipeline
