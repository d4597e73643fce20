#include "pipeline/encode/video_track.hpp"

extern "C" {
#include <libavutil/imgutils.h>
#include <libavutil/opt.h>
}
#include <fmt/core.h>

#include <utility>

#include "pipeline/codec/encoder_traits.hpp"
#include "pipeline/core/color_tags.hpp"
#include "pipeline/core/compat.hpp"
#include "pipeline/core/libav_log.hpp"
#include "pipeline/core/pixel_format.hpp"
#include "pipeline/core/shortage.hpp"
#include "pipeline/encode/encoder_options.hpp"

namespace stretchd::pipeline::encode {
namespace {

std::string encoder_name(const plan::VideoPlan& plan) { return fmt::format("The {} encoder", plan.encoder->name); }

/// Some encoders do not fail cleanly if a thread cannot be started: x265 and SVT-AV1 hang, rav1e aborts, and x264
/// leaves its other threads running. For those, this is a little more than they start.
int threads_to_require(const AVCodecContext& encoder, int cores) {
  switch (codec::encoder_traits(*encoder.codec).family) {
    case codec::EncoderFamily::x264: return encoder.thread_count > 1 ? encoder.thread_count * 3 / 2 + 3 : 0;
    case codec::EncoderFamily::x265:
    case codec::EncoderFamily::rav1e: return cores + 8;
    case codec::EncoderFamily::svt_av1: return cores > 1 ? 112 + 2 * cores : 20;
    default: return 0;
  }
}

}  // namespace

VideoTrack::VideoTrack(const plan::OutputPlan& output, const plan::StreamInfo& input, codec::PacketSink& sink,
                       RunContext& context)
    : output_(output), plan_(output.video), sink_(sink), context_(context), converter_(rows()) {
  open_encoder();
  parameters_ = parameters_of(*encoder_);
  sink_.add_stream({.parameters = parameters_,
                    .time_base = plan_.time_base,
                    .disposition = AV_DISPOSITION_DEFAULT,
                    .tags = input.tags,
                    .input_name = input.name(),
                    .frame_rate = plan_.frame_rate,
                    .hdr = plan_.hdr,
                    .projection = plan_.projection});
}

VideoTrack::~VideoTrack() {
  if (last_pts_ || !codec::encoder_traits(*plan_.encoder).hangs_if_closed_unused) return;
  const FramePtr blank(av_frame_alloc());
  if (!blank) return;
  blank->format = encoder_->pix_fmt;
  blank->width = encoder_->width;
  blank->height = encoder_->height;
  blank->pts = 0;
  if (av_frame_get_buffer(blank.get(), 0) < 0) return;
  std::fill_n(blank->buf[0]->data, blank->buf[0]->size, 0);
  avcodec_send_frame(encoder_.get(), blank.get());
}

void VideoTrack::open_encoder() {
  const bool restarts = encoder_ != nullptr;
  encoder_.reset(allocated(avcodec_alloc_context3(plan_.encoder)));
  AVCodecContext& encoder = *encoder_;
  encoder.width = plan_.framing.size().width;
  encoder.height = plan_.framing.size().height;
  encoder.pix_fmt = plan_.pixel_format;
  encoder.sample_aspect_ratio = {1, 1};
  encoder.field_order = AV_FIELD_PROGRESSIVE;
  encoder.time_base = plan_.time_base;
  encoder.framerate = plan_.frame_rate;
  if (!codec::encoder_traits(*plan_.encoder).reads_frame_rate) set_ticks_per_frame(encoder);
  encoder.color_primaries = plan_.colors.primaries;
  encoder.color_trc = plan_.colors.transfer;
  encoder.colorspace = traits_of(plan_.pixel_format).rgb ? AVCOL_SPC_RGB : matrix_tag(plan_.colors);
  encoder.color_range = range_tag(plan_.colors.space.range);
  encoder.chroma_sample_location = siting_tag(plan_.colors.space.siting);
  if (output_.container->needs_global_headers()) encoder.flags |= AV_CODEC_FLAG_GLOBAL_HEADER;

  Dictionary options;
  set_encoder_options(encoder, options, output_.spec.video, plan_,
                      output_.container->is_raw() ? 1 : context_.budget.cores());
  carries_captions_ = av_opt_find(&encoder, "a53cc", nullptr, 0, AV_OPT_SEARCH_CHILDREN) != nullptr;
  if (carries_captions_) options.set("a53cc", "1");
  // A restart takes the threads that its predecessor has just given up, and must be quick: SVT-AV1 rebuilds tables that
  // all its instances share, and crashes another that has got as far as using them.
  if (!restarts) require_threads(threads_to_require(encoder, context_.budget.cores()));
  clear_logged_errors();
  if (const int result = avcodec_open2(&encoder, plan_.encoder, options.address()); result < 0) {
    throw_if_shortage(result);
    throw encoding_error(output_.index,
                         fmt::format("Starting the {} encoder at {}x{} in {}", plan_.encoder->name, encoder.width,
                                     encoder.height, name_of(plan_.pixel_format)),
                         result);
  }
}

void VideoTrack::write(FramePtr frame) {
  if (!carries_captions_ && av_frame_get_side_data(frame.get(), AV_FRAME_DATA_A53_CC) != nullptr) {
    context_.warnings.add(fmt::format("The closed captions were dropped: the {} encoder cannot carry them; h264 can.",
                                      plan_.encoder->name));
  }
  if (format_of(*frame) != plan_.pixel_format) {
    frame = converter_.convert(*frame, plan_.colors.space, plan_.pixel_format);
    frame->format = plan_.pixel_format;
  }
  if (output_.container->is_raw()) return write_raw(*frame);
  force_keyframe_on_grid(*frame);
  set_timing_and_color_tags(*frame);
  if (frame->pict_type == AV_PICTURE_TYPE_I) {
    const std::int64_t count = std::exchange(frames_since_keyframe_, 0);
    const bool is_natural_keyframe = count == 0 || count == encoder_->gop_size;
    if (!is_natural_keyframe && !makes_keyframes_on_request(output_.spec.video, plan_)) restart_encoder();
  }
  ++frames_since_keyframe_;
  send(frame.get());
  while (receive()) {
  }
}

/// The packet shares the frame's memory, whose rows and planes are packed.
void VideoTrack::write_raw(const AVFrame& frame) {
  PacketPtr packet = make_packet();
  packet->buf = allocated(av_buffer_ref(frame.buf[0]));
  packet->data = frame.data[0];
  packet->size = must(av_image_get_buffer_size(format_of(frame), frame.width, frame.height, 1));
  packet->pts = packet->dts = frame.pts;
  sink_.write(codec::PacketSink::kVideoStream, std::move(packet));
  ++frames_written_;
}

void VideoTrack::force_keyframe_on_grid(AVFrame& frame) {
  if (!plan_.keyframes) return;
  const std::int64_t period = plan_.keyframes->period_at(frame.pts);
  if (std::exchange(keyframe_period_, period) != period) frame.pict_type = AV_PICTURE_TYPE_I;
}

void VideoTrack::restart_encoder() {
  send(nullptr);
  while (receive()) context_.progress.heartbeat();
  open_encoder();
}

std::int64_t VideoTrack::end_last_frame(std::int64_t next_pts) {
  if (!last_pts_) return next_pts;
  next_pts = std::max(next_pts, *last_pts_ + 1);
  // An input's frame durations may be in decoding order or only nominal, so use the distance to the next frame.
  if (const auto last = durations_.find(*last_pts_); last != durations_.end()) last->second = next_pts - *last_pts_;
  return next_pts;
}

void VideoTrack::end_before(Nanoseconds next_frame_time) {
  end_last_frame(to_ticks(next_frame_time, plan_.time_base));
  continues_in_next_chunk_ = true;
}

void VideoTrack::set_timing_and_color_tags(AVFrame& frame) {
  frame.pts = to_ticks(frame.pts, plan_.time_base);
  set_duration(frame, std::max<std::int64_t>(1, to_ticks(duration_of(frame), plan_.time_base)));
  frame.pts = end_last_frame(frame.pts);
  last_pts_ = frame.pts;
  durations_[frame.pts] = last_duration_ = duration_of(frame);

  frame.sample_aspect_ratio = {1, 1};
  frame.color_primaries = encoder_->color_primaries;
  frame.color_trc = encoder_->color_trc;
  frame.colorspace = encoder_->colorspace;
  frame.color_range = encoder_->color_range;
  frame.chroma_location = encoder_->chroma_sample_location;
}

void VideoTrack::send(const AVFrame* frame) {
  const auto turn = context_.budget.lock_core();
  clear_logged_errors();
  if (const int result = avcodec_send_frame(encoder_.get(), frame); result < 0) {
    if (result != AVERROR(EAGAIN)) throw_if_shortage(result);
    throw encoding_error(output_.index, encoder_name(plan_), result);
  }
}

bool VideoTrack::receive() {
  PacketPtr packet = make_packet();
  auto turn = context_.budget.lock_core();
  clear_logged_errors();
  const int result = avcodec_receive_packet(encoder_.get(), packet.get());
  turn = {};
  if (result == AVERROR(EAGAIN) || result == AVERROR_EOF) return false;
  if (result < 0) {
    throw_if_shortage(result);
    throw encoding_error(output_.index, encoder_name(plan_), result);
  }

  if (const auto sent = durations_.extract(packet->pts)) packet->duration = sent.mapped();
  // An MP4 track ends with the packet that is decoded last, which need not be the frame that is shown last. So give
  // that packet the duration of the last frame.
  if (draining_ && !continues_in_next_chunk_ && durations_.empty() &&
      output_.container->audio_preroll == codec::AudioPreroll::hidden) {
    packet->duration = last_duration_;
  }
  av_packet_rescale_ts(packet.get(), plan_.time_base, kNanosecondBase);
  sink_.write(codec::PacketSink::kVideoStream, std::move(packet));
  ++frames_written_;
  return true;
}

bool VideoTrack::drain_one() {
  if (!std::exchange(draining_, true)) send(nullptr);
  return receive();
}

}  // namespace stretchd::pipeline::encode
