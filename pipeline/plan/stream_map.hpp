#pragma once

#include <string>
#include <vector>

#include "pipeline/core/warnings.hpp"
#include "pipeline/plan/output_choice.hpp"

namespace stretchd::pipeline {

/// What becomes of one input stream, other than the film, in one output.
struct StreamRoute {
  enum class Action {
    copy,
    /// For sound whose layout or timing may change at any moment, as a broadcast's does: it is copied until that
    /// happens, and from then on encoded again with its own codec.
    copy_while_steady,
    convert,
    attach,
  };

  int stream = 0;
  Action action = Action::copy;
  AVCodecID codec = AV_CODEC_ID_NONE;  ///< What to convert to.
};

/// Routes every stream that the output can hold, in the input's order, and warns of the others.
/// Throws kUnsupportedCodec if the job asks to copy sound that the container cannot hold.
[[nodiscard]] std::vector<StreamRoute> map_streams(const AVFormatContext& input, int video, const OutputChoice& output,
                                                   Warnings& warnings);

/// Warns of what is lost of the HDR10+ or Dolby Vision of `video`, whose first frame is `first`.
void warn_of_dynamic_hdr(const AVStream& video, const AVFrame& first, bool keeps_hdr, Warnings& warnings);

/// Such as "Audio stream 1 (ac3)".
[[nodiscard]] std::string describe_stream(const AVStream& stream);

}  // namespace stretchd::pipeline
