#include "gpu/device/frame_timing.hpp"

#include <algorithm>
#include <array>
#include <cstring>

namespace stretchd::gpu {
namespace {

constexpr Format kFormat = Format::i420;
constexpr Size kSource{1920, 1080};
constexpr Size kTarget{1280, 720};
constexpr int kRuns = 3;
constexpr int kFramesInRun = 4;
constexpr int kHopeless = 8;

/// Untouched memory is all one page of zeros, which would flatter whoever reads it.
void touch(Surface& surface) {
  const LockedRect locked = surface.lock_rect().value();
  for (int i = 0; i < plane_count(kFormat); ++i) {
    const PlaneExtent extent = plane_extent(kFormat, surface.desc().size, i);
    for (int y = 0; y < extent.rows; ++y) std::memset(locked.planes[i].row(y), y, extent.row_bytes);
  }
  surface.unlock_rect().check();
}

/// The surfaces of one frame in flight. On the CPU nothing is transferred, and the last two are absent.
class Frame {
 public:
  explicit Frame(Device& device)
      : device_(device),
        source_(device.create_offscreen_plain_surface(kSource, kFormat).value()),
        target_(device.create_render_target(kTarget, kFormat).value()) {
    if (!device.on_cpu()) {
      decoded_ = device.create_offscreen_plain_surface(kSource, kFormat, Pool::system_memory).value();
      result_ = device.create_offscreen_plain_surface(kTarget, kFormat, Pool::system_memory).value();
    }
    touch(decoded_ ? *decoded_ : *source_);
  }

  void start() {
    wait();
    if (decoded_) device_.update_surface(decoded_.get(), {}, source_.get()).check();
    device_.stretch_rect(source_.get(), {}, target_.get(), {}, Filter::bicubic).check();
    if (result_) device_.start_download(target_.get(), result_.get()).check();
  }

  void wait() {
    if (result_) result_->wait().check();
  }

 private:
  Device& device_;
  SurfacePtr source_;
  SurfacePtr target_;
  SurfacePtr decoded_;
  SurfacePtr result_;
};

std::chrono::nanoseconds time_run(std::array<Frame, 2>& frames, int count) {
  const auto start = std::chrono::steady_clock::now();
  for (int n = 0; n < count; ++n) frames[n % frames.size()].start();
  for (Frame& frame : frames) frame.wait();
  return (std::chrono::steady_clock::now() - start) / count;
}

}  // namespace

std::chrono::nanoseconds time_typical_frame(Device device, std::optional<std::chrono::nanoseconds> to_beat) {
  std::array frames{Frame(device), Frame(device)};
  time_run(frames, 1);
  auto best = std::chrono::nanoseconds::max();
  for (int run = 0; run < kRuns; ++run) {
    best = std::min(best, time_run(frames, kFramesInRun));
    if (to_beat && best > *to_beat * kHopeless) break;
  }
  return best;
}

}  // namespace stretchd::gpu
