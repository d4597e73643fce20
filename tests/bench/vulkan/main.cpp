// Times a frame's three phases on a Vulkan device, each alone and then overlapped, beside one CPU thread.

#include <algorithm>
#include <array>
#include <chrono>
#include <cstdio>
#include <random>
#include <vector>

#include "gpu/gpu.hpp"

namespace {

using namespace stretchd::gpu;

/// A software device gets through only one or two rounds in the time.
constexpr int kMaxRounds = 45;
constexpr std::chrono::seconds kTimeForRow{3};
constexpr int kInFlight = 3;
constexpr int kOverlappedFrames = 2 * kInFlight;

struct Case {
  const char* name;
  Format source_format;
  Size source;
  Format target_format;
  Size target;
  Filter filter;
};

constexpr Size k720{1280, 720};
constexpr Size k1080{1920, 1080};
constexpr Size k2160{3840, 2160};
constexpr std::array kCases{
    Case{"I420 1080p to 720p, point", Format::i420, k1080, Format::i420, k720, Filter::point},
    Case{"I420 1080p to 720p, linear", Format::i420, k1080, Format::i420, k720, Filter::linear},
    Case{"I420 1080p to 720p, bicubic", Format::i420, k1080, Format::i420, k720, Filter::bicubic},
    Case{"I420 1080p to 720p, Lanczos", Format::i420, k1080, Format::i420, k720, Filter::lanczos},
    Case{"P010 2160p to 1080p, bicubic", Format::p010, k2160, Format::p010, k1080, Filter::bicubic},
    Case{"NV12 720p to BGRA 1080p, bicubic", Format::nv12, k720, Format::a8r8g8b8, k1080, Filter::bicubic},
};

/// Neither back end's time depends on the content of the frame.
void fill_with_noise(Surface& surface) {
  std::minstd_rand random;
  const SurfaceDesc& desc = surface.desc();
  const LockedRect locked = surface.lock_rect().value();
  for (int i = 0; i < plane_count(desc.format); ++i) {
    const PlaneExtent extent = plane_extent(desc.format, desc.size, i);
    for (int y = 0; y < extent.rows; ++y) std::generate_n(locked.planes[i].row(y), extent.row_bytes, std::ref(random));
  }
  surface.unlock_rect().check();
}

struct Frame {
  Frame(Device& on, const Case& job)
      : device(on),
        filter(job.filter),
        decoded(on.create_offscreen_plain_surface(job.source, job.source_format, Pool::system_memory).value()),
        source(on.create_offscreen_plain_surface(job.source, job.source_format).value()),
        target(on.create_render_target(job.target, job.target_format).value()),
        result(on.create_offscreen_plain_surface(job.target, job.target_format, Pool::system_memory).value()) {
    fill_with_noise(*decoded);
    start();
    wait();
  }

  void upload() const { device.update_surface(decoded.get(), {}, source.get()).check(); }
  void compute() const { device.stretch_rectangle(source.get(), {}, target.get(), {}, filter); }
  void download() const { device.get_render_target_data(target.get(), result.get()).check(); }
  void start() const {
    upload();
    compute();
    device.start_download(target.get(), result.get()).check();
  }
  void wait() const { result->wait().check(); }

  Device& device;
  Filter filter;
  SurfacePtr decoded;
  SurfacePtr source;
  SurfacePtr target;
  SurfacePtr result;
};

using Frames = std::array<Frame, kInFlight>;

void overlap(const Frames& frames) {
  for (int n = 0; n < kOverlappedFrames; ++n) {
    frames[n % kInFlight].wait();
    frames[n % kInFlight].start();
  }
  for (const Frame& frame : frames) frame.wait();
}

class Timings {
 public:
  template <class Work>
  void add(Device& device, Work work) {
    const auto start = std::chrono::steady_clock::now();
    work();
    device.finish().check();
    microseconds_.push_back(
        std::chrono::duration<double, std::micro>(std::chrono::steady_clock::now() - start).count());
  }
  [[nodiscard]] double median() {
    std::ranges::sort(microseconds_);
    return microseconds_[microseconds_.size() / 2];
  }

 private:
  std::vector<double> microseconds_;
};

void print_row(Device& vulkan, Device& cpu, const Case& job) {
  const Frames on_vulkan{Frame(vulkan, job), Frame(vulkan, job), Frame(vulkan, job)};
  const Frames on_cpu{Frame(cpu, job), Frame(cpu, job), Frame(cpu, job)};
  Timings upload, compute, download, overlapped, kernels;
  const auto deadline = std::chrono::steady_clock::now() + kTimeForRow;
  int round = 0;
  for (; round < kMaxRounds && std::chrono::steady_clock::now() < deadline; ++round) {
    const Frame& frame = on_vulkan[round % kInFlight];
    upload.add(vulkan, [&] { frame.upload(); });
    compute.add(vulkan, [&] { frame.compute(); });
    download.add(vulkan, [&] { frame.download(); });
    overlapped.add(vulkan, [&] { overlap(on_vulkan); });
    kernels.add(cpu, [&] { on_cpu[round % kInFlight].compute(); });
  }
  const double frame_time = overlapped.median() / kOverlappedFrames;
  std::printf("| %-32s | %6.0f | %7.0f | %8.0f | %10.0f | %5.0f | %16.3f | %6d |\n", job.name, upload.median(),
              compute.median(), download.median(), frame_time, kernels.median(), kernels.median() / frame_time, round);
  std::fflush(stdout);
}

}  // namespace

int main(int argc, char** argv) try {
  const std::string wanted = argc > 1 ? argv[1] : "";
  Device vulkan({.profile = Profile::video, .backend = BackendChoice::vulkan, .vulkan_device = wanted});
  Device cpu({.profile = Profile::video});
  std::printf("%s against one thread of %s. Median microseconds a frame.\n\n", vulkan.backend_name().c_str(),
              cpu.backend_name().c_str());
  std::printf("| %-32s | upload | compute | download | overlapped |   CPU | CPU / overlapped | rounds |\n", "case");
  std::printf("| --- | ---: | ---: | ---: | ---: | ---: | ---: | ---: |\n");
  for (const Case& job : kCases) print_row(vulkan, cpu, job);

  const Device automatic({.backend = BackendChoice::automatic, .vulkan_device = wanted});
  std::printf("\nauto takes %s. %s\n", automatic.backend_name().c_str(), automatic.why_cpu().c_str());
} catch (const std::exception& error) {
  const auto* refusal = dynamic_cast<const DeviceError*>(&error);
  const bool absent = refusal != nullptr && refusal->status().rule == "no_vulkan";
  std::printf("%s: %s\n", absent ? "Skipped" : "Failed", error.what());
  return absent ? 0 : 1;
}
