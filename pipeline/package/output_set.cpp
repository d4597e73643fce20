#include "pipeline/package/output_set.hpp"

#include "pipeline/core/errors.hpp"
#include "pipeline/package/hls_master.hpp"
#include "pipeline/package/hls_segmenter.hpp"
#include "pipeline/package/paced_muxer.hpp"
#include "pipeline/storage/job_files.hpp"
#include "pipeline/storage/job_paths.hpp"
#include "pipeline/storage/location.hpp"

namespace stretchd::pipeline::package {
namespace {

/// Whether the output goes to RTMP, SRT or UDP. SRT's file mode delivers at the receiver's own pace, as a pipe does.
bool is_played_on_arrival(const config::Output& output) {
  const storage::Location location = storage::parse_location(output.url);
  return location.kind == storage::Location::Kind::network && !location.is_http() &&
         location.parameter("transtype") != "file";
}

}  // namespace

codec::PacketSink& OutputSet::open(const plan::OutputPlan& output) {
  const config::Job all_files = storage::with_masters_as_outputs(plan_.job);
  const auto stage_next = [&] {
    return storage::stage_output(all_files, files_.size(), context_.options.access, context_.options.run_id,
                                 context_.stop);
  };
  files_.push_back(stage_next());
  packagers_.push_back(make_packager(output, files_.back().file));
  if (packagers_.size() == plan_.outputs.size()) {
    for (const storage::MasterPlaylist& master : storage::master_playlists(plan_.job)) {
      files_.push_back({with_pointer(master.pointer(), stage_next).file, master.pointer()});
    }
  }
  return *packagers_.back();
}

std::unique_ptr<Packager> OutputSet::make_packager(const plan::OutputPlan& output,
                                                   std::shared_ptr<storage::StagedFile> file) {
  const Metadata metadata = metadata_for(output, plan_.input, context_.warnings);
  if (is_played_on_arrival(output.spec)) return std::make_unique<PacedMuxer>(output, file, metadata, context_);
  if (!storage::is_hls(output.spec)) return std::make_unique<Muxer>(output, std::move(file), metadata, context_);
  const RunOptions& options = context_.options;
  auto writer = vod_hls_writer(output.spec.url, options.access, std::move(file),
                               storage::staging_tag(options.run_id, output.index));
  return std::make_unique<HlsSegmenter>(output, std::move(writer), metadata, context_);
}

void OutputSet::write_masters() {
  std::vector<Rendition> renditions;
  renditions.reserve(packagers_.size());
  for (const auto& packager : packagers_) renditions.push_back(packager->rendition());
  std::size_t index = packagers_.size();
  for (const storage::MasterPlaylist& master : storage::master_playlists(plan_.job)) {
    storage::StagedFile& file = *files_[index++].file;
    with_pointer(master.pointer(), [&] {
      storage::write_text(file, master_playlist_text(master, plan_.job, renditions));
      file.finish();
    });
  }
}

Report OutputSet::commit(const std::string& backend, const std::vector<gpu::Placement>& placements) {
  Report report{.backend = backend, .warnings = context_.warnings.list()};
  for (const plan::OutputPlan& output : plan_.outputs) {
    const Packager& packager = *packagers_[output.index];
    report.outputs.push_back({output.spec.url, output.video.framing.size(), placements.at(output.index),
                              packager.video_frames(), packager.bytes()});
  }
  write_masters();
  // Uploads go first. They are the most likely to fail, and no file has been replaced by then.
  std::vector<storage::StagedOutput> ordered;
  std::ptrdiff_t uploads = 0;
  for (std::size_t index = 0; index < files_.size(); ++index) {
    const bool uploaded = index < plan_.outputs.size() && storage::is_upload(plan_.outputs[index].spec);
    ordered.insert(uploaded ? ordered.begin() + uploads++ : ordered.end(), files_[index]);
  }
  if (uploads == 0) context_.progress.complete();
  throw_if_stopped(context_.options.stop);
  if (context_.options.on_finishing) context_.options.on_finishing(report);
  storage::commit_all(ordered);
  if (uploads > 0) context_.progress.complete();
  return report;
}

}  // namespace stretchd::pipeline::package
