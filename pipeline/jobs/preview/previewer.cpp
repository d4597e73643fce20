#include "pipeline/jobs/preview/previewer.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <nlohmann/json.hpp>
#include <utility>

#include "config/job_document.hpp"
#include "pipeline/analysis/bars/black_bars.hpp"
#include "pipeline/core/errors.hpp"
#include "pipeline/core/libav_log.hpp"
#include "pipeline/input/demux/seek.hpp"
#include "pipeline/jobs/preview/facts.hpp"
#include "pipeline/jobs/preview/still.hpp"
#include "pipeline/package/hls_master.hpp"
#include "pipeline/plan/job_plan.hpp"
#include "pipeline/storage/errors.hpp"
#include "pipeline/storage/file_stream.hpp"
#include "pipeline/storage/job_paths.hpp"
#include "pipeline/storage/location.hpp"
#include "pipeline/storage/resolve_path.hpp"

namespace stretchd::pipeline {
namespace {

void check_job(config::Job job, const RunOptions& options) {
  if (job.input.live || job.input.listen) {
    throw Error(kNoPreview,
                "A live or listening input has no plan or preview. To look at a stream that can be fetched, leave out "
                "live and listen.",
                job.input.live ? "/input/live" : "/input/listen");
  }
  std::ignore = choose_outputs(job, options.max_pixels);
  for (config::Output& output : job.outputs) output.overwrite = true;
  check_job_paths(job, options.access);
}

/// Tells by output whether its file exists, and warns of each that the job would refuse to replace.
std::vector<bool> find_existing(const config::Job& job, const Access& access, Warnings& warnings) {
  config::Job files = with_masters_as_outputs(job);
  std::vector<bool> existing(files.outputs.size());
  for (std::size_t index = 0; index < files.outputs.size(); ++index) {
    const bool may_replace = std::exchange(files.outputs[index].overwrite, false);
    try {
      check_output(files, index, access);
    } catch (const Error& error) {
      if (error.kind().code != kOutputExists.code) throw;
      existing[index] = true;
      if (!may_replace) warnings.add(std::string("The job would fail: ") + error.what());
    }
  }
  return existing;
}

/// What can be told of an input without opening it.
struct InputIdentity {
  /// Changes with the job's `input` and with the file. Empty if a change could go unnoticed, as at a URL.
  std::string version;
  bool can_reopen = false;
};

InputIdentity identify(const config::Input& input, const Access& access) {
  const Location location = allowed_location(input.url, access);
  if (location.kind != Location::Kind::path || is_pipe_or_device(access, location.path)) {
    return {.can_reopen = location.is_http()};
  }
  const std::optional<struct stat> file = resolve_path(access, location.path, "read").status;
  if (!file) return {};
  return {fmt::format("{} {} {} {}.{} {} {}", file->st_dev, file->st_ino, file->st_size, file->st_ctim.tv_sec,
                      file->st_ctim.tv_nsec, input.url, config::json_text(config::job_to_json({.input = input}))),
          true};
}

/// When the input ends, once the parts between jumps of its clock are joined. Absent if it has no jump, or is too large
/// to be read through while someone waits.
std::optional<Nanoseconds> end_after_jumps(const config::Input& input, RunContext& context) {
  constexpr std::int64_t kMaxBytes = 128 << 20;
  Demuxer demuxer(input, context);
  if (!demuxer.fraction_read() || avio_size(demuxer.container().pb) > kMaxBytes) return std::nullopt;
  while (demuxer.read()) {
  }
  return demuxer.jumps() > 0 ? std::optional(demuxer.reached()) : std::nullopt;
}

/// The back ends draw the same picture, and for one frame the CPU has finished before a GPU is open.
config::Backend backend_for_one_frame(const config::Job& job) {
  return job.backend == config::Backend::automatic ? config::Backend::cpu : job.backend;
}

}  // namespace

class Previewer::State {
 public:
  explicit State(RunOptions options) : options_(std::move(options)) {
    options_.on_progress = nullptr;
    capture_libav_log();
  }

  PlanReport plan(const config::Job& job, const std::stop_token& stop) {
    return with_plans(job, stop, [&](const auto& choices, const auto& plans, RunContext& context) {
      const std::vector<bool> existing = find_existing(job, options_.access, context.warnings);
      PlanReport report{.input = facts_of(job.input, *seeker_)};
      if (const auto length = seeker_->output_length()) report.duration_seconds = to_seconds(*length);
      for (const OutputChoice& choice : choices) {
        const VideoPlan& plan = plans[choice.index];
        const Still still =
            draw_still(share(seeker_->opening().first()), choice.spec, plan, backend_for_one_frame(job), context);
        report.outputs.push_back({choice.spec.url, facts_of(choice, plan), plan.encoder->name, plan.framing.size(),
                                  still.placement, existing[choice.index]});
      }
      report.warnings = context.warnings.list();
      return report;
    });
  }

