#include "pipeline/jobs/chunks/part_folder.hpp"

#include <filesystem>
#include <set>

#include "pipeline/storage/storage.hpp"

namespace stretchd::pipeline::jobs::chunks {

std::string PartFolder::parent_for(const config::Output& output, const Access& access) {
  const std::unique_ptr<storage::Storage> storage = storage::storage_for(output.url, access);
  std::filesystem::path folder = std::filesystem::path(output.url).parent_path();
  while (folder.has_relative_path() && !storage->stat(folder.native())) folder = folder.parent_path();
  return folder.empty() ? "." : folder.native();
}

// The slash keeps a folder that is called "-" from being taken for standard output.
PartFolder::PartFolder(const Access& access, const ChunkPlan& plan)
    : folder_(storage::storage_for(plan.folder + '/', access)->scratch_folder(plan.folder, plan.job_id + ".chunks")) {}

std::optional<file::RestartRequest> PartFolder::prepare(const ChunkPlan& plan) const {
  if (!folder_->create()) return file::RestartRequest{"the folder for its chunks was removed"};
  std::set<std::string> names;
  for (const Part& part : plan.parts) {
    if (part.file) names.insert(part.file->name);
  }
  folder_->erase_all_but(names);
  return std::nullopt;
}

std::unique_ptr<storage::ByteStream> PartFolder::open(const PartFile& file) const {
  std::unique_ptr<storage::ByteStream> stream = folder_->read(file.name);
  if (stream && stream->size() != file.bytes) return nullptr;
  return stream;
}

}  // namespace stretchd::pipeline::jobs::chunks
