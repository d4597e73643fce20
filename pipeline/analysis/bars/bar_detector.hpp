#pragma once

#include <optional>
#include <vector>

#include "pipeline/analysis/bars/brightness_profile.hpp"

namespace stretchd::pipeline::analysis::bars {

/// Finds the one rectangle that holds the picture of all the frames added. Their size and orientation may change; the
/// rectangle is in the upright pixels of the first frame.
class BarDetector {
 public:
  /// If `crop` is given, only the pixels outside it are measured, which is enough for `has_picture_outside`. If
  /// `upright_size` is not empty, it is used in place of the first frame's size.
  explicit BarDetector(std::optional<gpu::Rect> crop = std::nullopt, gpu::Size upright_size = {})
      : crop_(crop), upright_size_(upright_size) {}

  /// Ignores a damaged frame, because its bars may contain anything.
  void add(const VideoFrame& video);

  /// Whether it is already certain that nothing will be cropped, so that further frames cannot change the estimate.
  [[nodiscard]] bool is_final() const;
  [[nodiscard]] gpu::Size upright_size() const { return upright_size_; }
  [[nodiscard]] BarEstimate estimate() const;
  /// Whether any frame has had picture outside `crop`.
  [[nodiscard]] bool has_picture_outside() const;

 private:
  struct Format {
    gpu::Size stored;
    gpu::Orientation orientation;
    gpu::Rect crop;  ///< In stored pixels.
    BrightnessProfile profile;
  };

  std::optional<gpu::Rect> crop_;
  gpu::Size upright_size_;
  LineMeter meter_;
  std::vector<Format> formats_;
  bool too_many_formats_ = false;
};

}  // namespace stretchd::pipeline::analysis::bars
