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
/// A clock that lags by more than kMaxLag skips ticks. It first gets kTimeToCatchUp to recover, which is enough if the
/// machine had only paused.
constexpr Nanoseconds kMaxLag = kSecond;
constexpr Nanoseconds kTimeToCatchUp = kSecond;
/// How long the destinations get to accept the end of the stream.
constexpr Nanoseconds kShutdownTimeout = 5 * kSecond;

void check_live_job(config::Job job, const RunOptions& options) {
  plan::check_outputs(job, options.max_pixels);
  for (std::size_t index = 0; index < job.outputs.size(); ++index) {
    const codec::Container& container = plan::choose_container(job.outputs[index], index);
    if (!container.is_raw()) continue;
    throw Error(kUnknownFormat,
                fmt::format("A live job cannot write {}, which has no timestamps. Use .mkv with video.codec raw.",
                            container.name),
                output_pointer(index, "/url"));
  }
  // The files of an earlier run must not fail the check of a restarted job. They are kept, not overwritten.
  for (config::Output& output : job.outputs) output.overwrite |= options.restarted;
  storage::check_job_paths(job, options.access);
}

std::optional<Nanoseconds> duration_limit(const config::Input& input) {
  return input.duration_seconds ? std::optional(from_seconds(*input.duration_seconds)) : std::nullopt;
}

/// A live input may reconnect many times, each time with different streams and tags. The plan is therefore based only
/// on the first frame and the frame rate.
plan::InputInfo describe_live_input(const Playout::FirstFrame& first) {
  ParametersPtr video(allocated(avcodec_parameters_alloc()));
  video->codec_type = AVMEDIA_TYPE_VIDEO;
  return {.container = {.streams = {{.parameters = std::move(video)}}},
          .video = {.format = frame_format_of(first.video), .timing = {.frame_rate = first.frame_rate}}};
}

/// Owns the stages of a live job and runs their threads. See run_live.hpp for an overview.
class LiveRun {
 public:
  LiveRun(const config::Job& job, const RunOptions& options)
      : job_(job),
        // With a budget of one core the stages would take turns, and a slow encoder would block the others.
        context_(options, {.cores = std::max(2, cores_for(options)), .live = true}),
        analysis_(analysis::analyze(job, {}, options)),
        masters_(job, options.access, options.restarted),
        receiver_(job, playout_, context_),
        meter_(playout_, receiver_, duration_limit(job.input)) {
    context_.warnings.add_all(analysis_.bars.warnings);
  }

  Report run() {
    const auto shut_down = [this] { shutdown_.request_stop(); };
    const std::stop_callback on_cancel(context_.options.stop, shut_down);
    const std::stop_callback on_failure(context_.stop, shut_down);
    ThreadGroup threads(context_.stop_source);
    threads.start("decode", [&] {
      receiver_.run(shutdown_.get_token());
      shut_down();
    });
    threads.start("clock", [&] {
      if (const std::optional<Playout::FirstFrame> first = playout_.await_first_frame(shutdown_.get_token())) {
        open_outputs(*first);
        start_outputs(threads);
        run_clock();
      }
      shut_down();
    });
    threads.finish(kReportInterval, [this] { supervise(); });

    Progress last = measure();
    LiveStatus status = last.live.value_or(LiveStatus());

    last.fps = status.bits_per_second = 0;
    for (LiveOutputStatus& output : status.outputs) output.fps = output.bits_per_second = 0;
    last.live = status;
    if (context_.options.on_progress) context_.options.on_progress(last);
    return status.report;
  }

 private:
  void open_outputs(const Playout::FirstFrame& first) {
    plan_ = plan::plan_job(job_, describe_live_input(first), analysis_, context_.options.max_pixels);
    context_.warnings.add_all(plan_.warnings);
    for (const plan::OutputPlan& output : plan_.outputs) {
      if (av_cmp_q(output.video.frame_rate, tick_rate_) > 0) tick_rate_ = output.video.frame_rate;
      outputs_.emplace_back(output, plan_.input, masters_, context_);
    }
    renderer_ = std::make_unique<render::Renderer>(plan_.outputs, as_frame_sinks(outputs_), job_.backend,
                                                   render::render_threads(plan_, context_.budget.cores()), context_);
    backend_ = renderer_->backend_name();
    opened_ = true;
  }

