#include "pipeline/jobs/live/run_live.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "pipeline/analysis/analyze.hpp"
#include "pipeline/core/errors.hpp"
#include "pipeline/core/thread_group.hpp"
#include "pipeline/jobs/live/clock.hpp"
#include "pipeline/jobs/live/live_meter.hpp"
#include "pipeline/plan/container_choice.hpp"
#include "pipeline/render/renderer.hpp"
#include "pipeline/storage/job_paths.hpp"

namespace stretchd::pipeline::jobs::live {
namespace {

constexpr std::chrono::milliseconds kReportInterval{250};
/// A clock that is further behind leaves ticks out, unless it soon catches up, as it does when the machine had only
/// paused.
constexpr Nanoseconds kLongestLag = kSecond;
constexpr Nanoseconds kTimeToCatchUp = kSecond;
/// How long the destinations get to take the end of the stream.
constexpr Nanoseconds kClosingTime = 5 * kSecond;

void check_live_job(config::Job spec, const RunOptions& options) {
  plan::check_outputs(spec, options.max_pixels);
  for (std::size_t index = 0; index < spec.outputs.size(); ++index) {
    const codec::Container& container = plan::choose_container(spec.outputs[index], index);
    if (!container.is_raw()) continue;
    throw Error(kUnknownFormat,
                fmt::format("A live job cannot write {}, which has no timestamps. Use .mkv with video.codec raw.",
                            container.name),
                output_pointer(index, "/url"));
  }
  // What an earlier run has written is no obstacle, and stays.
  for (config::Output& output : spec.outputs) output.overwrite |= options.restarted;
  storage::check_job_paths(spec, options.access);
}

std::optional<Nanoseconds> length_of(const config::Input& input) {
  return input.duration_seconds ? std::optional(from_seconds(*input.duration_seconds)) : std::nullopt;
}

/// A live job has many connections in turn, each with streams and tags of its own. So its plan rests on nothing but the
/// first frame and the frame rate.
plan::InputInfo describe_live_input(const Playout::Opening& opening) {
  ParametersPtr video(allocated(avcodec_parameters_alloc()));
  video->codec_type = AVMEDIA_TYPE_VIDEO;
  return {.container = {.streams = {{.parameters = std::move(video)}}},
          .video = {.format = frame_format_of(opening.picture), .timing = {.frame_rate = opening.frame_rate}}};
}

/// The threads of a live job: the receiver, the clock, the stage, and for each output an encoder and a sender.
class LiveRun {
 public:
  LiveRun(const config::Job& spec, const RunOptions& options)
      : spec_(spec),
        // On one core the stages would take turns, and a slow encoder would hold up the others.
        job_(options, {.cores = std::max(2, cores_for(options)), .live = true}),
        analysis_(analysis::analyze(spec, {}, options)),
        masters_(spec, options.access, options.restarted),
        receiver_(spec.input, playout_, job_),
        meter_(playout_, receiver_, length_of(spec.input)) {
    job_.warnings.add_all(analysis_.bars.warnings);
  }

  Report run() {
    const auto end = [this] { ending_.request_stop(); };
    const std::stop_callback on_cancel(job_.options.stop, end);
    const std::stop_callback on_failure(job_.stop, end);
    ThreadGroup threads(job_.stop_source);
    threads.start("decode", [&] {
      receiver_.run(ending_.get_token());
      end();
    });
    threads.start("clock", [&] {
      if (const std::optional<Playout::Opening> opening = playout_.await_opening(ending_.get_token())) {
        open_outputs(*opening);
        start_outputs(threads);
        keep_time();
      }
      end();
    });
    threads.finish(kReportInterval, [this] { supervise(); });

    Progress last = measure();
    LiveStatus status = last.live.value_or(LiveStatus());

    last.fps = status.bits_per_second = 0;
    for (LiveOutputStatus& output : status.outputs) output.fps = output.bits_per_second = 0;
    last.live = status;
    if (job_.options.on_progress) job_.options.on_progress(last);
    return status.report;
  }

