#include "pipeline/core/progress_meter.hpp"

#include <algorithm>

namespace stretchd::pipeline::inline core {
namespace {

/// Progress stops short of 1, because the trailer must still be written and the file renamed after the last frame.
constexpr double kMaxUnfinishedFraction = 0.999;

}  // namespace

ProgressMeter::ProgressMeter(std::size_t outputs, std::function<void(const Progress&)> report)
    : report_(std::move(report)), frames_written_(outputs) {}

void ProgressMeter::frame_read(std::optional<double> fraction) {
  const std::lock_guard lock(mutex_);
  if (frames_read_++ == 0) started_ = Clock::now();
  fraction_read_ = fraction;
  report_if_due();
}

void ProgressMeter::frames_written(std::size_t output, std::int64_t frames) {
  const std::lock_guard lock(mutex_);
  frames_written_[output] = frames;
  report_if_due();
}

void ProgressMeter::heartbeat() {
  const std::lock_guard lock(mutex_);
  report_if_due();
}

void ProgressMeter::run_opaque_work(const std::function<void()>& work) {
  ++opaque_work_;
  try {
    work();
  } catch (...) {
    --opaque_work_;
    throw;
  }
  --opaque_work_;
}

void ProgressMeter::poll() {
  if (opaque_work_ > 0) heartbeat();
}

void ProgressMeter::complete() {
  const std::lock_guard lock(mutex_);
  Progress progress = measure(Clock::now());
  progress.fraction = 1;
  progress.eta_seconds = 0;
  if (report_) report_(progress);
}

Progress ProgressMeter::measure(Clock::time_point now) {
  const double seconds = std::chrono::duration<double>(now - started_).count();
  Progress progress{.frames = *std::min_element(frames_written_.begin(), frames_written_.end())};
  if (seconds > 0) progress.fps = progress.frames / seconds;
  if (fraction_read_) {
    const double written = *fraction_read_ * progress.frames / frames_read_;
    fraction_shown_ = std::clamp(written, fraction_shown_, kMaxUnfinishedFraction);
    progress.fraction = fraction_shown_;
    if (fraction_shown_ > 0) progress.eta_seconds = seconds * (1 - fraction_shown_) / fraction_shown_;
  }
  return progress;
}

void ProgressMeter::report_if_due() {
  const Clock::time_point now = Clock::now();
  if (!report_ || now < next_report_) return;
  next_report_ = now + kInterval;
  report_(measure(now));
}

}  // namespace stretchd::pipeline::inline core
