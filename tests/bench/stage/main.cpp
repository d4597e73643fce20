// Times Device::stretch_rect beside its peers and prints a table. Standard input is 1920x1080 yuv420p frames.

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <span>
#include <thread>

#include "tests/bench/stage/contenders.hpp"

extern "C" {
#include <libswscale/swscale.h>
}

namespace stretchd::bench {
namespace {

constexpr Size kFootage{1920, 1080};
constexpr int kRounds = 15;
/// Source and destination frames rotate through at least this much memory, and at least four of each.
constexpr std::size_t kRingBytes = 16 << 20;

constexpr std::pair<Size, Size> kGeometries[]{
    {{1920, 1080}, {1280, 720}}, {{1280, 720}, {1920, 1080}}, {{3840, 2160}, {1920, 1080}}, {{1920, 1080}, {1080, 608}},
    {{720, 480}, {1440, 1080}},  {{1920, 1080}, {640, 360}},  {{1918, 1078}, {1006, 566}},
};

struct Case {
  std::string name;
  Task task;
  double target;  ///< For the geometric mean of the ratios to the fastest peer.
};

std::vector<Case> cases() {
  using enum Format;
  std::vector<Case> all;
  for (const bool avx2 : {false, true}) {
    if (avx2 && !isa_supported(Isa::avx2)) continue;
    const std::string prefix = avx2 ? "AVX2 " : "8-bit ";
    all.push_back({prefix + "linear", {i420, i420, Filter::linear, {}, {}, false, avx2}, avx2 ? 1.3 : 2});
    all.push_back({prefix + "bicubic", {i420, i420, Filter::bicubic, {}, {}, false, avx2}, avx2 ? 1.3 : 1.5});
    all.push_back({prefix + "Lanczos", {i420, i420, Filter::lanczos, {}, {}, false, avx2}, avx2 ? 1.3 : 1.5});
  }
  all.push_back({"point", {i420, i420, Filter::point}, 1});
  for (const Case& kind :
       {Case{"10-bit", {i010, i010}}, Case{"NV12", {nv12, nv12}}, Case{"BGRA", {a8r8g8b8, a8r8g8b8}},
        Case{"quarter turn", {.from = i420, .to = i420, .turned = true}}, Case{"YUV to BGRA", {i420, a8r8g8b8}}}) {
    for (const Filter filter : {Filter::linear, Filter::bicubic}) {
      all.push_back({kind.name + (filter == Filter::linear ? " linear" : " bicubic"), kind.task, 1});
      all.back().task.filter = filter;
    }
  }
  return all;
}

struct Timing {
  double median_us;
  double spread;  ///< The distance between the quartiles, over the median.
};

class Ring {
 public:
  Ring(const Task& task, const std::vector<Frame>& frames) {
    const Scale prepare = swscale({Format::i420, task.from, Filter::bicubic, kFootage, task.source}, SWS_BICUBIC);
    for (std::size_t bytes = 0; bytes < kRingBytes || sources_.size() < 4;) {
      bytes += sources_.emplace_back(task.from, task.source).layout.bytes +
               dests_.emplace_back(task.to, task.target()).layout.bytes;
      prepare(frames[sources_.size() % frames.size()], sources_.back());
    }
  }

  /// Each round gives every contender one trip round the ring, starting with a different one.
  [[nodiscard]] std::vector<Timing> time(const std::vector<Contender>& contenders) const {
    std::vector<std::vector<double>> samples(contenders.size());
    for (const Contender& contender : contenders) trip_us(contender);
    for (std::size_t turn = 0; turn < kRounds * contenders.size(); ++turn) {
      const std::size_t who = (turn + turn / contenders.size()) % contenders.size();
      samples[who].push_back(trip_us(contenders[who]));
    }
    std::vector<Timing> timings;
    for (std::vector<double>& us : samples) {
      std::ranges::sort(us);
      timings.push_back({us[kRounds / 2], (us[3 * kRounds / 4] - us[kRounds / 4]) / us[kRounds / 2]});
    }
    return timings;
  }

  /// The mean difference between two contenders' first planes, in 8-bit codes: proof that they do the same job.
  [[nodiscard]] double disagreement(const Contender& a, const Contender& b) const {
    a.scale(sources_[0], dests_[0]);
    b.scale(sources_[0], dests_[1]);
    const PlaneExtent extent = plane_extent(dests_[0].format, dests_[0].size, 0);
    const int bytes = dests_[0].format == Format::i010 ? 2 : 1;
    const auto code = [&](const std::uint8_t* at) { return bytes == 2 ? (at[0] | at[1] << 8) / 4.0 : at[0]; };
    double sum = 0;
    for (int y = 0; y < extent.rows; ++y) {
      for (std::size_t x = 0; x < extent.row_bytes; x += bytes) {
        sum += std::fabs(code(dests_[0].planes[0].row(y) + x) - code(dests_[1].planes[0].row(y) + x));
      }
    }
    return sum * bytes / static_cast<double>(extent.row_bytes * extent.rows);
  }

