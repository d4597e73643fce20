#include "pipeline/plan/projection_plan.hpp"

#include <fmt/core.h>

namespace stretchd::pipeline::plan {
namespace {

bool holds_stereo(const codec::Container& container, const AVStereo3D& stereo) {
  const bool side_by_side = stereo.type == AV_STEREO3D_SIDEBYSIDE;
  const bool left_eye_first = (stereo.flags & AV_STEREO3D_FLAG_INVERT) == 0;
  const bool common = (side_by_side || stereo.type == AV_STEREO3D_TOPBOTTOM) && left_eye_first;
  if (container.name == "matroska") {
    return stereo.type != AV_STEREO3D_SIDEBYSIDE_QUINCUNX && stereo.type != AV_STEREO3D_FRAMESEQUENCE;
  }
  return container.name == "mp4" ? common
                                 : container.name == "webm" && (side_by_side || stereo.type == AV_STEREO3D_TOPBOTTOM);
}

/// Whether the eyes alternate pixel by pixel, so that scaling would blend them.
bool is_interleaved(const AVStereo3D& stereo) {
  return stereo.type != AV_STEREO3D_SIDEBYSIDE && stereo.type != AV_STEREO3D_TOPBOTTOM;
}

}  // namespace

Projection plan_projection(const VideoInfo& input, const Reframing& reframing, const codec::Container& container,
                           Warnings& warnings) {
  if (input.is_spatial) {
    warnings.add(
        "The input is spatial (3D) or immersive video. Its second eye and its flags were dropped, so the output is "
        "flat.");
  }
  Projection projection = input.projection;
  const auto is_kept = [&](const char* name, bool moved, bool container_holds_it) {
    if (reframing.rotated) {
      warnings.add(fmt::format("The {} flag was dropped, because input.rotate turns the picture.", name));
    } else if (moved) {
      warnings.add(
          fmt::format("The {} flag was dropped, because the picture does not fill the output as it did the source. To "
                      "keep it, give the output the source's shape, for example with height alone.",
                      name));
    } else if (!container_holds_it) {
      warnings.add(
          fmt::format("The {} flag was dropped: the {} container cannot hold it. Write .mkv.", name, container.name));
    }
    return !moved && container_holds_it;
  };
  const bool holds_spherical = container.name == "mp4" || container.name == "matroska" || container.name == "webm";
  if (projection.spherical && !is_kept("360° (spherical)", reframing.moves_picture(), holds_spherical)) {
    projection.spherical.reset();
  }
  if (const std::optional<AVStereo3D> stereo = projection.stereo) {
    const bool blended = is_interleaved(*stereo) && reframing.source != reframing.target;
    if (!is_kept("3D (stereo)", reframing.moves_picture() || blended, holds_stereo(container, *stereo))) {
      projection.stereo.reset();
    }
  }
  return projection;
}

}  // namespace stretchd::pipeline::plan
