#include "pipeline/jobs/preview/previewer.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <nlohmann/json.hpp>
#include <utility>

#include "config/job_document.hpp"
#include "pipeline/analysis/analyze.hpp"
#include "pipeline/core/errors.hpp"
#include "pipeline/core/ratio.hpp"
#include "pipeline/core/shortage.hpp"
#include "pipeline/jobs/preview/still.hpp"
#include "pipeline/jobs/preview/summarize.hpp"
#include "pipeline/plan/job_plan.hpp"
#include "pipeline/storage/errors.hpp"
#include "pipeline/storage/job_files.hpp"
#include "pipeline/storage/job_paths.hpp"
#include "pipeline/storage/storage.hpp"

namespace stretchd::pipeline::jobs::preview {
namespace {

void check_job(config::Job job, const RunOptions& options) {
  if (job.input.live || job.input.listen) {
    throw Error(kNoPreview,
                "A live or listening input has no plan or preview. To look at a stream that can be fetched, leave out "
                "live and listen.",
                job.input.live ? "/input/live" : "/input/listen");
  }
  plan::check_outputs(job, options.max_pixels);
  for (config::Output& output : job.outputs) output.overwrite = true;
  storage::check_job_paths(job, options.access);
}

/// Returns for each output whether its file exists, and warns about each file that the job would refuse to replace.
std::vector<bool> find_existing(const config::Job& job, const Access& access, Warnings& warnings) {
  config::Job files = storage::with_masters_as_outputs(job);
  std::vector<bool> existing(files.outputs.size());
  for (std::size_t index = 0; index < files.outputs.size(); ++index) {
    const bool may_replace = std::exchange(files.outputs[index].overwrite, false);
    try {
      storage::check_output(files, index, access);
    } catch (const Error& error) {
      if (error.kind().code != storage::kOutputExists.code) throw;
      existing[index] = true;
      if (!may_replace) warnings.add(std::string("The job would fail: ") + error.what());
    }
  }
  return existing;
}

/// Identifies an input across requests. Two keys are equal if the file is the same and unchanged, and the job's `input`
/// settings are the same.
struct InputKey {
  storage::FileIdentity file;
  std::string settings;

  friend bool operator==(const InputKey&, const InputKey&) = default;
};

/// Absent if a change of the input could not be detected, as with a URL.
std::optional<InputKey> key_of(const config::Input& input, const Access& access) {
  const std::optional<storage::FileInfo> file = storage::storage_for(input.url, access)->stat(input.url);
  if (!file) return std::nullopt;
  return InputKey{file->identity, input.url + ' ' + config::json_text(config::job_to_json({.input = input}))};
}

/// Measures the input's end time with its timestamp discontinuities removed. Absent if it has none, or if it is too
/// large to read in full while the user waits.
std::optional<Nanoseconds> measure_discontinuous_end(const config::Input& input, RunContext& context) {
  constexpr std::int64_t kMaxBytes = 128 << 20;
  input::demux::Demuxer demuxer(input, context);
  if (!demuxer.fraction_read() || avio_size(demuxer.container().pb) > kMaxBytes) return std::nullopt;
  while (demuxer.read()) {
  }
  return demuxer.jumps() > 0 ? std::optional(demuxer.reached()) : std::nullopt;
}

/// All back ends render the same image, and the CPU finishes one frame in less time than it takes to open a GPU.
config::Backend backend_for_one_frame(const config::Job& job) {
  return job.backend == config::Backend::automatic ? config::Backend::cpu : job.backend;
}

}  // namespace

class Previewer::State {
 public:
  explicit State(RunOptions options) : options_(std::move(options)) { options_.on_progress = nullptr; }

  PlanReport plan(const config::Job& job, const std::stop_token& stop) {
    return with_plan(job, stop, [&](const plan::JobPlan& plan, RunContext& context) {
      const std::vector<bool> existing = find_existing(job, options_.access, context.warnings);
      PlanReport report{.input = summarize(job.input, *seeker_)};
      if (const auto length = seeker_->output_length(plan.fills_gaps())) {
        report.duration_seconds = to_seconds(*length);
      }
      for (const plan::OutputPlan& output : plan.outputs) {
        const Still still =
            render_still(share(seeker_->start_cursor().first()), output, backend_for_one_frame(job), context);
        report.outputs.push_back({output.spec.url, summarize(output), output.video.encoder->name,
                                  output.video.framing.size(), still.placement, existing[output.index],
                                  summarize_streams(output, plan.input.container)});
      }
      report.warnings = context.warnings.list();
      return report;
    });
  }

