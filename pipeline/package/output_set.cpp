#include "pipeline/package/output_set.hpp"

#include <algorithm>

namespace stretchd::pipeline {

OutputSet::OutputSet(const config::Job& spec, const std::vector<OutputChoice>& choices,
                     const std::vector<VideoPlan>& plans, const Routing& routing, const FrameSource& source,
                     RunContext& job)
    : job_(job) {
  for (const OutputChoice& choice : choices) {
    outputs_.emplace_back(spec, choice, plans[choice.index], routing.routes[choice.index], source, job);
  }
  masters_.emplace(spec, job.options.access, job.options.run_id);
}

void OutputSet::await(ThreadGroup& threads) {
  threads.finish(ProgressMeter::kInterval, [&] {
    if (std::ranges::any_of(outputs_, &OutputEncoder::is_closing_file)) job_.progress.heartbeat();
  });
}

Report OutputSet::commit(const std::string& backend, const std::vector<gpu::Placement>& placements) {
  Report report{.backend = backend, .warnings = job_.warnings.list()};
  std::vector<Rendition> renditions;
  std::vector<OutputFile*> sinks;
  for (OutputEncoder& output : outputs_) {
    report.outputs.push_back({output.spec().url, output.plan().framing.size(), placements.at(report.outputs.size()),
                              output.frames(), output.bytes()});
    renditions.push_back(output.sink().rendition());
    sinks.push_back(&output.sink());
  }
  masters_.value().stage(renditions);

  job_.progress.complete();
  throw_if_stopped(job_.options.stop);
  if (job_.options.on_finishing) job_.options.on_finishing(report);
  commit_outputs(sinks, &masters_.value());
  return report;
}

}  // namespace stretchd::pipeline