  std::string preview(const config::Job& job, const PreviewOptions& wish, const std::stop_token& stop) {
    if (wish.output >= job.outputs.size()) {
      throw Error(kInvalidValue, fmt::format("There is no output {}: the job has {}, counted from 0.", wish.output,
                                             count_of(std::ssize(job.outputs), "output")));
    }
    return with_plans(job, stop, [&](const auto& choices, const auto& plans, RunContext& context) {
      const VideoPlan& plan = plans[wish.output];
      const Nanoseconds at = std::min(from_seconds(wish.at_seconds), kForever / 2);
      Still still = draw_still(share(seeker_->picture_at(at, plan, stop)), choices[wish.output].spec, plan,
                               backend_for_one_frame(job), context);
      return to_png(std::move(still.picture), wish.max_size, context);
    });
  }

 private:
  /// Takes the steps of a job up to where it would open its outputs, and then calls `use`.
  template <class Use>
  auto with_plans(const config::Job& given, const std::stop_token& stop, const Use& use)
      -> decltype(use(std::vector<OutputChoice>(), std::vector<VideoPlan>(), std::declval<RunContext&>())) {
    check_job(given, options_);
    const InputIdentity identity = with_pointer(kInputPointer, [&] { return identify(given.input, options_.access); });
    if (identity.version != version_) forget();
    version_ = identity.version;
    RunContext context{options_, stop, CoreBudget(options_.threads > 0 ? options_.threads : available_cores()),
                       ProgressMeter(1, {})};
    try {
      const config::Job job = without_auto(given, context);
      const std::vector<OutputChoice> choices = choose_outputs(job, options_.max_pixels);
      open(job.input, choices, identity.can_reopen, context);
      const FrameCursor& opening = seeker_->opening();
      auto result =
          use(choices, plan_videos(choices, opening.source(), opening.first(), options_.max_pixels, context.warnings),
              context);
      if (!can_keep()) forget();
      return result;
    } catch (const Error& error) {
      if (!can_keep() || !(error.kind().bad_request || error.kind().code == kCanceled.code)) forget();
      throw;
    } catch (const std::bad_alloc&) {
      forget();
      throw Error(kOutOfMemory, "There was not enough memory. Use a smaller output, or allow the worker more.");
    } catch (const std::exception& failure) {
      forget();
      throw Error(kInternalError, failure.what());
    }
  }

  config::Job without_auto(const config::Job& job, RunContext& context) {
    if (!crops_black_bars(job)) return job;
    if (!bars_) {
      RunOptions options = options_;
      options.stop = context.stop;
      bars_ = find_black_bars(job.input, options);
    }
    ResolvedJob resolved = apply_finding(job, *bars_);
    for (std::string& warning : resolved.warnings) context.warnings.add(std::move(warning));
    if (bars_->sampled && bars_->picture) {
      context.warnings.add(
          "The black bars were found in samples. The job checks every frame, and cuts less if they ever hold picture.");
    }
    return std::move(resolved.job);
  }

  void open(const config::Input& input, const std::vector<OutputChoice>& choices, bool can_reopen,
            RunContext& context) {
    // Where an output's clock begins depends on the sound that goes with it.
    const auto streams_for = [&](const FrameCursor& cursor) {
      std::vector<int> streams = route_streams(choices, cursor.source(), context.warnings).wanted_streams;
      std::sort(streams.begin(), streams.end());
      streams.erase(std::unique(streams.begin(), streams.end()), streams.end());
      return streams;
    };
    if (seeker_ && streams_for(seeker_->opening()) != seeker_->opening().wanted()) seeker_.reset();
    if (!seeker_) {
      auto cursor = std::make_unique<FrameCursor>(input, options_, context.stop);
      cursor->begin(streams_for(*cursor), context.stop);
      opening_warnings_ = cursor->warnings().list();
      const bool may_jump = !version_.empty() && may_be_discontinuous(cursor->source().container());
      const std::optional<Nanoseconds> end = may_jump ? end_after_jumps(input, context) : std::nullopt;
      seeker_.emplace(std::move(cursor), input, can_reopen, end, options_);
    }
    for (const std::string& warning : opening_warnings_) context.warnings.add(warning);
  }

  /// A playlist can stay the same while the files that it names change.
  [[nodiscard]] bool can_keep() const {
    if (version_.empty() || !seeker_) return !version_.empty();
    const AVFormatContext& container = seeker_->opening().source().container();
    return !is_format(container, "hls") && !is_format(container, "dash") && !is_format(container, "concat");
  }

  void forget() {
    seeker_.reset();
    bars_.reset();
  }

  RunOptions options_;
  std::string version_;  ///< Of the input that the members below belong to.
  std::optional<FrameSeeker> seeker_;
  std::vector<std::string> opening_warnings_;
  std::optional<BlackBars> bars_;
};

Previewer::Previewer(RunOptions options) : state_(std::make_unique<State>(std::move(options))) {}
Previewer::~Previewer() = default;

PlanReport Previewer::plan(const config::Job& job, const std::stop_token& stop) { return state_->plan(job, stop); }

std::string Previewer::preview(const config::Job& job, const PreviewOptions& choice, const std::stop_token& stop) {
  return state_->preview(job, choice, stop);
}

}  // namespace stretchd::pipeline
