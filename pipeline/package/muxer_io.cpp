#include "pipeline/package/muxer_io.hpp"

#include <string_view>

#include "pipeline/storage/errors.hpp"

namespace stretchd::pipeline::package {
namespace {

/// The URL that the muxer is given for its output. No FFmpeg protocol accepts it, so FFmpeg cannot open it by itself.
constexpr std::string_view kMuxerUrl = "stretchd:output";

}  // namespace

MuxerIo::MuxerIo(std::shared_ptr<storage::ByteStream> stream, storage::AvioBridge::Use use, std::string json_pointer,
                 std::stop_token stop)
    : json_pointer_(std::move(json_pointer)), failure_(std::move(stop)), bridge_(std::move(stream), use, failure_) {}

void MuxerIo::attach(AVFormatContext& muxer) {
  av_freep(&muxer.url);
  muxer.url = allocated(av_strdup(kMuxerUrl.data()));
  av_freep(&muxer.protocol_whitelist);
  muxer.protocol_whitelist = allocated(av_strdup("none"));
  muxer.pb = bridge_.context();
  muxer.flags |= AVFMT_FLAG_CUSTOM_IO;
  muxer.opaque = this;
  muxer.io_open = &on_open;
  muxer.io_close2 = &storage::AvioBridge::close;
  muxer.interrupt_callback = failure_.interrupt_callback();
}

/// A muxer may open only its own output, which it reads back for MP4 fast start.
int MuxerIo::on_open(AVFormatContext* muxer, AVIOContext** opened, const char* url, int flags,
                     AVDictionary** /*options*/) {
  if (muxer->opaque == nullptr) return AVERROR(EPERM);
  auto& self = *static_cast<MuxerIo*>(muxer->opaque);
  try {
    const bool reads_own_output = url == kMuxerUrl && (flags & AVIO_FLAG_WRITE) == 0;
    std::unique_ptr<storage::ByteStream> stream = reads_own_output ? self.bridge_.stream().read_back() : nullptr;
    if (!stream) {
      throw Error(storage::kInvalidUrl,
                  "This format writes more than one file, or needs a regular one. Choose another.");
    }
    *opened = storage::AvioBridge::release_to_libav(
        std::make_unique<storage::AvioBridge>(std::move(stream), storage::AvioBridge::Use::read, self.failure_));
    return 0;
  } catch (...) {
    return self.failure_.store_current_exception();
  }
}

void MuxerIo::write_direct(std::span<const storage::Bytes> pieces) {
  with_pointer(json_pointer_, [&] { bridge_.write_direct(pieces); });
}

void MuxerIo::flush() {
  avio_flush(bridge_.context());
  throw_if_failed();
}

void MuxerIo::finish() {
  flush();
  with_pointer(json_pointer_, [&] { bridge_.stream().finish(); });
}

void MuxerIo::throw_if_failed() const {
  with_pointer(json_pointer_, [&] { failure_.rethrow(); });
}

}  // namespace stretchd::pipeline::package
