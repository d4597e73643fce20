#pragma once

#include <condition_variable>
#include <cstdint>
#include <deque>
#include <memory>
#include <mutex>
#include <stop_token>
#include <string>

#include "pipeline/core/run_context.hpp"
#include "pipeline/package/hls_master.hpp"
#include "pipeline/package/packager.hpp"
#include "pipeline/plan/job_plan.hpp"
#include "pipeline/storage/location.hpp"

namespace stretchd::pipeline::jobs::live {

/// Delivers a live output's packets to its destination, and never blocks the encoder. It reconnects whenever the
/// destination fails, and drops packets when the destination is too slow. In both cases it resumes at a keyframe.
class Sender final : public codec::PacketSink {
 public:
  /// `output` must outlive the sender.
  Sender(const plan::OutputPlan& output, package::LiveMasterPlaylists& masters, const RunOptions& options);

  /// Call this for every stream before `run`.
  int add_stream(codec::OutputStream stream) override;

  /// Sends until the sink is finished. It needs a thread of its own, and throws only errors that a retry cannot fix. An
  /// HLS master playlist advertises at least `expected_bits_per_second` even while the real bitrate is lower, because
  /// players read it only once.
  void run(std::int64_t expected_bits_per_second);

  // The rest may be called from any thread.
  void write(int stream, PacketPtr packet) override;
  /// Whether the encoder should force a keyframe. Returns true once each time the sender starts to wait for one.
  [[nodiscard]] bool take_keyframe_request();
  /// Marks the end of the stream. `run` then sends the queued packets and finalizes the output.
  void finish() override;
  /// Makes `run` return at once.
  void abort() { context_.stop_source.request_stop(); }

  struct State {
    std::string url;  ///< For a recording, the file being written.
    bool connected = false;
    std::string error;
    std::int64_t connections = 0;
    std::int64_t frames = 0;
    std::int64_t dropped_frames = 0;
    std::int64_t bytes = 0;
  };
  [[nodiscard]] State state() const;

 private:
  [[nodiscard]] std::unique_ptr<package::Packager> connect();
  void connect_and_send(bool retry);
  void mark_connected(bool retry);
  [[nodiscard]] PacketPtr pop();
  void discard_queue();

  const plan::OutputPlan& output_;
  const storage::Location location_;
  package::LiveMasterPlaylists& masters_;
  std::vector<codec::OutputStream> streams_;
  std::int64_t expected_bits_per_second_ = 0;
  RunContext context_;

  mutable std::mutex mutex_;
  std::condition_variable_any changed_;
  State state_;
  std::deque<PacketPtr> queue_;
  std::size_t queued_bytes_ = 0;
  bool awaiting_keyframe_ = false;
  bool keyframe_wanted_ = false;
  bool overflowed_ = false;        ///< The sender awaits a keyframe because the destination was too slow.
  Nanoseconds keyframe_time_ = 0;  ///< The pts of the keyframe at which sending last resumed.
  bool closed_ = false;
};

}  // namespace stretchd::pipeline::jobs::live
