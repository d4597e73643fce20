#pragma once

#include <string>
#include <variant>
#include <vector>

#include "pipeline/codec/channel_layout.hpp"
#include "pipeline/codec/container.hpp"

namespace stretchd::pipeline::plan {

/// The format that audio is encoded in.
struct AudioFormat {
  codec::Channels channels;
  int sample_rate_hz = 0;
  int used_channels = 0;  ///< Fewer than `channels` if some stay silent. The default bitrate depends on it.
  bool over_16_bits = false;
};

/// How one stream of an output, other than its video, is made.
struct StreamRoute {
  enum class Action {
    copy,
    /// For audio whose layout or timing may change at any moment, as in a broadcast, or that may need silence added. It
    /// is copied until that happens, and from then on re-encoded with the same codec.
    copy_until_change,
    convert,
    attach,
  };

  /// The input streams that it is made from. Merged audio has several. A live job's audio has none, because they may
  /// differ with each connection.
  std::vector<int> streams;
  Action action = Action::copy;
  AVCodecID codec = AV_CODEC_ID_NONE;  ///< What to convert to.
  int disposition = 0;                 ///< libav's AV_DISPOSITION flags.
  AudioFormat audio;                   ///< For audio that may be converted.
};

/// Why an output leaves a stream out.
struct DropReason {
  std::string cause;   ///< A clause such as "it is cover art".
  std::string advice;  ///< A sentence that says what to change, if anything would help.
  bool warns = true;   ///< False if the job asked for it, or if the stream holds nothing that a viewer would miss.
};

/// The cause for a stream that has no place in `container`.
[[nodiscard]] inline std::string cannot_hold(const codec::Container& container) {
  return "the " + std::string(container.name) + " container cannot hold it";
}

using RouteResult = std::variant<StreamRoute, DropReason>;

}  // namespace stretchd::pipeline::plan