 private:
  void open_outputs(const Playout::Opening& opening) {
    plan_ = plan::plan_job(spec_, describe_live_input(opening), analysis_, job_.options.max_pixels);
    job_.warnings.add_all(plan_.warnings);
    for (const plan::OutputPlan& output : plan_.outputs) {
      if (av_cmp_q(output.video.frame_rate, tick_rate_) > 0) tick_rate_ = output.video.frame_rate;
      outputs_.emplace_back(output, plan_.input, masters_, job_);
    }
    stage_ = std::make_unique<render::Renderer>(plan_.outputs, as_frame_sinks(outputs_), spec_.backend,
                                                render::render_threads(plan_, job_.budget.cores()), job_);
    backend_ = stage_->backend_name();
    opened_ = true;
  }

  void start_outputs(ThreadGroup& threads) {
    threads.start("render", [this] { stage_->run(); });
    for (LiveOutput& output : outputs_) {
      threads.start("encode", [&output] { output.encode(); });
      threads.start("send", [&output] { output.send(); });
    }
  }

  void keep_time() {
    const Nanoseconds origin = playout_.start(tick_rate_);
    const Nanoseconds length = length_of(spec_.input).value_or(kForever);
    const std::stop_token ending = ending_.get_token();
    Nanoseconds skip_from = kForever;
    for (std::int64_t tick = 0;; ++tick) {
      time_ = av_rescale_q(tick, av_inv_q(tick_rate_), kNanosecondBase);
      const Nanoseconds wait = origin + time_ - steady_now();
      if (time_ >= length || ending.stop_requested() || (wait > 0 && !sleep_for(wait, ending))) break;
      // Skipping stops at the limit itself, so the time to catch up is granted again only well inside it.
      if (wait > -kLongestLag / 2) skip_from = kForever;
      if (wait < -kLongestLag) skip_from = std::min(skip_from, steady_now() + kTimeToCatchUp);
      if (wait < -kLongestLag && steady_now() >= skip_from) {
        ++skipped_ticks_;
        continue;
      }
      PlayoutTick cue = playout_.cue(tick);
      for (LiveOutput& output : outputs_) output.push_audio(cue);
      stage_->push(std::move(cue.picture));
    }
    stage_->close();
  }

  Progress measure() {
    std::deque<LiveOutput> none;
    const bool opened = opened_;
    Progress progress = meter_.measure(opened ? outputs_ : none, time_, skipped_ticks_);
    if (progress.live) {
      progress.live->report.backend = opened ? backend_ : "";
      progress.live->report.warnings = job_.warnings.list();
    }
    return progress;
  }

  void supervise() {
    if (!ending_.stop_requested()) running_at_ = steady_now();
    if (opened_ && (job_.stop.stop_requested() || steady_now() - running_at_ > kClosingTime)) {
      for (LiveOutput& output : outputs_) output.sender().abort();
    }
    // A clock that is stuck behind the stage must look like a stall to whoever watches.
    const bool stuck = opened_ && std::exchange(reported_time_, time_) == time_;
    if (!stuck && job_.options.on_progress) job_.options.on_progress(measure());
  }

  const config::Job& spec_;
  RunContext job_;           ///< Its stop is for failures, and ends every stage where it is.
  std::stop_source ending_;  ///< Stops the input and the clock, after which the later stages empty their queues.
  plan::Analysis analysis_;
  package::LiveMasters masters_;
  Playout playout_;
  Receiver receiver_;
  LiveMeter meter_;

  // Written by the clock's thread, and read by others only once `opened_` is set.
  plan::JobPlan plan_;
  std::deque<LiveOutput> outputs_;
  std::unique_ptr<render::Renderer> stage_;
  std::string backend_;
  AVRational tick_rate_{0, 1};  ///< That of the fastest output.
  std::atomic<bool> opened_ = false;

  std::atomic<Nanoseconds> time_ = 0;
  std::atomic<std::int64_t> skipped_ticks_ = 0;
  Nanoseconds reported_time_ = -1;
  Nanoseconds running_at_ = steady_now();
};

}  // namespace

Report run_live(const config::Job& spec, const RunOptions& options) {
  check_live_job(spec, options);
  return LiveRun(spec, options).run();
}

}  // namespace stretchd::pipeline::jobs::live
