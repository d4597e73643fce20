#include "pipeline/jobs/live/live_meter.hpp"

#include <algorithm>
#include <cmath>

#include "pipeline/jobs/live/clock.hpp"

namespace stretchd::pipeline::jobs::live {
namespace {

/// Two typical GOPs, so that the bitrate does not swing with each keyframe.
constexpr Nanoseconds kRateWindow = 4 * kSecond;

}  // namespace

Progress LiveMeter::measure(std::deque<LiveOutput>& outputs, Nanoseconds time, std::int64_t skipped_ticks) {
  LiveStatus status{.signal = playout_.signal(),
                    .reconnects = playout_.reconnects(),
                    .dropped_frames = receiver_.dropped_frames() + skipped_ticks,
                    .error = receiver_.error()};
  Sample sample{.at = steady_now()};
  placements_.resize(outputs.size());
  for (std::size_t i = 0; i < outputs.size(); ++i) {
    LiveOutput& output = outputs[i];
    const Sender::State sent = output.sender().state();
    if (status.signal == Signal::present) placements_[i] = output.placement();
    status.outputs.push_back({.connected = sent.connected,
                              .reconnects = std::max<std::int64_t>(sent.connections - 1, 0),
                              .dropped_frames = output.dropped_frames() + sent.dropped_frames,
                              .error = sent.error});
    status.dropped_frames += status.outputs.back().dropped_frames;
    status.report.outputs.push_back({sent.url, output.plan().framing.size(), placements_[i], sent.frames, sent.bytes});
    sample.outputs.push_back({output.encoded_frames(), sent.bytes});
  }

  Progress progress;
  if (!outputs.empty()) {
    progress.frames = std::ranges::min(sample.outputs, {}, &Totals::frames).frames;
    add_rates(std::move(sample), status);
    progress.fps = std::ranges::min(status.outputs, {}, &LiveOutputStatus::fps).fps;
  }
  if (length_) {
    progress.fraction = std::min(1.0, to_seconds(time) / to_seconds(*length_));
    progress.eta_seconds = std::max(0.0, to_seconds(*length_ - time));
  }
  progress.live = std::move(status);
  return progress;
}

void LiveMeter::add_rates(Sample sample, LiveStatus& status) {
  samples_.push_back(std::move(sample));
  const Sample& now = samples_.back();
  while (samples_.size() > 2 && now.at - samples_[1].at >= kRateWindow) samples_.pop_front();
  const Sample& before = samples_.front();
  if (now.at == before.at) return;
  const double seconds = to_seconds(now.at - before.at);
  for (std::size_t i = 0; i < status.outputs.size(); ++i) {
    LiveOutputStatus& output = status.outputs[i];
    output.fps = (now.outputs[i].frames - before.outputs[i].frames) / seconds;
    output.bits_per_second = std::llround(8 * (now.outputs[i].bytes - before.outputs[i].bytes) / seconds);
    status.bits_per_second += output.bits_per_second;
  }
}

}  // namespace stretchd::pipeline::jobs::live
