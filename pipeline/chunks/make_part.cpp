#include "pipeline/chunks/parts.hpp"
#include "pipeline/chunks/steps.hpp"

namespace stretchd::pipeline {

PartFile make_part(const config::Job& job, const Cut& cut, const Part& part, const RunOptions& options) {
  const Groundwork& groundwork = cut.groundwork;
  return on_unchanged_input(job.input, groundwork, options.access, [&] {
    StepRun run(job, groundwork.within_bars, options);
    const PartFolder folder(options.access, cut);
    PacketWriter file(folder);
    PartFile made = part.sound ? encode_sound_part(run, groundwork, file) : encode_chunk(run, groundwork, part, file);
    check_unchanged(job.input, groundwork, options.access);
    return made;
  });
}

}  // namespace stretchd::pipeline