  std::string preview(const config::Job& job, const PreviewOptions& request, const std::stop_token& stop) {
    if (request.output >= job.outputs.size()) {
      throw Error(kInvalidValue, fmt::format("There is no output {}: the job has {}, counted from 0.", request.output,
                                             count_of(std::ssize(job.outputs), "output")));
    }
    // The output's frame rate decides whether second fields are frames, so the source is opened for that output.
    const std::optional<gpu::Ratio> rate = job.outputs[request.output].video.frame_rate;
    if (std::exchange(output_rate_, rate) != rate) seeker_.reset();
    return with_plan(job, stop, [&](const plan::JobPlan& plan, RunContext& context) {
      const plan::OutputPlan& output = plan.outputs[request.output];
      const Nanoseconds at = std::min(from_seconds(request.at_seconds), kForever / 2);
      Still still =
          render_still(share(seeker_->frame_at(at, output.video, stop)), output, backend_for_one_frame(job), context);
      return to_png(std::move(still.video), request.max_size, context);
    });
  }

 private:
  /// Probes, analyzes and plans as the job would, and then calls `use`. The open input and the analysis of the previous
  /// request are reused if the input is the same.
  template <class Use>
  std::invoke_result_t<Use, const plan::JobPlan&, RunContext&> with_plan(const config::Job& job,
                                                                         const std::stop_token& stop, const Use& use) {
    check_job(job, options_);
    const std::optional<InputKey> key = with_pointer(kInputPointer, [&] { return key_of(job.input, options_.access); });
    if (std::exchange(key_, key) != key) clear_cache();
    RunContext context(options_, {.stop = stop});
    try {
      open(job, context);
      const plan::Analysis analysis = analysis::needs_analysis(job) ? analysis_for(job, context) : plan::Analysis();
      const plan::JobPlan plan = plan::plan_job(job, seeker_->start_cursor().info(), analysis, options_.max_pixels);
      context.warnings.add_all(plan.warnings);
      if (analysis.bars.sampled && analysis.bars.picture) {
        context.warnings.add(
            "The black bars were found in samples. The job checks every frame, and crops less if they ever hold "
            "picture.");
      }
      auto result = use(plan, context);
      if (!can_cache()) clear_cache();
      return result;
    } catch (const Error& error) {
      if (!can_cache() || !(error.kind().bad_request || error.kind().code == kCanceled.code)) clear_cache();
      throw;
    } catch (const std::exception& failure) {
      clear_cache();
      throw to_error(failure);
    }
  }

  void open(const config::Job& job, RunContext& context) {
    // The outputs' time zero depends on which audio streams are selected, so a new selection reopens the input.
    if (seeker_ && plan::select_streams(job, seeker_->start_cursor().info().container) != streams_) seeker_.reset();
    if (!seeker_) {
      const auto rate = output_rate_ ? std::optional(to_rational(*output_rate_)) : std::nullopt;
      const input::SourceOptions source_options{.finds_late_tracks = true, .max_output_rate = rate};
      auto cursor = std::make_unique<FrameCursor>(job.input, source_options, options_, context.stop);
      cursor->begin(job, context.stop);
      if (key_) cursor->check_duration();
      const plan::ContainerInfo& container = cursor->info().container;
      streams_ = plan::select_streams(job, container);
      probe_warnings_ = cursor->warnings().list();
      const auto end =
          key_ && container.may_be_discontinuous ? measure_discontinuous_end(job.input, context) : std::nullopt;
      const bool can_reopen = storage::storage_for(job.input.url, options_.access)->can_reread();
      seeker_.emplace(std::move(cursor), job.input, rate, can_reopen, end, options_);
    }
    context.warnings.add_all(probe_warnings_);
  }

  plan::Analysis analysis_for(const config::Job& job, RunContext& context) {
    if (analysis_) return *analysis_;
    const plan::InputInfo input = seeker_->start_cursor().info();
    // The analysis opens the input itself. Only a local file can stay open here at the same time.
    if (!key_ && analysis::analysis_reads_input(job, input)) seeker_.reset();
    RunOptions options = options_;
    options.stop = context.stop;
    analysis_ = analysis::analyze(job, input, options);
    open(job, context);
    return *analysis_;
  }

  /// Whether the input can be cached for the next request. A playlist cannot, because it can stay the same while the
  /// files that it lists change.
  [[nodiscard]] bool can_cache() const {
    return key_ && !(seeker_ && seeker_->start_cursor().info().container.is_playlist());
  }

  void clear_cache() {
    seeker_.reset();
    analysis_.reset();
  }

  RunOptions options_;
  std::optional<InputKey> key_;            ///< Identifies the input that the members below belong to.
  std::optional<gpu::Ratio> output_rate_;  ///< The `video.frame_rate` of the output that was previewed last.
  std::optional<FrameSeeker> seeker_;
  std::vector<int> streams_;  ///< The streams that were selected when `seeker_` was opened.
  std::vector<std::string> probe_warnings_;
  std::optional<plan::Analysis> analysis_;
};

Previewer::Previewer(RunOptions options) : state_(std::make_unique<State>(std::move(options))) {}
Previewer::~Previewer() = default;

PlanReport Previewer::plan(const config::Job& job, const std::stop_token& stop) { return state_->plan(job, stop); }

std::string Previewer::preview(const config::Job& job, const PreviewOptions& request, const std::stop_token& stop) {
  return state_->preview(job, request, stop);
}

}  // namespace stretchd::pipeline::jobs::preview
