#include "pipeline/core/handles.hpp"

#include "config/error.hpp"
#include "pipeline/core/libav_log.hpp"

namespace stretchd::pipeline::inline core {

int must(int result) {
  if (result == AVERROR(ENOMEM)) throw std::bad_alloc();
  if (result < 0) throw Error(kInternalError, "FFmpeg refused a call: " + failure_reason(result) + ".");
  return result;
}

ParametersPtr copy_of(const AVCodecParameters& parameters) {
  ParametersPtr copy(allocated(avcodec_parameters_alloc()));
  must(avcodec_parameters_copy(copy.get(), &parameters));
  return copy;
}

ParametersPtr parameters_of(const AVCodecContext& codec) {
  ParametersPtr parameters(allocated(avcodec_parameters_alloc()));
  must(avcodec_parameters_from_context(parameters.get(), &codec));
  return parameters;
}

CodecPtr make_decoder(const AVCodec& codec, const AVCodecParameters& stream, AVRational time_base) {
  CodecPtr decoder(allocated(avcodec_alloc_context3(&codec)));
  must(avcodec_parameters_to_context(decoder.get(), &stream));
  decoder->pkt_timebase = time_base;
  return decoder;
}

bool is_format(const AVFormatContext& input, std::string_view name) {
  const std::string_view names = input.iformat != nullptr ? input.iformat->name : "";
  return names.substr(0, names.find(',')) == name;
}

std::string tag_of(const AVDictionary* tags, const char* key) {
  const AVDictionaryEntry* entry = av_dict_get(tags, key, nullptr, 0);
  return entry != nullptr ? entry->value : "";
}

}  // namespace stretchd::pipeline::inline core
