#include "pipeline/jobs/live/session.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <thread>
#include <utility>

#include "pipeline/core/errors.hpp"
#include "pipeline/core/thread_group.hpp"
#include "pipeline/input/decode/live_audio_decoder.hpp"
#include "pipeline/jobs/live/clock.hpp"
#include "pipeline/storage/errors.hpp"
#include "pipeline/storage/protocol_stream.hpp"

namespace stretchd::pipeline::jobs::live {
namespace {

/// For the first picture, or the next. It leaves time for the longest usual wait for a keyframe.
constexpr Nanoseconds kLongestWithoutPicture = 30 * kSecond;
constexpr Nanoseconds kSilenceCheck = 250 * kMillisecond;
/// A listener's port is closed while it plays what its last publisher left, and the next may be trying already.
constexpr Nanoseconds kLongestRunOut = 500 * kMillisecond;
constexpr Nanoseconds kLongestDecoderLag = kSecond;
/// The picture is not held back for sound that is further behind it.
constexpr Nanoseconds kWorstInterleaving = 5 * kSecond;
/// A guess at the input's rate that lies outside these is an artefact of its timestamps.
constexpr double kLowestRate = 1;
constexpr double kHighestRate = 120;
constexpr AVRational kUsualRate{30, 1};

Error no_picture() {
  return {kUndecodable, fmt::format("The input gave no picture for {} seconds.", kLongestWithoutPicture / kSecond),
          kInputPointer};
}

AVRational likely_rate(const plan::VideoTiming& timing) {
  const double rate = av_q2d(timing.frame_rate);
  return rate >= kLowestRate && rate <= kHighestRate ? timing.frame_rate : kUsualRate;
}

}  // namespace

bool is_passive(const config::Input& input) {
  const storage::Location location = storage::parse_location(input.url);
  const bool srt_listener = location.scheme == "srt" && location.parameter("mode") == "listener";
  return input.listen || srt_listener || location.scheme == "udp" ||
         location.kind == storage::Location::Kind::standard_stream;
}

Session::Session(const config::Input& input, RunContext& job, const std::stop_token& stop)
    : warnings_(job.warnings),
      context_(job.options, {.stop = stop, .cores = job.budget.cores(), .live = true}),
      packets_(context_.stop) {
  const std::jthread deadline([this, passive = is_passive(input)](const std::stop_token& opened) {
    if (!passive && sleep_for(kLongestWithoutPicture, opened)) context_.stop_source.request_stop();
  });
  try {
    source_ = std::make_unique<input::FrameSource>(input, context_);
    source_->begin({});
  } catch (const Error&) {
    if (context_.stop.stop_requested() && !stop.stop_requested()) throw no_picture();
    throw;
  }
  warnings_.add_all(context_.warnings.list());
  zero_ = source_->span().start;
  listens_ = input.listen;
  is_playlist_ = is_format(source_->demuxer().container(), "hls");
  comes_in_real_time_ = storage::parse_location(input.url).kind == storage::Location::Kind::network && !is_playlist_ &&
                        !source_->demuxer().fraction_read();
}

Session::Ending Session::play(Playout& playout, std::atomic<std::int64_t>& dropped) {
  if (std::optional<VideoFrame> first = source_->take_frame()) {
    playout.begin_session(std::move(*first), likely_rate(source_->timing()), comes_in_real_time_, context_.stop);
  }
  heard_at_ = steady_now();
  std::exception_ptr broken;
  Ending ending = Ending::closed;
  {
    ThreadGroup threads(context_.stop_source);
    threads.start("receive", [&] {
      try {
        read(playout);
      } catch (...) {
        broken = std::current_exception();  // What was read before is still shown.
      }
      closed_at_ = steady_now();
      packets_.close();
    });
    ending = decode(playout, dropped);
  }
  if (broken && ending == Ending::closed) std::rethrow_exception(broken);
  return ending;
}

void Session::read(Playout& playout) {
  input::demux::Demuxer& demuxer = source_->packets().demuxer();
  const AVStream& video = demuxer.video();
  const AVCodecID codec = video.codecpar->codec_id;
  input::decode::LiveAudioDecoder audio(warnings_);
  Nanoseconds video_time = zero_;
  int jumps = demuxer.jumps();
  while (PacketPtr packet = demuxer.read()) {
    heard_at_ = steady_now();
    if (std::exchange(jumps, demuxer.jumps()) != demuxer.jumps()) playout.note_new_sender();
    const AVStream& stream = *demuxer.container().streams[packet->stream_index];
    if (&stream == &video) {
      if (video.codecpar->codec_id != codec) return;
      const Nanoseconds stamp = packet->dts != AV_NOPTS_VALUE ? packet->dts : packet->pts;
      if (stamp != AV_NOPTS_VALUE) {
        video_time = stamp;
        playout.note_arrival(video_time - zero_ - decoder_lag_);
      }
      packet->dts = video_time;
      packets_.push(std::move(packet));
    } else if (stream.codecpar->codec_type == AVMEDIA_TYPE_AUDIO) {
      for (FramePtr& frame : audio.decode(stream, *packet)) {
        if (frame->pts < std::max(zero_, video_time - kWorstInterleaving)) continue;
        frame->pts -= zero_;
        playout.note_arrival(frame->pts);
        playout.push_audio(std::move(frame));
      }
    }
  }
}

Session::Ending Session::decode(Playout& playout, std::atomic<std::int64_t>& dropped) {
  Nanoseconds pictured_at = steady_now();
  Nanoseconds least_lag = kLongestDecoderLag;
  const auto hand_on = [&](const AVPacket* packet) {
    while (std::optional<VideoFrame> picture = source_->take_frame()) {
      if (packet != nullptr) {
        decoder_lag_ = least_lag = std::clamp<Nanoseconds>(packet->dts - zero_ - picture->frame->pts, 0, least_lag);
      }
      playout.push_picture(std::move(*picture), context_.stop);
      pictured_at = steady_now();
    }
  };
  hand_on(nullptr);
  while (!packets_.ended()) {
    if (listens_ && steady_now() - closed_at_ > kLongestRunOut) return Ending::closed;
    if (steady_now() - pictured_at > kLongestWithoutPicture) throw no_picture();
    const PacketPtr packet = packets_.pop(kSilenceCheck);
    if (!packet) {
      if (steady_now() - std::max(pictured_at, heard_at_.load()) > storage::kLiveSilenceSeconds * kSecond)
        return Ending::silent;
    } else if (!is_key(*packet) && playout.is_overdue(packet->dts - zero_) && packets_.holds_keyframe()) {
      dropped += 1 + static_cast<std::int64_t>(packets_.skip_to_keyframe());
    } else {
      source_->feed(packet.get());
      hand_on(packet.get());
    }
  }
  source_->feed(nullptr);
  hand_on(nullptr);
  return Ending::closed;
}

}  // namespace stretchd::pipeline::jobs::live
