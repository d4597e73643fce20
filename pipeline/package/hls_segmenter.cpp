#include "pipeline/package/hls_segmenter.hpp"

#include <fmt/core.h>

#include <utility>

#include "pipeline/package/ts_cutter.hpp"
#include "pipeline/storage/resolve_path.hpp"

namespace stretchd::pipeline {
namespace {

constexpr std::size_t kWindowSegments = 6;
/// Kept after they have left the window, for players that read the playlist just before.
constexpr std::size_t kLingeringSegments = 3;

/// Writes segments, each of which takes its name when it is whole.
class Segmenter : public ByteStream {
 public:
  /// Whichever playlist now has the name keeps its segments, and the rest go.
  ~Segmenter() override {
    remove_unlisted_segments(access_, path_, earlier_);
    remove_unlisted_segments(access_, path_, prefix_);
  }

  void write(std::span<const Bytes> pieces) final {
    for (const Bytes piece : pieces) cutter_.push(piece);
  }

 protected:
  Segmenter(Access access, std::string path, const std::string& run_id, bool durable)
      : access_(std::move(access)),
        path_(std::move(path)),
        prefix_(segment_prefix(path_, run_id)),
        earlier_(read_own_playlist(access_, path_)),
        durable_(durable) {}

  virtual void on_segment(HlsSegment segment) = 0;
  void end_last_segment() { cutter_.finish(); }

  const Access access_;
  const std::string path_;
  const std::string prefix_;
  const HlsPlaylist earlier_;  ///< What stood at `path_` when this began.

 private:
  [[nodiscard]] std::string name() const { return fmt::format("{}{}.ts", prefix_, number_); }

  void append(Bytes bytes) {
    if (!segment_) segment_ = std::make_unique<PendingFile>(access_, path_beside(path_, name()));
    segment_->write({reinterpret_cast<const char*>(bytes.data()), bytes.size()});
    bytes_ += std::ssize(bytes);
  }

  void cut(double seconds) {
    if (durable_) segment_->sync();
    segment_->commit();
    segment_.reset();
    HlsSegment whole{.name = name(), .seconds = seconds, .bytes = std::exchange(bytes_, 0)};
    ++number_;
    on_segment(std::move(whole));
  }

  bool durable_;
  std::int64_t number_ = 0;
  std::int64_t bytes_ = 0;  ///< Of the segment being written.
  std::unique_ptr<PendingFile> segment_;
  TsCutter cutter_{[this](Bytes bytes) { append(bytes); }, [this](double seconds) { cut(seconds); }};
};

class LiveHls final : public Segmenter {
 public:
  LiveHls(const Access& access, const std::string& path, bool overwrite, PlaylistListener listener)
      : Segmenter(access, path, {}, false),
        listener_(std::move(listener)),
        playlist_(earlier_),
        after_break_(!earlier_.segments.empty()) {
    std::ignore = resolve_new_file(access, path, overwrite || after_break_);
    remove_unlisted_segments(access_, path_, earlier_);
  }

  void finish() override {
    end_last_segment();
    if (!playlist_.segments.empty()) publish(HlsPlaylist::Kind::ended_live);
  }

 private:
  void on_segment(HlsSegment segment) override {
    segment.after_break = std::exchange(after_break_, false);
    playlist_.add(std::move(segment));
    while (playlist_.segments.size() > kWindowSegments) lingering_.push_back(playlist_.slide());
    publish(HlsPlaylist::Kind::live);
    for (; lingering_.size() > kLingeringSegments; lingering_.pop_front()) {
      remove_segment(access_, path_, lingering_.front());
    }
  }

  void publish(HlsPlaylist::Kind kind) const {
    PendingFile file(access_, path_, {.overwrite = true});
    file.write(playlist_.text(kind));
    file.commit();
    if (listener_) listener_(playlist_);
  }

  PlaylistListener listener_;
  HlsPlaylist playlist_;
  std::deque<std::string> lingering_;
  bool after_break_;
};

class VodHls final : public Segmenter {
 public:
  VodHls(const Access& access, const std::string& path, PendingFile& file, const std::string& run_id, bool durable,
         PlaylistListener listener)
      : Segmenter(access, path, run_id, durable), file_(file), listener_(std::move(listener)) {}

  void finish() override {
    end_last_segment();
    file_.write(playlist_.text(HlsPlaylist::Kind::vod));
    if (listener_) listener_(playlist_);
  }

 private:
  void on_segment(HlsSegment segment) override { playlist_.add(std::move(segment)); }

  PendingFile& file_;
  PlaylistListener listener_;
  HlsPlaylist playlist_;
};

}  // namespace

std::unique_ptr<ByteStream> write_live_hls(const Access& access, const std::string& path, bool overwrite,
                                           PlaylistListener listener) {
  return std::make_unique<LiveHls>(access, path, overwrite, std::move(listener));
}

std::unique_ptr<ByteStream> write_vod_hls(const Access& access, const std::string& path, PendingFile& playlist,
                                          const std::string& run_id, bool durable, PlaylistListener listener) {
  return std::make_unique<VodHls>(access, path, playlist, run_id, durable, std::move(listener));
}

}  // namespace stretchd::pipeline
