#include "pipeline/package/hls_writer.hpp"

#include <fmt/core.h>

#include <deque>
#include <utility>

#include "pipeline/storage/job_paths.hpp"

namespace stretchd::pipeline::package {
namespace {

constexpr std::size_t kWindowSegments = 6;
/// This many segments are kept after they have left the window, for players that read the playlist just before.
constexpr std::size_t kMaxExpiredSegments = 3;

class LiveHlsWriter final : public HlsWriter {
 public:
  LiveHlsWriter(const std::string& path, const Access& access, bool overwrite)
      : HlsWriter(storage::storage_for(path, access), path, {}, false),
        discontinuity_(!previous_playlist_.segments.empty()) {
    playlist_ = previous_playlist_;
    storage_->check_can_stage(path_, overwrite || discontinuity_);
    remove_unlisted_segments(*storage_, path_, previous_playlist_);
  }

  void end_playlist() override {
    if (!playlist_.segments.empty()) publish(HlsPlaylist::Kind::ended_live);
  }

 private:
  void add_segment(HlsSegment segment) override {
    segment.discontinuity = std::exchange(discontinuity_, false);
    playlist_.add(std::move(segment));
    while (playlist_.segments.size() > kWindowSegments) expired_segments_.push_back(playlist_.remove_oldest());
    publish(HlsPlaylist::Kind::live);
    for (; expired_segments_.size() > kMaxExpiredSegments; expired_segments_.pop_front()) {
      storage_->remove(path_beside(path_, expired_segments_.front()));
    }
  }

  void publish(HlsPlaylist::Kind kind) const {
    const std::unique_ptr<storage::StagedFile> file = storage_->stage(path_, {.overwrite = true}, {});
    storage::write_text(*file, playlist_.text(kind));
    file->commit();
  }

  std::deque<std::string> expired_segments_;
  bool discontinuity_;  ///< The next segment follows those of an earlier run.
};

class VodHlsWriter final : public HlsWriter {
 public:
  VodHlsWriter(const std::string& path, const Access& access, std::shared_ptr<storage::StagedFile> playlist_file,
               const std::string& tag)
      : HlsWriter(storage::storage_for(path, access), path, tag, storage::writes_durably(access)),
        playlist_file_(std::move(playlist_file)),
        tag_(tag) {}

  /// Recovery after a crash commits a playlist that is still staged, so it has to go before its segments do.
  ~VodHlsWriter() override {
    if (!tag_.empty()) storage_->remove_staged(path_, tag_);
  }

  void end_playlist() override {
    storage::write_text(*playlist_file_, playlist_.text(HlsPlaylist::Kind::vod));
    playlist_file_->finish();
  }

 private:
  void add_segment(HlsSegment segment) override { playlist_.add(std::move(segment)); }

  std::shared_ptr<storage::StagedFile> playlist_file_;
  std::string tag_;
};

}  // namespace

HlsWriter::HlsWriter(std::unique_ptr<storage::Storage> storage, std::string path, const std::string& tag, bool durable)
    : storage_(std::move(storage)),
      path_(std::move(path)),
      previous_playlist_(read_own_playlist(*storage_, path_)),
      prefix_(segment_prefix(path_, tag)),
      segment_options_{.tag = segment_staging_tag(tag), .durable = durable} {}

HlsWriter::~HlsWriter() {
  remove_unlisted_segments(*storage_, path_, previous_playlist_);
  remove_unlisted_segments(*storage_, path_, prefix_);
}

std::string HlsWriter::segment_name() const { return fmt::format("{}{}.ts", prefix_, segment_number_); }

void HlsWriter::write(std::span<const storage::Bytes> pieces) {
  if (!segment_) segment_ = storage_->stage(path_beside(path_, segment_name()), segment_options_, {});
  segment_->write(pieces);
  for (const storage::Bytes piece : pieces) segment_bytes_ += std::ssize(piece);
}

void HlsWriter::end_segment(double seconds) {
  if (!segment_) return;
  std::exchange(segment_, nullptr)->commit();
  HlsSegment segment{.name = segment_name(), .seconds = seconds, .bytes = std::exchange(segment_bytes_, 0)};
  ++segment_number_;
  add_segment(std::move(segment));
}

std::unique_ptr<HlsWriter> live_hls_writer(const std::string& path, const Access& access, bool overwrite) {
  return std::make_unique<LiveHlsWriter>(path, access, overwrite);
}

std::unique_ptr<HlsWriter> vod_hls_writer(const std::string& path, const Access& access,
                                          std::shared_ptr<storage::StagedFile> playlist_file, const std::string& tag) {
  return std::make_unique<VodHlsWriter>(path, access, std::move(playlist_file), tag);
}

}  // namespace stretchd::pipeline::package
