#include "pipeline/jobs/chunks/parts.hpp"
#include "pipeline/jobs/chunks/steps.hpp"

namespace stretchd::pipeline {

PartFile make_part(const config::Job& job, const ChunkPlan& cut, const Part& part, const RunOptions& options) {
  const ChunkContext& context = cut.context;
  return on_unchanged_input(job.input, context, options.access, [&] {
    Step run(job, context.picture, options);
    const PartFolder folder(options.access, cut);
    PartWriter file(folder);
    PartFile made = part.audio ? encode_audio_part(run, context, file) : encode_chunk(run, context, part, file);
    check_unchanged(job.input, context, options.access);
    return made;
  });
}

}  // namespace stretchd::pipeline
