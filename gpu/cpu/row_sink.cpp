#include "gpu/cpu/row_sink.hpp"

#include <algorithm>
#include <cstring>

#include "gpu/core/sample.hpp"

namespace stretchd::gpu::cpu {
namespace {

constexpr int kStripRows = 64;

}  // namespace

RowSink::RowSink(const Pass& pass, const OutputGroup& group, const Kernels& kernels, const ImageView& dest,
                 Scratch& scratch)
    : kernels_(kernels),
      dest_{sample_address(dest, group.channel(), pass.dest.left, pass.dest.top),
            dest.planes[group.channel().plane].pitch},
      element_bytes_(group.element_bytes()),
      step_(group.channel().step),
      width_(pass.grid().width),
      transposed_(pass.transposed) {
  if (!transposed_ && step_ == element_bytes_) return;
  const std::size_t pitch = round_up(width_ * element_bytes_, 2 * kCacheLine) + kCacheLine;
  strip_ = {scratch.take<std::uint8_t>(pitch * kStripRows), static_cast<std::ptrdiff_t>(pitch)};
  phase_ = static_cast<int>(reinterpret_cast<std::uintptr_t>(dest_.data) % kCacheLine) / element_bytes_;
}

std::uint8_t* RowSink::row(int j) {
  if (strip_.data == nullptr) return dest_.row(j);
  if ((j + phase_) / kStripRows != (begin_ + phase_) / kStripRows) flush();
  if (begin_ == end_) begin_ = end_ = j;
  begin_ = std::min(begin_, j);
  end_ = std::max(end_, j + 1);
  return strip_.row((j + phase_) % kStripRows);
}

void RowSink::flush() {
  if (begin_ == end_) return;
  const Plane strip{strip_.row((begin_ + phase_) % kStripRows), strip_.pitch};
  if (step_ == element_bytes_) {
    kernels_.transpose(strip, {width_, end_ - begin_}, element_bytes_, {dest_.data + begin_ * step_, dest_.pitch});
  } else {
    spread(strip);
  }
  end_ = begin_;
}

// Only packed 4:2:2 comes here, so an element is a byte.
void RowSink::spread(const Plane& strip) const {
  const std::ptrdiff_t along = transposed_ ? dest_.pitch : step_;
  const std::ptrdiff_t across = transposed_ ? step_ : dest_.pitch;
  const int width = width_;
  for (int j = begin_; j < end_; ++j) {
    const std::uint8_t* from = strip.row(j - begin_);
    std::uint8_t* to = dest_.data + j * across;
    for (int i = 0; i < width; ++i) to[i * along] = from[i];
  }
}

}  // namespace stretchd::gpu::cpu
