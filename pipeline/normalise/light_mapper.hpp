#pragma once

#include <memory>

#include "pipeline/av/frame_pool.hpp"
#include "pipeline/normalise/picture.hpp"
#include "pipeline/normalise/unpacker.hpp"

namespace stretchd::pipeline {

/// Whether showing a picture with `from` in an output with `to` takes more than the stage's change of matrix.
[[nodiscard]] bool needs_light_mapping(const Colors& from, const Colors& to);

struct LightTables;

/// Converts transfer function and primaries, tone-mapping what is brighter than diffuse white.
class LightMapper {
 public:
  /// `threads` may share a picture's rows.
  LightMapper(const Colors& target, int threads);
  ~LightMapper();

  [[nodiscard]] const Colors& target() const { return target_; }

  /// The same picture in 10-bit planar YUV of limited range, with the target's matrix, primaries and transfer.
  [[nodiscard]] Picture map(const Picture& picture);

 private:
  Colors target_;
  int threads_;
  Colors source_;
  double peak_ = 0;
  std::unique_ptr<LightTables> tables_;
  Unpacker unpacker_;
  FramePool pool_;
};

}  // namespace stretchd::pipeline
