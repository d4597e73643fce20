#include "pipeline/package/muxer.hpp"

extern "C" {
#include <libavutil/mastering_display_metadata.h>
#include <libavutil/opt.h>
}
#include <fmt/core.h>

#include <array>

#include "pipeline/codec/language.hpp"
#include "pipeline/core/compat.hpp"
#include "pipeline/core/errors.hpp"
#include "pipeline/core/libav_log.hpp"
#include "pipeline/core/ratio.hpp"
#include "pipeline/package/iso_media_gap.hpp"
#include "pipeline/package/m2ts_stream.hpp"
#include "pipeline/plan/container_choice.hpp"

namespace stretchd::pipeline::package {
namespace {

/// How far a transport stream's clock (PCR) runs behind its timestamps. Players have this long to fill their buffers.
constexpr int kTransportDelayMicroseconds = 700'000;
constexpr int kLiveTransportDelayMicroseconds = 200'000;
/// HLS timestamps start at this offset. Without it, libav would shift each rendition by its own encoder delay to avoid
/// negative timestamps, and playback would jump when a player switched renditions.
constexpr int kHlsOffsetMicroseconds = 10'000'000;
/// This much pre-roll is enough for any audio decoder to settle.
constexpr Nanoseconds kMaxAudioPreroll = 100 * kMillisecond;
constexpr std::array<std::uint8_t, 6> kY4mFrameHeader{'F', 'R', 'A', 'M', 'E', '\n'};

/// Writes to a file are gathered into large blocks. Other outputs may be watched as they are written, so they get each
/// packet at once.
storage::AvioBridge::Use buffering_for(const storage::ByteStream& stream, const codec::Container& container,
                                       bool live) {
  const bool is_file = stream.seekable() || container.name == "hls";
  return is_file && !live ? storage::AvioBridge::Use::write_blocks : storage::AvioBridge::Use::write_packets;
}

}  // namespace

Muxer::Muxer(const plan::OutputPlan& output, const std::shared_ptr<storage::ByteStream>& stream,
             const Metadata& metadata, RunContext& context)
    : container_(*output.container),
      output_index_(output.index),
      video_time_base_(output.video.time_base),
      context_(context),
      is_m2ts_(plan::is_m2ts(output.spec)),
      io_(is_m2ts_ ? std::make_shared<M2tsStream>(stream) : stream, buffering_for(*stream, container_, context.live),
          output_pointer(output.index, "/url"), context.stop) {
  AVFormatContext* muxer = nullptr;
  must(avformat_alloc_output_context2(&muxer, nullptr, container_.muxer, nullptr));
  muxer_.reset(muxer);
  io_.attach(*muxer);
  set_metadata(metadata);
  // FFmpeg 5.1 treats FLAC in MP4 and 10-bit Y4M as experimental or unofficial.
  muxer->strict_std_compliance = FF_COMPLIANCE_EXPERIMENTAL;
  if (container_.is_transport_stream()) muxer->max_delay = kTransportDelayMicroseconds;
  if (container_.name == "hls") muxer->output_ts_offset = kHlsOffsetMicroseconds;
}

void Muxer::set_metadata(const Metadata& metadata) {
  write_tags(metadata.tags, muxer_->metadata);
  if (metadata.chapters.empty()) return;
  muxer_->chapters = static_cast<AVChapter**>(allocated(av_calloc(metadata.chapters.size(), sizeof(void*))));
  for (const plan::Chapter& chapter : metadata.chapters) {
    auto* copy = static_cast<AVChapter*>(allocated(av_mallocz(sizeof(AVChapter))));
    muxer_->chapters[muxer_->nb_chapters++] = copy;
    *copy = {.id = muxer_->nb_chapters, .time_base = kNanosecondBase, .start = chapter.start, .end = chapter.end};
    write_tags(chapter.tags, copy->metadata);
  }
}

int Muxer::add_stream(codec::OutputStream description) {
  const AVCodecParameters& parameters = *description.parameters;
  AVStream& stream = *allocated(avformat_new_stream(muxer_.get(), nullptr));
  must(avcodec_parameters_copy(stream.codecpar, &parameters));
  if (parameters.codec_id != AV_CODEC_ID_RAWVIDEO && parameters.codec_id != AV_CODEC_ID_PRORES) {
    stream.codecpar->codec_tag = 0;
  }
  // Apple's players take HEVC only under this tag.
  if (parameters.codec_id == AV_CODEC_ID_HEVC && container_.is_iso_media()) {
    stream.codecpar->codec_tag = MKTAG('h', 'v', 'c', '1');
  }
  if (container_.name == "y4m") stream.codecpar->codec_id = AV_CODEC_ID_WRAPPED_AVFRAME;
  // While one stream has no packets, the muxer buffers the others. The default of ten seconds would take gigabytes with
  // these codecs.
  if (codec::is_lossless(parameters.codec_id) || parameters.codec_id == AV_CODEC_ID_PRORES) {
    muxer_->max_interleave_delta = AV_TIME_BASE;
  }
  stream.time_base = description.time_base;
  stream.disposition = description.disposition;
  copy_stream_tags(description, stream);
  if (stream.index == kVideoStream) {
    stream.avg_frame_rate = description.frame_rate;
    stream.sample_aspect_ratio = {1, 1};
    const HdrMetadata& hdr = description.hdr;
    if (hdr.mastering) add_side_data(stream, AV_PKT_DATA_MASTERING_DISPLAY_METADATA, *hdr.mastering);
    if (hdr.light_level) add_side_data(stream, AV_PKT_DATA_CONTENT_LIGHT_LEVEL, *hdr.light_level);
    set_projection(description.projection, stream);
  }
  last_dts_.push_back(AV_NOPTS_VALUE);
  return stream.index;
}

void Muxer::set_projection(const Projection& projection, AVStream& video) const {
  if (projection.spherical) add_side_data(video, AV_PKT_DATA_SPHERICAL, *projection.spherical);
  if (!projection.stereo) return;
  add_side_data(video, AV_PKT_DATA_STEREO3D, *projection.stereo);
  // Matroska's display size is that of one eye, which libav works out from the pixel aspect ratio.
  if (!container_.is_iso_media()) {
    video.sample_aspect_ratio = video.codecpar->sample_aspect_ratio = to_rational(projection.eye_stretch);
  }
}

void Muxer::copy_stream_tags(const codec::OutputStream& from, AVStream& to) const {
  const auto set = [&](const char* key, const std::string& value) {
    if (!value.empty()) must(av_dict_set(&to.metadata, key, value.c_str(), 0));
  };
  if (const std::string language = find_tag(from.tags, "language"); !language.empty()) {
    const std::string code = codec::language_code(language, container_);
    set("language", code);
    if (code.empty()) {
      context_.warnings.add(
          fmt::format("{} lost its language: the {} container has no code for it.", from.input_name, container_.name));
    }
  }
  if (container_.name == "mov" && (from.disposition & AV_DISPOSITION_FORCED) != 0) {
    context_.warnings.add(from.input_name + " is no longer forced: the mov container has no such flag. Write .mp4.");
  }
  for (const char* key : {"title", "filename", "mimetype"}) set(key, find_tag(from.tags, key));
}

/// Keeps data from staying in the muxer for more than a second. Someone may be watching the stream, and a recording
/// that is killed would lose the buffered data.
void Muxer::set_live_options(Dictionary& options) {
  options.set("frag_duration", "1000000");
  options.set("cluster_time_limit", "1000");
  if (!io_.seekable()) options.set("flvflags", "no_duration_filesize");
  if (container_.name != "mpegts" || io_.seekable()) return;
  muxer_->max_delay = kLiveTransportDelayMicroseconds;
  options.set("pes_payload_size", "0");
}

void Muxer::begin() {
  Dictionary options;
  if (context_.live) set_live_options(options);
  if (container_.is_iso_media()) {
    std::string flags = io_.seekable() && !context_.live
                            ? "+faststart+write_colr"
                            : "+frag_keyframe+empty_moov+delay_moov+default_base_moof+write_colr";
    // Only Apple's form of metadata has a place for the capture date with its time zone.
    if (!tag_of(muxer_->metadata, kAppleCreationDateKey).empty()) flags += "+use_metadata_tags";
    options.set("movflags", flags);
  }
  clear_logged_errors();
  initialize(options);
  check(avformat_write_header(muxer_.get(), nullptr));
}

/// The MP4 muxer turns the first subtitle track on if none is marked as default. It leaves data tracks alone, so
/// subtitles pass for those while it decides.
void Muxer::initialize(Dictionary& options) {
  std::vector<AVCodecParameters*> subtitles;
  for (const AVStream* stream : streams_of(*muxer_)) {
    const bool off = (stream->disposition & AV_DISPOSITION_DEFAULT) == 0;
    if (container_.is_iso_media() && stream->codecpar->codec_type == AVMEDIA_TYPE_SUBTITLE && off) {
      subtitles.push_back(stream->codecpar);
    }
  }
  for (AVCodecParameters* track : subtitles) track->codec_type = AVMEDIA_TYPE_DATA;
  check(avformat_init_output(muxer_.get(), options.address()));
  for (AVCodecParameters* track : subtitles) track->codec_type = AVMEDIA_TYPE_SUBTITLE;
}

bool Muxer::fit_audio_preroll(AVPacket& packet, const AVCodecParameters& audio) const {
  const Nanoseconds priming = from_ticks(audio.initial_padding, {1, audio.sample_rate}).value_or(0);
  if (container_.audio_preroll == codec::AudioPreroll::hidden) {
    return packet.pts + packet.duration > -kMaxAudioPreroll - priming;
  }
  if (container_.audio_preroll == codec::AudioPreroll::shifted) return packet.pts + packet.duration > 0;

  // Matroska stores Opus timestamps with the codec delay added, and demuxers subtract it again.
  const Nanoseconds delay = audio.codec_id == AV_CODEC_ID_OPUS ? priming : 0;
  if (packet.pts + delay < -kMillisecond) return false;
  packet.pts = packet.dts = std::max<Nanoseconds>(packet.pts + delay, 0) - (kMatroskaAddsCodecDelay ? delay : 0);
  return true;
}

void Muxer::write(int stream, PacketPtr packet) {
  if (container_.is_raw()) return write_raw_frame(*packet);
  if (prepare_packet(stream, *packet)) check(av_interleaved_write_frame(muxer_.get(), packet.get()));
}

void Muxer::write_in_order(int stream, PacketPtr packet) {
  if (container_.is_raw()) return write_raw_frame(*packet);
  if (prepare_packet(stream, *packet)) check(av_write_frame(muxer_.get(), packet.get()));
}

/// Rescales a packet to its stream's time base, and adjusts its timestamps so that the muxer accepts them. Returns
/// false if the packet must be dropped.
bool Muxer::prepare_packet(int stream, AVPacket& packet) {
  throw_if_stopped(context_.stop);
  std::int64_t& last_dts = last_dts_.at(stream);
  const AVStream& target = *muxer_->streams[stream];
  if (target.codecpar->codec_type == AVMEDIA_TYPE_AUDIO && !fit_audio_preroll(packet, *target.codecpar)) return false;
  packet.stream_index = stream;
  packet.flags &= ~(AV_PKT_FLAG_DISCARD | AV_PKT_FLAG_CORRUPT);
  if (packet.dts == AV_NOPTS_VALUE) packet.dts = packet.pts;
  av_packet_rescale_ts(&packet, kNanosecondBase, target.time_base);

  // Two times may round to the same tick, which most muxers refuse. Where a muxer allows it, audio keeps its time,
  // because packets shorter than a tick would otherwise fall further and further behind.
  const bool may_repeat = (muxer_->oformat->flags & AVFMT_TS_NONSTRICT) != 0 && stream != kVideoStream;
  if (last_dts != AV_NOPTS_VALUE && packet.dts <= last_dts) packet.dts = last_dts + (may_repeat ? 0 : 1);
  packet.pts = std::max(packet.pts, packet.dts);
  if (container_.is_iso_media()) check_iso_media_gap(packet, last_dts, target.time_base, output_index_);
  last_dts = packet.dts;
  if (stream == kVideoStream) ++video_frames_;
  clear_logged_errors();
  return true;
}

/// Bypasses libav, which would copy the frame.
void Muxer::write_raw_frame(const AVPacket& packet) {
  throw_if_stopped(context_.stop);
  if (!first_raw_pts_) first_raw_pts_ = packet.pts;
  if (std::abs(to_ticks(packet.pts - *first_raw_pts_, video_time_base_) - video_frames_) > 1) {
    context_.warnings.add(
        fmt::format("The frame rate varies, and {} has no timestamps, so each frame was written once. "
                    "Set video.frame_rate to keep the timing instead.",
                    container_.name));
  }
  const std::array<storage::Bytes, 2> pieces{kY4mFrameHeader, storage::Bytes(packet.data, packet.size)};
  // Writing to a file uses a core, so it counts against the budget. Writing to a pipe mostly waits, so it does not.
  const auto turn = io_.seekable() ? context_.budget.lock_core() : std::unique_lock<std::mutex>();
  io_.write_direct(std::span(pieces).subspan(container_.name == "y4m" ? 0 : 1));
  ++video_frames_;
}

void Muxer::flush() {
  check(av_write_frame(muxer_.get(), nullptr));  // The transport stream muxer gathers several audio packets into one.
  io_.flush();
}

std::int64_t Muxer::bytes() const {
  return is_m2ts_ ? io_.bytes() / M2tsStream::kTransportPacketBytes * M2tsStream::kPacketBytes : io_.bytes();
}

void Muxer::repeat_tables() { must(av_opt_set(muxer_->priv_data, "mpegts_flags", "+resend_headers", 0)); }

void Muxer::finish() {
  const auto write_trailer = [&] {
    clear_logged_errors();
    check(av_write_trailer(muxer_.get()));
    io_.finish();
  };
  // A slow disk must not count as a stalled job, but a peer that accepts no bytes must.
  if (io_.seekable()) return context_.progress.run_opaque_work(write_trailer);
  write_trailer();
}

void Muxer::check(int result) const {
  if (result >= 0) return;
  io_.throw_if_failed();
  throw encoding_error(output_index_, fmt::format("Writing the {} container", container_.name), result);
}

}  // namespace stretchd::pipeline::package
