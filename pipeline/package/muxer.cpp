#include "pipeline/package/muxer.hpp"

extern "C" {
#include <libavutil/mastering_display_metadata.h>
}
#include <fmt/core.h>

#include <array>

#include "pipeline/core/bounded_queue.hpp"
#include "pipeline/core/compat.hpp"
#include "pipeline/core/errors.hpp"
#include "pipeline/core/libav_log.hpp"
#include "pipeline/core/pixel_format.hpp"
#include "pipeline/package/language.hpp"
#include "pipeline/package/rendition_media.hpp"
#include "pipeline/plan/output_choice.hpp"

namespace stretchd::pipeline {
namespace {

/// How far a transport stream's clock runs behind its timestamps, which is what players get to fill their buffers.
constexpr int kTransportDelayMicroseconds = 700'000;
constexpr int kLiveTransportDelayMicroseconds = 200'000;
/// HLS timestamps begin this late. libav would else shift each rendition by its own encoders' delay, to keep them
/// above zero, and a player that switched would jump.
constexpr int kHlsOffsetMicroseconds = 10'000'000;
/// Enough for any audio decoder to settle.
constexpr Nanoseconds kLongestLeadIn = 100 * kMillisecond;
constexpr std::array<std::uint8_t, 6> kY4mFrameHeader{'F', 'R', 'A', 'M', 'E', '\n'};

}  // namespace

Muxer::Muxer(const Container& container, OutputFile& sink, std::size_t output_index, RunContext& job)
    : Muxer(container, Relay(), output_index, job) {
  sink_ = &sink;
  sink.attach(context_.get());
}

Muxer::Muxer(const Container& container, Relay relay, std::size_t output_index, RunContext& job)
    : container_(container), relay_(std::move(relay)), output_index_(output_index), job_(job) {
  AVFormatContext* context = nullptr;
  must(avformat_alloc_output_context2(&context, nullptr, container.muxer, nullptr));
  context_.reset(context);
  // FFmpeg 5.1 counts FLAC in MP4 and 10-bit Y4M as not yet official.
  context->strict_std_compliance = FF_COMPLIANCE_EXPERIMENTAL;
  if (std::string_view(container.muxer) == "mpegts") context->max_delay = kTransportDelayMicroseconds;
  if (container.name == "hls") context->output_ts_offset = kHlsOffsetMicroseconds;
}

AVStream& Muxer::add_stream(const AVCodecParameters& coded, AVRational time_base, const AVStream& origin) {
  AVStream& stream = *allocated(avformat_new_stream(context_.get(), nullptr));
  must(avcodec_parameters_copy(stream.codecpar, &coded));
  if (coded.codec_id != AV_CODEC_ID_RAWVIDEO && coded.codec_id != AV_CODEC_ID_PRORES) stream.codecpar->codec_tag = 0;
  // Apple's players take HEVC only under this tag.
  if (coded.codec_id == AV_CODEC_ID_HEVC && container_.audio_preroll == AudioPreroll::hidden) {
    stream.codecpar->codec_tag = MKTAG('h', 'v', 'c', '1');
  }
  if (container_.name == "y4m") stream.codecpar->codec_id = AV_CODEC_ID_WRAPPED_AVFRAME;
  // While one stream is silent the muxer holds back the others: by default for ten seconds, which would be gigabytes.
  if (is_lossless(coded.codec_id) || coded.codec_id == AV_CODEC_ID_PRORES)
    context_->max_interleave_delta = AV_TIME_BASE;
  stream.time_base = time_base;
  stream.disposition = origin.disposition;
  copy_language(origin, stream, container_, job_.warnings);
  for (const char* key : {"title", "filename", "mimetype"}) {
    const std::string value = tag_of(origin.metadata, key);
    if (!value.empty()) must(av_dict_set(&stream.metadata, key, value.c_str(), 0));
  }
  last_dts_.push_back(AV_NOPTS_VALUE);
  return stream;
}

void Muxer::add_stream_like(const AVStream& model) {
  AVStream& stream = add_stream(*model.codecpar, model.time_base, model);
  stream.avg_frame_rate = model.avg_frame_rate;
  stream.sample_aspect_ratio = model.sample_aspect_ratio;
  if (const auto* display = side_data<AVMasteringDisplayMetadata>(model, AV_PKT_DATA_MASTERING_DISPLAY_METADATA)) {
    add_side_data(stream, AV_PKT_DATA_MASTERING_DISPLAY_METADATA, *display);
  }
  if (const auto* level = side_data<AVContentLightMetadata>(model, AV_PKT_DATA_CONTENT_LIGHT_LEVEL)) {
    add_side_data(stream, AV_PKT_DATA_CONTENT_LIGHT_LEVEL, *level);
  }
}

/// Nothing stays in the muxer for more than a second: a viewer is waiting for it, or a killed recording would lose it.
void Muxer::set_live_options(Dictionary& options) {
  options.set("frag_duration", "1000000");
  options.set("cluster_time_limit", "1000");
  if (!sink_->seekable()) options.set("flvflags", "no_duration_filesize");
  if (container_.name != "mpegts" || sink_->seekable()) return;
  context_->max_delay = kLiveTransportDelayMicroseconds;
  options.set("pes_payload_size", "0");
}

void Muxer::begin() {
  Dictionary options;
  if (job_.live) set_live_options(options);
  if (container_.audio_preroll == AudioPreroll::hidden) {
    options.set("movflags", sink_->seekable() && !job_.live
                                ? "+faststart+write_colr"
                                : "+frag_keyframe+empty_moov+delay_moov+default_base_moof+write_colr");
  }
  forget_logged_errors();
  check(avformat_write_header(context_.get(), options.address()));
}

bool Muxer::settle_lead_in(AVPacket& packet, const AVCodecParameters& audio) const {
  const Nanoseconds priming = from_ticks(audio.initial_padding, {1, audio.sample_rate}).value_or(0);
  if (container_.audio_preroll == AudioPreroll::hidden) return packet.pts + packet.duration > -kLongestLeadIn - priming;
  if (container_.audio_preroll == AudioPreroll::shifted) return packet.pts + packet.duration > 0;

  // Matroska stores Opus later by its delay, and readers take that off again.
  const Nanoseconds delay = audio.codec_id == AV_CODEC_ID_OPUS ? priming : 0;
  if (packet.pts + delay < -kMillisecond) return false;
  packet.pts = packet.dts = std::max<Nanoseconds>(packet.pts + delay, 0) - (kMatroskaAddsCodecDelay ? delay : 0);
  return true;
}

void Muxer::write(int stream, PacketPtr packet) {
  throw_if_stopped(job_.stop);
  if (relay_) return relay_(stream, std::move(packet));
  const AVStream& target = *context_->streams[stream];
  if (target.codecpar->codec_type == AVMEDIA_TYPE_AUDIO && !settle_lead_in(*packet, *target.codecpar)) return;
  if (container_.name == "hls" && stream == 0 && last_dts_[stream] == AV_NOPTS_VALUE) {
    sink_->rendition().media = describe_media(*context_, *packet);
  }
  packet->stream_index = stream;
  packet->flags &= ~(AV_PKT_FLAG_DISCARD | AV_PKT_FLAG_CORRUPT);
  if (packet->dts == AV_NOPTS_VALUE) packet->dts = packet->pts;
  av_packet_rescale_ts(packet.get(), kNanosecondBase, target.time_base);

  // Two times may round to the same tick, which most muxers refuse. Where one does not, sound keeps its time: packets
  // shorter than a tick would fall ever further behind.
  const bool may_repeat =
      (context_->oformat->flags & AVFMT_TS_NONSTRICT) != 0 && target.codecpar->codec_type != AVMEDIA_TYPE_VIDEO;
  std::int64_t& last_dts = last_dts_[stream];
  if (last_dts != AV_NOPTS_VALUE && packet->dts <= last_dts) packet->dts = last_dts + (may_repeat ? 0 : 1);
  packet->pts = std::max(packet->pts, packet->dts);
  last_dts = packet->dts;
  forget_logged_errors();
  check(av_interleaved_write_frame(context_.get(), packet.get()));
}

void Muxer::write_bare(std::span<const std::uint8_t> frame, Nanoseconds time) {
  if (relay_) {
    PacketPtr packet = make_packet();
    must(av_new_packet(packet.get(), static_cast<int>(frame.size())));
    std::copy(frame.begin(), frame.end(), packet->data);
    packet->pts = packet->dts = time;
    return relay_(0, std::move(packet));
  }
  const std::array<std::span<const std::uint8_t>, 2> pieces{kY4mFrameHeader, frame};
  const auto turn = sink_->seekable() ? job_.budget.turn() : std::unique_lock<std::mutex>();
  sink_->write(std::span(pieces).subspan(container_.name == "y4m" ? 0 : 1));
}

std::int64_t Muxer::finish() {
  forget_logged_errors();
  check(av_write_trailer(context_.get()));
  return sink_->finish();
}

Error Muxer::failure(const std::string& part, int result) const {
  return {kEncodingFailed, fmt::format("{} failed: {}.", part, failure_reason(result)), output_pointer(output_index_)};
}

void Muxer::check(int result) const {
  if (result >= 0) return;
  sink_->throw_if_failed();
  throw failure(fmt::format("Writing the {} container", container_.name), result);
}

}  // namespace stretchd::pipeline
