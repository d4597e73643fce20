#include "pipeline/plan/input_info.hpp"

#include <fmt/core.h>

namespace stretchd::pipeline::plan {

std::string StreamInfo::name() const {
  const char* type_name = av_get_media_type_string(type());
  std::string text = fmt::format("{} stream {}", type_name != nullptr ? type_name : "unknown", index);
  text[0] = static_cast<char>(text[0] - 'a' + 'A');
  const AVCodecID codec = parameters->codec_id;
  return codec == AV_CODEC_ID_NONE ? text : fmt::format("{} ({})", text, avcodec_get_name(codec));
}

}  // namespace stretchd::pipeline::plan
