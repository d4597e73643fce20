#pragma once

#include "pipeline/core/handles.hpp"

namespace stretchd::pipeline::input::demux {

/// The colour tags in a container's header. Most decoders overwrite them with the bitstream's, even if that has none.
struct ContainerColors {
  AVColorSpace matrix = AVCOL_SPC_UNSPECIFIED;
  AVColorPrimaries primaries = AVCOL_PRI_UNSPECIFIED;
  AVColorTransferCharacteristic transfer = AVCOL_TRC_UNSPECIFIED;

  [[nodiscard]] static ContainerColors of(const AVCodecParameters& video) {
    return {video.color_space, video.color_primaries, video.color_trc};
  }

  /// Fills in the tags that are unspecified.
  void complete(AVCodecParameters& video) const { fill(video.color_space, video.color_primaries, video.color_trc); }
  void complete(AVFrame& frame) const { fill(frame.colorspace, frame.color_primaries, frame.color_trc); }

 private:
  void fill(AVColorSpace& own_matrix, AVColorPrimaries& own_primaries,
            AVColorTransferCharacteristic& own_transfer) const {
    if (own_matrix == AVCOL_SPC_UNSPECIFIED) own_matrix = matrix;
    if (own_primaries == AVCOL_PRI_UNSPECIFIED) own_primaries = primaries;
    if (own_transfer == AVCOL_TRC_UNSPECIFIED) own_transfer = transfer;
  }
};

}  // namespace stretchd::pipeline::input::demux