 private:
  double trip_us(const Contender& contender) const {
    const auto start = std::chrono::steady_clock::now();
    for (std::size_t i = 0; i < sources_.size(); ++i) contender.scale(sources_[i], dests_[i]);
    const std::chrono::duration<double, std::micro> taken = std::chrono::steady_clock::now() - start;
    return taken.count() / static_cast<double>(sources_.size());
  }

  std::vector<Frame> sources_;
  std::vector<Frame> dests_;
};

/// Prints a row, and returns how many times as fast as the fastest peer we are.
double run_row(const std::string& name, const Task& task, const std::vector<Frame>& frames) {
  constexpr double kMostDisagreement = 4;
  constexpr std::size_t kFirstPeer = 2;
  const Ring ring(task, frames);
  std::vector<Contender> contenders = peers(task);
  const Contender mine = ours(task, 1);
  for (const Contender& peer : contenders) {
    if (ring.disagreement(mine, peer) > kMostDisagreement)
      throw std::runtime_error(name + ": " + peer.name + " draws a different image");
  }
  contenders.insert(contenders.begin(), {equal_traffic(task), mine});
  const std::vector<Timing> timings = ring.time(contenders);

  const auto fastest = [&](std::string_view peer) {
    Timing best{INFINITY, 0};
    for (std::size_t i = kFirstPeer; i < timings.size(); ++i) {
      if (contenders[i].name.starts_with(peer) && timings[i].median_us < best.median_us) best = timings[i];
    }
    return best;
  };
  std::printf("| %s | %dx%d to %dx%d |", name.c_str(), task.source.width, task.source.height, task.target().width,
              task.target().height);
  for (const Timing& timing : {timings[0], timings[1], fastest("zimg"), fastest("libyuv"), fastest("swscale")}) {
    if (std::isfinite(timing.median_us)) std::printf(" %.0f ±%.0f%%", timing.median_us, 50 * timing.spread);
    std::printf(" |");
  }
  const double ratio = fastest("").median_us / timings[1].median_us;
  std::printf(" %.2f |\n", ratio);
  return ratio;
}

void run_case(const Case& c, const std::vector<Frame>& frames) {
  double log_sum = 0;
  double worst = INFINITY;
  for (const auto& [source, dest] : kGeometries) {
    Task task = c.task;
    task.source = source;
    task.dest = dest;
    const double ratio = run_row(c.name, task, frames);
    log_sum += std::log(ratio);
    worst = std::min(worst, ratio);
  }
  const double mean = std::exp(log_sum / std::size(kGeometries));
  std::printf("| **%s** | geometric mean; worst row %.2f; target %.1f%s | | | | | | **%.2f** |\n", c.name.c_str(),
              worst, c.target, mean < c.target ? ", MISSED" : "", mean);
  std::fflush(stdout);
}

void run_threads(const std::vector<Frame>& frames) {
  std::printf("\n| bicubic, 8-bit | one thread | two threads | gain |\n| --- | --- | --- | --- |\n");
  for (const auto& [source, dest] : std::span(kGeometries).first(3)) {
    const Task task{Format::i420, Format::i420, Filter::bicubic, source, dest};
    const std::vector<Timing> timings = Ring(task, frames).time({ours(task, 1), ours(task, 2)});
    std::printf("| %dx%d to %dx%d | %.0f | %.0f | %.2f |\n", source.width, source.height, dest.width, dest.height,
                timings[0].median_us, timings[1].median_us, timings[0].median_us / timings[1].median_us);
  }
}

std::vector<Frame> read_frames() {
  std::vector<Frame> frames;
  for (;;) {
    Frame frame(Format::i420, kFootage);
    if (std::fread(frame.memory.data(), frame.layout.bytes, 1, stdin) != 1) break;
    frames.push_back(std::move(frame));
  }
  if (frames.empty()) throw std::runtime_error("no frame on standard input; run scripts/bench stage");
  return frames;
}

}  // namespace
}  // namespace stretchd::bench

int main(int argc, char** argv) try {
  using namespace stretchd::bench;
  const std::string wanted = argc > 1 ? argv[1] : "";
  const std::vector<Frame> frames = read_frames();
  std::printf(
      "Microseconds a frame on one thread, %s: median of %d interleaved rounds ± half the interquartile range.\n\n",
      Device().backend_name().c_str(), kRounds);
  std::printf("| case | geometry | memcpy | stretchd | zimg | libyuv | swscale | times the fastest peer |\n");
  std::printf("| --- | --- | --- | --- | --- | --- | --- | --- |\n");
  for (const Case& c : cases()) {
    if (c.name.find(wanted) != std::string::npos) run_case(c, frames);
  }
  if ((wanted.empty() || wanted == "threads") && std::thread::hardware_concurrency() > 1) run_threads(frames);
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
