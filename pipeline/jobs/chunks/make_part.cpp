#include <fmt/core.h>

#include <random>
#include <utility>

#include "pipeline/jobs/chunks/chunk_context.hpp"
#include "pipeline/jobs/chunks/input_cache.hpp"
#include "pipeline/jobs/chunks/part_folder.hpp"
#include "pipeline/jobs/chunks/parts.hpp"
#include "pipeline/jobs/chunks/steps.hpp"

namespace stretchd::pipeline::jobs::chunks {
namespace {

/// A new file in a PartFolder, which is removed again unless it is kept.
class NewFile {
 public:
  explicit NewFile(const PartFolder& folder) : folder_(folder) {
    std::random_device random;
    name_ = fmt::format("{:08x}{:08x}", random(), random());
    stream_ = folder.create(name_);
  }
  NewFile(const NewFile&) = delete;
  NewFile& operator=(const NewFile&) = delete;
  ~NewFile() {
    if (stream_) folder_.erase(name_);
  }

  /// Null if the folder is gone.
  [[nodiscard]] storage::ByteStream* stream() const { return stream_.get(); }

  /// Returns the file's name.
  [[nodiscard]] std::string keep() {
    stream_.reset();
    return name_;
  }

 private:
  const PartFolder& folder_;
  std::string name_;
  std::unique_ptr<storage::ByteStream> stream_;
};

std::variant<PartFile, file::RestartRequest> write_part(file::FileRun& run, const ChunkPlan& plan, const Part& part) {
  const Access& access = run.options().access;
  const PartFolder folder(access, plan);
  NewFile file(folder);
  if (file.stream() == nullptr) return file::RestartRequest{"its chunks were removed"};
  PartWriter writer(*file.stream());
  auto result =
      part.audio ? make_audio_part(run, plan.context, writer) : make_video_part(run, plan.context, part, writer);
  if (const auto restart = check_input_version(run.job().input, plan.context, access)) return *restart;
  if (auto* made = std::get_if<PartFile>(&result)) made->name = file.keep();
  return result;
}

}  // namespace

std::variant<PartFile, file::RestartRequest> make_part(const config::Job& job, const ChunkPlan& plan, const Part& part,
                                                       const RunOptions& options, InputCache& inputs) {
  InputCache::InputPtr earlier = inputs.take(plan);
  // The other parts probe the input as the split step did, with its late tracks and from its very first packet.
  const bool begins_by_seeking = !part.audio && part.needed_from != -kForever;
  return on_unchanged_input(job.input, plan.context, options.access, [&] {
    file::FileRun run(job, options);
    if (begins_by_seeking) run.reuse_input(std::move(earlier));
    auto result = write_part(run, plan, part);
    if (begins_by_seeking && std::holds_alternative<PartFile>(result)) {
      inputs.keep(plan, run.source().demuxer().probed_input());
    }
    return result;
  });
}

}  // namespace stretchd::pipeline::jobs::chunks
