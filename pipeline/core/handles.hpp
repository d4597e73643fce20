#pragma once

extern "C" {
#include <libavcodec/avcodec.h>
#include <libavformat/avformat.h>
}

#include <memory>
#include <new>
#include <span>
#include <string>
#include <string_view>

/// RAII owners for libav's objects.
namespace stretchd::pipeline::inline core {

/// For the libav functions that free an object and null the pointer to it.
template <auto kFree>
struct FreeByAddress {
  template <class T>
  void operator()(T* object) const {
    kFree(&object);
  }
};

template <auto kFree>
struct FreeByValue {
  template <class T>
  void operator()(T* object) const {
    kFree(object);
  }
};

using FramePtr = std::unique_ptr<AVFrame, FreeByAddress<av_frame_free>>;
using PacketPtr = std::unique_ptr<AVPacket, FreeByAddress<av_packet_free>>;
using CodecPtr = std::unique_ptr<AVCodecContext, FreeByAddress<avcodec_free_context>>;
using ParametersPtr = std::unique_ptr<AVCodecParameters, FreeByAddress<avcodec_parameters_free>>;
using SharedParameters = std::shared_ptr<const AVCodecParameters>;
using MuxerPtr = std::unique_ptr<AVFormatContext, FreeByValue<avformat_free_context>>;

/// Returns `object`, or throws std::bad_alloc if it is null.
template <class T>
T* allocated(T* object) {
  if (object == nullptr) throw std::bad_alloc();
  return object;
}

/// Checks a libav call that can fail only from lack of memory or a bug in this program. Returns `result`, or throws
/// std::bad_alloc or kInternalError if it is negative.
int must(int result);

[[nodiscard]] inline FramePtr make_frame() { return FramePtr(allocated(av_frame_alloc())); }
[[nodiscard]] inline PacketPtr make_packet() { return PacketPtr(allocated(av_packet_alloc())); }
/// Returns another reference to the same pixels or bytes.
[[nodiscard]] inline FramePtr share(const AVFrame& frame) { return FramePtr(allocated(av_frame_clone(&frame))); }
[[nodiscard]] inline PacketPtr share(const AVPacket& packet) { return PacketPtr(allocated(av_packet_clone(&packet))); }

[[nodiscard]] ParametersPtr copy_of(const AVCodecParameters& parameters);
[[nodiscard]] ParametersPtr parameters_of(const AVCodecContext& codec);

/// A context for `codec` to decode `stream`, not yet opened.
[[nodiscard]] CodecPtr make_decoder(const AVCodec& codec, const AVCodecParameters& stream, AVRational time_base);

class Dictionary {
 public:
  Dictionary() = default;
  Dictionary(const Dictionary&) = delete;
  Dictionary& operator=(const Dictionary&) = delete;
  ~Dictionary() { av_dict_free(&entries_); }

  void set(const char* key, const std::string& value) { must(av_dict_set(&entries_, key, value.c_str(), 0)); }
  [[nodiscard]] AVDictionary** address() { return &entries_; }

 private:
  AVDictionary* entries_ = nullptr;
};

/// Whether `input` is read by the demuxer whose list of names begins with `name`, such as "mov".
[[nodiscard]] bool is_format(const AVFormatContext& input, std::string_view name);

[[nodiscard]] inline std::span<AVStream* const> streams_of(const AVFormatContext& container) {
  return {container.streams, container.nb_streams};
}

[[nodiscard]] inline bool is_key(const AVPacket& packet) { return (packet.flags & AV_PKT_FLAG_KEY) != 0; }

/// The value of `key`, ignoring case. Empty if there is none.
[[nodiscard]] std::string tag_of(const AVDictionary* tags, const char* key);

}  // namespace stretchd::pipeline::inline core
