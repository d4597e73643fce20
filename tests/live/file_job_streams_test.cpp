#include <fmt/core.h>
#include <gtest/gtest.h>

#include <memory>
#include <string>

#include "tests/config/error_of.hpp"
#include "tests/live/peers.hpp"
#include "tests/support/numbered.hpp"

namespace stretchd::test {
namespace {

/// File jobs whose input or output is a stream.
class FileJobStreams : public testing::Test {
 protected:
  static constexpr int kFrames = 100;

  FileJobStreams() { make_numbered_clip(folder_ / "in.mp4", {.frames = kFrames, .audio = true}); }

  [[nodiscard]] CommandResult send(const std::string& url, const Words& environment = {}) const {
    return run({stretchd_path(), "convert", "in.mp4", url, "--size", "128x72"}, {folder_.path(), environment});
  }

  /// Starts ffmpeg to record what arrives at `port_`. `input` is its input options and URL.
  [[nodiscard]] std::unique_ptr<Child> receive(const Words& input) const {
    Words command{"ffmpeg", "-v", "error", "-y", "-analyzeduration", "200000"};
    command.insert(command.end(), input.begin(), input.end());
    command.insert(command.end(), {"-c", "copy", "got.mkv"});
    auto receiver = std::make_unique<Child>(command, ProcessOptions{folder_.path()});
    await_listener(port_);
    return receiver;
  }

  void expect_every_frame(const CommandResult& sent, Child& receiver) const {
    ASSERT_EQ(sent.exit_code, 0) << sent.err;
    receiver.wait();
    EXPECT_EQ(read_numbers(folder_ / "got.mkv"), numbers_up_to(kFrames)) << receiver.err();
  }

  /// Starts tls_front.py at `tls_port_`, with a certificate for localhost.
  [[nodiscard]] std::unique_ptr<Child> tls_front(int server_port, const std::string& mode) const {
    const CommandResult made = run_shell(
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=localhost -addext "
        "subjectAltName=DNS:localhost -keyout key.pem -out certificate.pem",
        {folder_.path()});
    EXPECT_EQ(made.exit_code, 0) << made.err;
    const std::string script = STRETCHD_LIVE_TESTS "/tls_front.py";
    auto front = std::make_unique<Child>(Words{"/usr/bin/python3", script, std::to_string(tls_port_),
                                               std::to_string(server_port), "certificate.pem", "key.pem", mode},
                                         ProcessOptions{folder_.path()});
    await_listener(tls_port_);
    return front;
  }

  TempDir folder_;
  int port_ = reserve_port();
  int tls_port_ = reserve_port();
};

TEST_F(FileJobStreams, ARealTimeSrtReceiverGetsEveryFrameWhateverThePassphrase) {
  const std::string passphrase = R"(a b "c" <é> #d @e/f?g=%41)";
  const auto receiver = receive({"-re", "-passphrase", passphrase, "-i", loopback("srt", port_, "?mode=listener")});
  expect_every_frame(send(loopback("srt", port_, "?passphrase=" + passphrase)), *receiver);
}

TEST_F(FileJobStreams, AnSrtPeerThatDoesNotAnswerIsCalledAgain) {
  // Each call comes from a port of its own. This peer is silent, and exits once it has seen two.
  Child peer({"/usr/bin/python3", "-c",
              "import socket, sys\n"
              "peer, callers = socket.socket(type=socket.SOCK_DGRAM), set()\n"
              "peer.bind(('127.0.0.1', int(sys.argv[1])))\n"
              "while len(callers) < 2: callers.add(peer.recvfrom(2000)[1])",
              std::to_string(port_)});
  await_listener(port_);
  Child job({stretchd_path(), "convert", "in.mp4", loopback("srt", port_)}, {folder_.path()});
  EXPECT_TRUE(wait_until([&] { return !peer.running() || !job.running(); }));
  EXPECT_TRUE(job.running()) << job.err();
}

TEST_F(FileJobStreams, AUdpReceiverWithASmallBufferGetsEveryFrame) {
  // The buffer holds 376 kB, and the stream has several times that.
  make_numbered_clip(folder_ / "in.mp4", {.frames = kFrames, .size = {640, 360}});
  const auto receiver = receive({"-re", "-i", udp_url(port_) + "&fifo_size=2000&timeout=3000000"});
  expect_every_frame(
      run({stretchd_path(), "convert", "in.mp4", loopback("udp", port_), "--size", "640x360", "--crf", "5"},
          {folder_.path()}),
      *receiver);
}

TEST_F(FileJobStreams, RtmpsGoesThroughTheProxyAndARealTimeReceiverGetsEveryFrame) {
  const auto receiver = receive({"-re", "-listen", "1", "-i", loopback("rtmp", port_, "/live/key")});
  const auto proxy = tls_front(port_, "proxy");
  const int unused_port = reserve_port();
  const std::string url = fmt::format("rtmps://localhost:{}/live/key", unused_port);
  const Words environment{"http_proxy=" + loopback("http", tls_port_),
                          "no_proxy=", "SSL_CERT_FILE=" + folder_ / "certificate.pem"};
  expect_every_frame(send(url, environment), *receiver);
  EXPECT_TRUE(mentions(proxy->out(), fmt::format("CONNECT localhost:{}", unused_port)));
}

TEST_F(FileJobStreams, TheDaemonReadsRtsps) {
  const RtspCamera camera;
  const auto front = tls_front(std::stoi(camera.url().substr(camera.url().rfind(':') + 1)), "server");
  const LiveDaemon daemon;
  const json input{{"url", loopback("rtsps", tls_port_, "/camera")}, {"duration", 1}};
  const json job = daemon.run({{"input", input}, {"outputs", {small_output("out.mp4")}}});
  ASSERT_EQ(job["state"], "succeeded") << job;
  EXPECT_EQ(frame_times(daemon.media("out.mp4")).size(), 25U);
}

TEST_F(FileJobStreams, AConfinedWorkerSpoolsAnUploadAndRetriesIt) {
  const Peer store([](const Message&, std::size_t index) { return Peer::answer(index == 0 ? 503 : 200); });
  const LiveDaemon daemon;
  const json job = daemon.run(tiny_job(store.url("/a.mp4")));
  ASSERT_EQ(job["state"], "succeeded") << job;
  write_file(folder_ / "got.mp4", store.requests().at(1).body);
  EXPECT_EQ(frame_times(folder_ / "got.mp4").size(), kTinyFrames);
  EXPECT_EQ(list_files(daemon.media()), Words{"in.y4m"});
}

}  // namespace
}  // namespace stretchd::test
