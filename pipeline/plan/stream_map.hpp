#pragma once

#include <vector>

#include "pipeline/core/warnings.hpp"
#include "pipeline/plan/input_info.hpp"
#include "pipeline/plan/output_choice.hpp"

namespace stretchd::pipeline::plan {

/// What happens to one input stream, other than the main video, in one output.
struct StreamRoute {
  /// The `stream` of a live job's audio, which comes from whichever input stream carries audio at the moment.
  static constexpr int kLiveAudio = -1;

  enum class Action {
    copy,
    /// For audio whose layout or timing may change at any moment, as in a broadcast. It is copied until that happens,
    /// and from then on re-encoded with the same codec.
    copy_until_change,
    convert,
    attach,
  };

  int stream = 0;
  Action action = Action::copy;
  AVCodecID codec = AV_CODEC_ID_NONE;  ///< What to convert to.
};

/// Routes every stream that the output can hold, in the input's order, and warns of the others.
/// Throws kUnsupportedCodec if the job asks to copy audio that the container cannot hold.
[[nodiscard]] std::vector<StreamRoute> map_streams(const ContainerInfo& input, const OutputChoice& output,
                                                   Warnings& warnings);

}  // namespace stretchd::pipeline::plan
