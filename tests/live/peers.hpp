#pragma once

#include <memory>
#include <string>
#include <vector>

#include "tests/service/harness/daemon.hpp"
#include "tests/support/media.hpp"
#include "tests/support/ports.hpp"

/// Publishers, players and servers for live tests, all on loopback.
namespace stretchd::test {

/// Waits until something listens on the port, without connecting to it. Throws if the time runs out.
void await_listener(int port);
/// "rtmp://127.0.0.1:1935/live/key" for ("rtmp", 1935, "/live/key").
[[nodiscard]] std::string loopback(const std::string& scheme, int port, const std::string& rest = {});
/// A UDP URL that keeps ffmpeg's socket on loopback.
[[nodiscard]] std::string udp_url(int port);

/// Grey video that flashes white, with a beep, for the first fifth of each second.
struct TestSignal {
  gpu::Size size{160, 90};
  int frame_rate = 25;
  std::string audio = "c=stereo:s=44100";  ///< Options of aevalsrc; empty for no audio.
};
inline constexpr int kGrey = 126;

/// Writes `seconds` of the test signal to a file, and returns `path`.
std::string write_test_signal(const std::string& path, int seconds, const TestSignal& signal = {});
/// Starts ffmpeg to send the test signal in real time. `target` is its output options and URL, split at spaces.
[[nodiscard]] std::unique_ptr<Child> publish(const std::string& target, const TestSignal& signal = {});
/// Starts ffmpeg to copy the stream at `url` into `file` over one connection, for `seconds`, or to its end if 0.
[[nodiscard]] std::unique_ptr<Child> play(const std::string& url, const std::string& file, int seconds = 0);

/// nginx with its RTMP module and the application "live". It hangs up on a player whose publisher leaves.
class RtmpServer {
 public:
  RtmpServer();
  void start();
  void stop() { process_.reset(); }
  [[nodiscard]] std::string url(const std::string& key) const { return loopback("rtmp", port_, "/live/" + key); }

 private:
  TempDir folder_;
  int port_ = reserve_port();
  std::unique_ptr<Child> process_;
};

/// GStreamer's RTSP server, with a minute of the test signal's video and a steady tone.
class RtspCamera {
 public:
  RtspCamera();
  [[nodiscard]] std::string url() const { return loopback("rtsp", port_, "/camera"); }

 private:
  TempDir folder_;
  int port_ = reserve_port();
  std::unique_ptr<Child> process_;
};

/// A daemon that may reach loopback.
class LiveDaemon : public Daemon {
 public:
  LiveDaemon() : Daemon({"--allow-host", "127.0.0.1"}) {}

  /// Polls a job until the value at `pointer` is `wanted`, or at least `minimum`. Returns the job. Throws, showing the
  /// job, if it ends or the time runs out first.
  json await_value(const std::string& id, const std::string& pointer, const json& wanted) const;
  json await_at_least(const std::string& id, const std::string& pointer, double minimum) const;
  /// Waits until output `index` has written `count` more frames.
  json await_more_frames(const std::string& id, int count, int index = 0) const;
  /// Returns the job once it has ended.
  json cancel(const std::string& id) const;

 private:
  json await(const std::string& id, const std::string& pointer, const std::function<bool(const json&)>& is_met) const;
};

/// An output of 160x90 at 25 frames a second. `extra` is merged into it.
[[nodiscard]] json small_output(const std::string& url, const json& extra = json::object());
/// `input` is merged into the job's input object.
[[nodiscard]] json live_job(const std::string& url, const std::vector<json>& outputs,
                            const json& input = json::object());

}  // namespace stretchd::test
