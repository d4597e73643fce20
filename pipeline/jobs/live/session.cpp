#include "pipeline/jobs/live/session.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <thread>
#include <utility>

#include "pipeline/core/errors.hpp"
#include "pipeline/core/thread_group.hpp"
#include "pipeline/input/probe.hpp"
#include "pipeline/jobs/live/clock.hpp"
#include "pipeline/storage/errors.hpp"
#include "pipeline/storage/protocol_stream.hpp"

namespace stretchd::pipeline::jobs::live {
namespace {

/// The timeout for the first frame and for each later one. It allows for the longest GOP in common use.
constexpr Nanoseconds kFrameTimeout = 30 * kSecond;
constexpr Nanoseconds kPollInterval = 250 * kMillisecond;
/// Limits how long a listener plays the packets that remain after its publisher has left. Its port is closed meanwhile,
/// and the next publisher may already be trying to connect.
constexpr Nanoseconds kMaxDrainTime = 500 * kMillisecond;
constexpr Nanoseconds kMaxDecoderLag = kSecond;
/// Audio that lags the video by more than this is dropped, rather than delaying the video.
constexpr Nanoseconds kMaxLiveAudioLag = 5 * kSecond;
/// An estimated frame rate outside these limits is an artefact of the input's timestamps.
constexpr double kMinFrameRate = 1;
constexpr double kMaxFrameRate = 120;
constexpr AVRational kDefaultFrameRate{30, 1};

Error no_video_error() {
  return {kUndecodable, fmt::format("The input gave no video for {} seconds.", kFrameTimeout / kSecond), kInputPointer};
}

AVRational plausible_frame_rate(const plan::VideoTiming& timing) {
  const double rate = av_q2d(timing.frame_rate);
  return rate >= kMinFrameRate && rate <= kMaxFrameRate ? timing.frame_rate : kDefaultFrameRate;
}

}  // namespace

bool is_passive(const config::Input& input) {
  const storage::Location location = storage::parse_location(input.url);
  const bool srt_listener = location.scheme == "srt" && location.parameter("mode") == "listener";
  return input.listen || srt_listener || location.scheme == "udp" ||
         location.kind == storage::Location::Kind::standard_stream;
}

Session::Session(const config::Job& job, bool is_first, RunContext& job_context, const std::stop_token& stop)
    : warnings_(job_context.warnings),
      context_(job_context.options, {.stop = stop, .cores = job_context.budget.cores(), .live = true}),
      packets_(context_.stop) {
  const config::Input& input = job.input;
  const std::jthread deadline([this, passive = is_passive(input)](const std::stop_token& opened) {
    if (!passive && sleep_for(kFrameTimeout, opened)) context_.stop_source.request_stop();
  });
  try {
    source_ = std::make_unique<input::FrameSource>(input, context_, input::SourceOptions::for_outputs(job.outputs));
    source_->begin({});
  } catch (const Error&) {
    if (context_.stop.stop_requested() && !stop.stop_requested()) throw no_video_error();
    throw;
  }
  warnings_.add_all(context_.warnings.list());
  audio_ = std::make_unique<LiveAudio>(job.outputs, input::describe_container(source_->demuxer()), is_first, warnings_);
  start_time_ = source_->span().start;
  listens_ = input.listen;
  is_playlist_ = is_format(source_->demuxer().container(), "hls");
  is_real_time_ = storage::parse_location(input.url).kind == storage::Location::Kind::network && !is_playlist_ &&
                  !source_->demuxer().fraction_read();
}

Session::EndReason Session::play(Playout& playout, std::atomic<std::int64_t>& dropped) {
  if (std::optional<VideoFrame> first = source_->take_frame()) {
    playout.begin_session(std::move(*first), plausible_frame_rate(source_->timing()), is_real_time_, context_.stop);
  }
  last_packet_at_ = steady_now();
  std::exception_ptr read_error;
  EndReason reason = EndReason::closed;
  {
    ThreadGroup threads(context_.stop_source);
    threads.start("receive", [&] {
      try {
        read(playout);
      } catch (...) {
        read_error = std::current_exception();  // The packets read so far are still played.
      }
      closed_at_ = steady_now();
      packets_.close();
    });
    reason = decode(playout, dropped);
  }
  if (read_error && reason == EndReason::closed) std::rethrow_exception(read_error);
  return reason;
}

void Session::read(Playout& playout) {
  input::demux::Demuxer& demuxer = source_->packets().demuxer();
  const AVStream& video = demuxer.video();
  const AVCodecID codec = video.codecpar->codec_id;

  Nanoseconds video_time = start_time_;
  int jumps = demuxer.jumps();
  while (PacketPtr packet = demuxer.read()) {
    last_packet_at_ = steady_now();
    if (std::exchange(jumps, demuxer.jumps()) != demuxer.jumps()) playout.record_new_publisher();
    const AVStream& stream = *demuxer.container().streams[packet->stream_index];
    if (&stream == &video) {
      if (video.codecpar->codec_id != codec) return;
      const Nanoseconds timestamp = packet->dts != AV_NOPTS_VALUE ? packet->dts : packet->pts;
      if (timestamp != AV_NOPTS_VALUE) {
        video_time = timestamp;
        playout.record_arrival(video_time - start_time_ - decoder_lag_);
      }
      packet->dts = video_time;
      packets_.push(std::move(packet));
    } else if (stream.codecpar->codec_type == AVMEDIA_TYPE_AUDIO) {
      for (OutputAudio& audio : audio_->decode(stream, *packet)) {
        AVFrame& frame = *audio.frame;
        if (frame.pts < std::max(start_time_, video_time - kMaxLiveAudioLag)) continue;
        frame.pts -= start_time_;
        playout.record_arrival(frame.pts);
        playout.push_audio(std::move(audio));
      }
    }
  }
}

Session::EndReason Session::decode(Playout& playout, std::atomic<std::int64_t>& dropped) {
  Nanoseconds last_frame_at = steady_now();
  Nanoseconds min_lag = kMaxDecoderLag;
  const auto forward_frames = [&](const AVPacket* packet) {
    while (std::optional<VideoFrame> video = source_->take_frame()) {
      if (packet != nullptr) {
        decoder_lag_ = min_lag = std::clamp<Nanoseconds>(packet->dts - start_time_ - video->frame->pts, 0, min_lag);
      }
      playout.push_video(std::move(*video), context_.stop);
      last_frame_at = steady_now();
    }
  };
  forward_frames(nullptr);
  while (!packets_.ended()) {
    if (listens_ && steady_now() - closed_at_ > kMaxDrainTime) return EndReason::closed;
    if (steady_now() - last_frame_at > kFrameTimeout) throw no_video_error();
    const PacketPtr packet = packets_.pop(kPollInterval);
    if (!packet) {
      if (steady_now() - std::max(last_frame_at, last_packet_at_.load()) > storage::kLiveIdleTimeoutSeconds * kSecond) {
        return EndReason::silent;
      }
    } else if (!is_key(*packet) && playout.is_overdue(packet->dts - start_time_) && packets_.holds_keyframe()) {
      dropped += 1 + static_cast<std::int64_t>(packets_.skip_to_keyframe());
    } else {
      source_->feed(packet.get());
      forward_frames(packet.get());
    }
  }
  source_->feed(nullptr);
  forward_frames(nullptr);
  return EndReason::closed;
}

}  // namespace stretchd::pipeline::jobs::live
