#include "pipeline/codec/capabilities.hpp"

#include "pipeline/codec/codecs.hpp"
#include "pipeline/codec/container.hpp"
#include "pipeline/codec/encoder_traits.hpp"

namespace stretchd::pipeline::codec {

Capabilities capabilities() {
  Capabilities found{.ffmpeg_version = av_version_info()};
  for (const auto& codec : kVideoCodecs) {
    if (preferred_encoder(codec.second) != nullptr) found.video_codecs.push_back(codec_name(codec.second));
  }
  for (const auto& codec : kAudioCodecs) {
    if (preferred_encoder(codec.second) != nullptr) found.audio_codecs.push_back(codec_name(codec.second));
  }
  for (const Container& container : all_containers()) found.containers.emplace_back(container.name);
  return found;
}

}  // namespace stretchd::pipeline::codec
