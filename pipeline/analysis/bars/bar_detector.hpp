#pragma once

#include <optional>
#include <vector>

#include "pipeline/analysis/bars/brightness_profile.hpp"

namespace stretchd::pipeline::analysis::bars {

/// Gathers pictures, whose size and orientation may change, into one rectangle in the upright pixels of the first.
class BarDetector {
 public:
  /// `kept` makes it read only what lies outside that rectangle, which is enough for `spills_over`.
  /// `upright_size` stands in for the first picture's, unless it is empty.
  explicit BarDetector(std::optional<gpu::Rect> kept = std::nullopt, gpu::Size upright_size = {})
      : kept_(kept), upright_size_(upright_size) {}

  /// Passes over a damaged picture, whose bars may hold anything.
  void add(const VideoFrame& picture);

  /// Whether no further picture can change the verdict, which is to keep all.
  [[nodiscard]] bool is_settled() const;
  [[nodiscard]] gpu::Size upright_size() const { return upright_size_; }
  [[nodiscard]] BarEstimate verdict() const;
  /// Whether there has been picture outside `kept`.
  [[nodiscard]] bool spills_over() const;

 private:
  struct Format {
    gpu::Size stored;
    gpu::Orientation orientation;
    gpu::Rect kept;  ///< In stored pixels.
    BrightnessProfile tally;
  };

  std::optional<gpu::Rect> kept_;
  gpu::Size upright_size_;
  LineMeter meter_;
  std::vector<Format> formats_;
  bool too_many_formats_ = false;
};

}  // namespace stretchd::pipeline::analysis::bars
