#include "pipeline/package/output_file.hpp"

#include <fmt/core.h>

#include <optional>

#include "pipeline/core/errors.hpp"
#include "pipeline/package/hls_master.hpp"
#include "pipeline/package/hls_playlist.hpp"
#include "pipeline/package/hls_segmenter.hpp"
#include "pipeline/storage/avio_bridge.hpp"
#include "pipeline/storage/errors.hpp"
#include "pipeline/storage/file_stream.hpp"
#include "pipeline/storage/http_stream.hpp"
#include "pipeline/storage/job_paths.hpp"
#include "pipeline/storage/pending_file.hpp"
#include "pipeline/storage/protocol_stream.hpp"

namespace stretchd::pipeline {
namespace {

/// The name by which a muxer knows its output. No FFmpeg protocol takes it, so nothing is opened behind our back.
constexpr std::string_view kMuxerUrl = "stretchd:output";

}  // namespace

std::unique_ptr<ByteStream> open_destination_stream(const Location& location, LinkOptions link,
                                                    const std::stop_token& stop) {
  if (location.kind == Location::Kind::standard_stream) return write_standard_output(stop);
  if (location.kind == Location::Kind::path) return write_pipe_or_device(location.path, stop);
  return location.is_http() ? write_http(location, stop) : open_protocol(location, Direction::write, link, stop);
}

struct OutputFile::State {
  std::string pointer;
  Location location;
  std::stop_token stop;
  CallbackError failure{stop};
  std::optional<PendingFile> file;
  bool durable = false;
  Rendition rendition;
  std::unique_ptr<AvioBridge> bridge;

  State(std::size_t index, std::stop_token token) : pointer(output_pointer(index, "/url")), stop(std::move(token)) {}

  void open(const config::Output& output, const Access& access, const std::string& tag) {
    location = allowed_location(output.url, access);
    if (location.kind != Location::Kind::path || is_pipe_or_device(access, location.path)) {
      bridge = std::make_unique<AvioBridge>(open_destination_stream(location, {}, stop), AvioBridge::Use::write_packets,
                                            failure);
      return;
    }
    // The daemon records that a job succeeded, and that must still be true after a power cut. `convert` promises
    // what cp does, since with raw output the wait for the disk can be longer than the work.
    durable = access.media_root.has_value();
    file.emplace(access, location.path, PendingOptions{output.overwrite, tag});
    const auto note_rates = [this](const HlsPlaylist& playlist) {
      rendition.peak_bits_per_second = playlist.peak_bits_per_second();
      rendition.mean_bits_per_second = playlist.mean_bits_per_second();
    };
    auto stream = is_hls(output) ? write_vod_hls(access, location.path, *file, tag, durable, note_rates)
                                 : share_file(file->fd(), location.path, stop, durable);
    bridge = std::make_unique<AvioBridge>(std::move(stream), AvioBridge::Use::write_blocks, failure);
  }

  /// A muxer may open one thing: its own output, to read it back for fast start.
  static int on_open(AVFormatContext* muxer, AVIOContext** opened, const char* url, int flags,
                     AVDictionary** /*options*/) {
    if (muxer->opaque == nullptr) return AVERROR(EPERM);
    auto& self = *static_cast<State*>(muxer->opaque);
    try {
      if (!self.file || url != kMuxerUrl || (flags & AVIO_FLAG_WRITE) != 0) {
        throw Error(kInvalidUrl, "This format writes more than one file, or needs a regular one. Choose another.");
      }
      auto stream = share_file(self.file->fd(), self.location.path, self.stop, false);
      *opened = AvioBridge::lend(std::make_unique<AvioBridge>(std::move(stream), AvioBridge::Use::read, self.failure));
      return 0;
    } catch (...) {
      return self.failure.keep_current();
    }
  }
};

OutputFile::OutputFile(const config::Job& job, std::size_t index, const Access& access, const std::string& run_id,
                       std::stop_token stop)
    : state_(std::make_unique<State>(index, std::move(stop))) {
  check_output(job, index, access);
  const std::string tag = run_id.empty() ? "" : temporary_tag(run_id, index);
  with_pointer(state_->pointer, [&] { state_->open(job.outputs[index], access, tag); });
}

OutputFile::OutputFile(std::size_t index, std::unique_ptr<ByteStream> stream, std::stop_token stop)
    : state_(std::make_unique<State>(index, std::move(stop))) {
  state_->bridge = std::make_unique<AvioBridge>(std::move(stream), AvioBridge::Use::write_packets, state_->failure);
}

OutputFile::~OutputFile() = default;

std::int64_t OutputFile::bytes() const { return state_->bridge->extent(); }

bool OutputFile::seekable() const { return state_->bridge->stream().seekable(); }

void OutputFile::attach(AVFormatContext* muxer) {
  av_freep(&muxer->url);
  muxer->url = allocated(av_strdup(kMuxerUrl.data()));
  av_freep(&muxer->protocol_whitelist);
  muxer->protocol_whitelist = allocated(av_strdup("none"));
  muxer->pb = state_->bridge->context();
  muxer->flags |= AVFMT_FLAG_CUSTOM_IO;
  muxer->opaque = state_.get();
  muxer->io_open = &State::on_open;
  muxer->io_close2 = &AvioBridge::close;
  muxer->interrupt_callback = state_->failure.interrupt_callback();
}

void OutputFile::write(std::span<const std::span<const std::uint8_t>> pieces) {
  with_pointer(state_->pointer, [&] { state_->bridge->write_direct(pieces); });
}

void OutputFile::throw_if_failed() const {
  with_pointer(state_->pointer, [&] { state_->failure.rethrow(); });
}

std::int64_t OutputFile::finish() {
  State& s = *state_;
  with_pointer(s.pointer, [&] {
    avio_flush(s.bridge->context());
    s.failure.rethrow();
    s.bridge->stream().finish();
    if (s.durable) s.file->sync();
    if (s.file) s.file->stage();
  });
  return s.bridge->extent();
}

Rendition& OutputFile::rendition() { return state_->rendition; }

void commit_outputs(std::span<OutputFile* const> sinks, PendingMasters* masters) {
  try {
    for (OutputFile* sink : sinks) {
      OutputFile::State& s = *sink->state_;
      if (s.file) with_pointer(s.pointer, [&] { s.file->commit(); });
    }
    if (masters != nullptr) masters->commit();
  } catch (...) {
    // Whoever has taken over decides what becomes of the outputs, and may have reported them as done.
    for (OutputFile* sink : sinks) {
      if (sink->state_->file && sink->state_->file->taken_over()) throw;
    }
    if (masters != nullptr && masters->taken_over()) throw;
    if (masters != nullptr) masters->revert();
    for (OutputFile* sink : sinks) {
      if (sink->state_->file) sink->state_->file->revert();
    }
    throw;
  }
}

}  // namespace stretchd::pipeline
