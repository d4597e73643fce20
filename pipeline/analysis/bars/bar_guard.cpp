#include "pipeline/analysis/bars/bar_guard.hpp"

namespace stretchd::pipeline::analysis::bars {

BarGuard::BarGuard(const plan::BlackBars& bars, gpu::Size upright_size) {
  if (bars.picture && !bars.scanned_every_frame) detector_.emplace(bars.picture, upright_size);
}

bool BarGuard::finds_picture(const VideoFrame& video) {
  if (!detector_) return false;
  detector_->add(video);
  if (!detector_->has_picture_outside()) return false;
  detector_.reset();
  return true;
}

}  // namespace stretchd::pipeline::analysis::bars