  void start_outputs(ThreadGroup& threads) {
    threads.start("render", [this] { renderer_->run(); });
    for (LiveOutput& output : outputs_) {
      threads.start("encode", [&output] { output.encode(); });
      threads.start("send", [&output] { output.send(); });
    }
  }

  void run_clock() {
    const Nanoseconds origin = playout_.start(tick_rate_);
    const Nanoseconds length = duration_limit(job_.input).value_or(kForever);
    const std::stop_token shutdown = shutdown_.get_token();
    Nanoseconds skip_from = kForever;
    for (std::int64_t tick = 0;; ++tick) {
      time_ = av_rescale_q(tick, av_inv_q(tick_rate_), kNanosecondBase);
      const Nanoseconds wait = origin + time_ - steady_now();
      if (time_ >= length || shutdown.stop_requested() || (wait > 0 && !sleep_for(wait, shutdown))) break;
      // Skipping only brings the lag back to the limit, so a new grace period is granted only well below it.
      if (wait > -kMaxLag / 2) skip_from = kForever;
      if (wait < -kMaxLag) skip_from = std::min(skip_from, steady_now() + kTimeToCatchUp);
      if (wait < -kMaxLag && steady_now() >= skip_from) {
        ++skipped_ticks_;
        continue;
      }
      PlayoutTick due = playout_.advance_to(tick);
      for (LiveOutput& output : outputs_) output.push_audio(due);
      renderer_->push(std::move(due.video));
    }
    renderer_->close();
  }

  Progress measure() {
    std::deque<LiveOutput> no_outputs;
    const bool opened = opened_;
    Progress progress = meter_.measure(opened ? outputs_ : no_outputs, time_, skipped_ticks_);
    if (progress.live) {
      progress.live->report.backend = opened ? backend_ : "";
      progress.live->report.warnings = context_.warnings.list();
    }
    return progress;
  }

  void supervise() {
    if (!shutdown_.stop_requested()) last_running_at_ = steady_now();
    if (opened_ && (context_.stop.stop_requested() || steady_now() - last_running_at_ > kShutdownTimeout)) {
      for (LiveOutput& output : outputs_) output.sender().abort();
    }
    // If the renderer blocks the clock, report no progress, so that the caller can detect the stall.
    const bool stuck = opened_ && std::exchange(reported_time_, time_) == time_;
    if (!stuck && context_.options.on_progress) context_.options.on_progress(measure());
  }

  const config::Job& job_;
  RunContext context_;         ///< Its stop token signals a failure, and aborts every stage.
  std::stop_source shutdown_;  ///< Stops the input and the clock. The later stages then drain their queues.
  plan::Analysis analysis_;
  package::LiveMasterPlaylists masters_;
  Playout playout_;
  Receiver receiver_;
  LiveMeter meter_;

  // Written by the clock's thread, and read by others only once `opened_` is set.
  plan::JobPlan plan_;
  std::deque<LiveOutput> outputs_;
  std::unique_ptr<render::Renderer> renderer_;
  std::string backend_;
  AVRational tick_rate_{0, 1};  ///< The frame rate of the fastest output.
  std::atomic<bool> opened_ = false;

  std::atomic<Nanoseconds> time_ = 0;
  std::atomic<std::int64_t> skipped_ticks_ = 0;
  Nanoseconds reported_time_ = -1;
  Nanoseconds last_running_at_ = steady_now();  ///< When the job was last seen not to be shutting down.
};

}  // namespace

Report run_live(const config::Job& job, const RunOptions& options) {
  check_live_job(job, options);
  return LiveRun(job, options).run();
}

}  // namespace stretchd::pipeline::jobs::live
