#include <sys/stat.h>

#include <filesystem>

#include "pipeline/core/handles.hpp"
#include "pipeline/core/read_observer.hpp"
#include "pipeline/input/demux/input_container.hpp"
#include "pipeline/storage/location.hpp"
#include "tests/config/error_of.hpp"
#include "tests/pipeline/storage/loopback_server.hpp"
#include "tests/support/files.hpp"
#include "tests/support/media.hpp"
#include "tests/support/process.hpp"

namespace stretchd::pipeline {
namespace {

namespace fs = std::filesystem;
using input::demux::InputContainer;
using test::http_answer;
using test::LoopbackServer;
using test::mentions;

constexpr int kFrames = 10;
constexpr const char* kAllowed = "127.0.0.1";
constexpr const char* kForbidden = "127.0.0.2";

int count_frames(const std::string& url, const Access& access, const std::stop_token& stop = {}) {
  const InputContainer source(url, access, stop);
  avformat_find_stream_info(source.context(), nullptr);
  int frames = 0;
  for (const PacketPtr packet = make_packet(); av_read_frame(source.context(), packet.get()) >= 0; ++frames) {
    av_packet_unref(packet.get());
  }
  source.throw_if_failed();
  return frames;
}

std::string playlist_of(const std::string& entry, const std::string& tags = {}) {
  return "#EXTM3U\n#EXT-X-TARGETDURATION:1\n" + tags + "#EXTINF:0.4,\n" + entry + "\n#EXT-X-ENDLIST\n";
}

class Input : public ::testing::Test {
 protected:
  Input() { fs::create_directory(media_); }

  [[nodiscard]] std::string in_media(const std::string& name) const { return media_ + '/' + name; }
  [[nodiscard]] test::Caught refusal(const std::string& url, const std::stop_token& stop = {}) const {
    return test::error_of([&] { count_frames(url, access_, stop); });
  }

  /// Serves the media folder, with or without Range. `/to/URL` redirects.
  [[nodiscard]] LoopbackServer::Respond files(bool ranges = true) const {
    return [this, ranges](const std::string& request) {
      const std::string path = request.substr(4, request.find(' ', 4) - 4);
      if (path.starts_with("/to/")) return http_answer(302, "moved", "Location: " + path.substr(4) + "\r\n");
      if (!fs::is_regular_file(media_ + path)) return http_answer(404, "none");
      const std::string body = test::read_file(media_ + path);
      return ranges ? test::range_answer(request, body) : http_answer(200, body);
    };
  }

  test::TempDir top_;
  std::string media_ = top_ / "media";
  Access access_{media_, {kAllowed}};
};

TEST_F(Input, AwkwardNamesJustWork) {
  test::make_clip(top_ / "clip.ts");
  for (const char* name :
       {"a b.ts", "12:30.ts", "http:x.ts", "%d.png", "-i.ts", "映画 🎬.ts", "a?b#c%41*.ts", "./-", "./file:x"}) {
    fs::copy_file(top_ / "clip.ts", in_media(name));
    EXPECT_EQ(count_frames(name, access_), kFrames) << name;
    EXPECT_EQ(count_frames(in_media(name), {}), kFrames) << name;
  }
}

TEST_F(Input, EachUnusableFileHasItsOwnError) {
  test::write_file(in_media("empty.mp4"), "");
  test::write_file(in_media("text.mp4"), "This is not a video.\n");
  test::write_file(in_media("notes.txt"), std::string(5000, 'a'));
  test::write_file(in_media("folder/x"), "x");
  ASSERT_EQ(::mkfifo(in_media("fifo").c_str(), 0600), 0);
  const std::pair<const char*, const char*> cases[] = {
      {"none.mp4", "input_not_found"},  {"empty.mp4", "input_empty"}, {"text.mp4", "input_not_media"},
      {"notes.txt", "input_not_media"}, {"folder", "not_a_file"},     {"fifo", "not_a_file"},
      {"text.mp4/x", "not_a_file"},     {"-", "invalid_url"},         {"ftp://127.0.0.1/a", "invalid_url"}};
  for (const auto& each : cases) {
    const test::Caught error = refusal(each.first);
    EXPECT_EQ(error.code, each.second) << each.first << ": " << error.detail;
    EXPECT_EQ(error.pointer, "/input/url");
  }
}

TEST_F(Input, NoSpellingReachesAFileOutside) {
  const std::string secret = test::make_clip(top_ / "secret.ts");
  fs::create_symlink(secret, in_media("link.ts"));
  for (const std::string& url : {std::string("../secret.ts"), secret, std::string("link.ts"), "file:" + secret,
                                 "FILE://" + secret, "concat:" + secret, "subfile,,start,0,end,0,,:" + secret}) {
    EXPECT_EQ(refusal(url).code, "path_not_allowed") << url;
  }
  EXPECT_EQ(refusal("%2e%2e/secret.ts").code, "input_not_found");
}

TEST_F(Input, APlaylistReadsItsOwnSegmentsInEveryForm) {
  fs::create_directory(in_media("made"));
  test::write_file(in_media("made/key.bin"), "0123456789abcdef");
  test::write_file(in_media("made/key.txt"), "key.bin\nkey.bin\n");
  const std::string hls = " -c:v libx264 -g 5 -hls_time 0.2 -hls_list_size 0 ";
  test::ffmpeg("-f lavfi -i testsrc=size=64x48:duration=0.4" + hls + "plain.m3u8" + hls +
                   "-hls_flags single_file ranges.m3u8" + hls + "-hls_segment_type fmp4 mp4.m3u8" + hls +
                   "-hls_key_info_file key.txt aes.m3u8",
               in_media("made"));
  fs::copy(in_media("made"), in_media("a:b?c#%41"));
  const LoopbackServer server(kAllowed, files());
  for (const std::string name : {"plain.m3u8", "ranges.m3u8", "mp4.m3u8", "aes.m3u8"}) {
    EXPECT_EQ(count_frames("a:b?c#%41/" + name, access_), kFrames) << name;
    EXPECT_EQ(count_frames(in_media("made/" + name), {}), kFrames) << name;
    EXPECT_EQ(count_frames(server.url("/to//made/" + name), access_), kFrames) << name;
  }
  fs::remove(in_media("made/plain1.ts"));
  EXPECT_TRUE(mentions(refusal("made/plain.m3u8").detail, "plain1.ts"));
}

TEST_F(Input, APlaylistCannotNameAFileOutside) {
  const std::string secret = test::make_clip(top_ / "secret.ts");
  fs::create_symlink(secret, in_media("link.ts"));
  for (const std::string& entry : {std::string("../secret.ts"), std::string("%2e%2e/secret.ts"), std::string("link.ts"),
                                   secret, "file:" + secret}) {
    test::write_file(in_media("list.m3u8"), playlist_of(entry));
    EXPECT_EQ(count_frames(in_media("list.m3u8"), {}), kFrames) << entry;
    EXPECT_EQ(refusal("list.m3u8").code, "path_not_allowed") << entry;
  }
  test::write_file(in_media("list.m3u8"), playlist_of("concat:" + secret));
  EXPECT_EQ(refusal("list.m3u8").code, "input_not_media");
}

TEST_F(Input, FormatsThatCannotBeConfinedAreRefusedUnlessUnconfined) {
  fs::create_symlink(test::make_clip(top_ / "secret.ts"), in_media("link.ts"));
  test::write_file(in_media("list.mp4"), "ffconcat version 1.0\nfile link.ts\n");
  test::ffmpeg("-i link.ts -c:v libx264 -f dash list.mpd", media_);
  for (const char* name : {"list.mp4", "list.mpd"}) {
    EXPECT_EQ(count_frames(in_media(name), {}), kFrames) << name;
    EXPECT_EQ(refusal(name).code, "input_not_confined") << name;
  }
  test::write_file(in_media("nested.m3u8"), playlist_of("list.mp4"));
  EXPECT_EQ(refusal("nested.m3u8").code, "input_not_media");
  test::write_file(in_media("a.sdp"), "v=0\nc=IN IP4 127.0.0.2\nm=video 0 RTP/AVP 96\n");
  EXPECT_EQ(refusal("a.sdp").code, "input_not_confined");
}

TEST_F(Input, AForbiddenHostIsNeverContacted) {
  test::make_clip(in_media("clip.ts"));
  const LoopbackServer allowed(kAllowed, files());
  const LoopbackServer forbidden(kForbidden, files());
  const std::string far = forbidden.url("/clip.ts");
  test::write_file(in_media("segment.m3u8"), playlist_of(far));
  test::write_file(in_media("redirect.m3u8"), playlist_of(allowed.url("/to/" + far)));
  test::write_file(in_media("key.m3u8"), playlist_of("clip.ts", "#EXT-X-KEY:METHOD=AES-128,URI=\"" + far + "\"\n"));
  test::write_file(in_media("variant.m3u8"),
                   "#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=1\n" + forbidden.url("/segment.m3u8\n"));
  const std::string urls[] = {far,
                              allowed.url("/to/" + far),
                              "http://127.0.0.1@" + far.substr(7),
                              forbidden.url("/a/b", "rtmp"),
                              forbidden.url("/a", "rtsp"),
                              "segment.m3u8",
                              "redirect.m3u8",
                              "key.m3u8",
                              "variant.m3u8",
                              allowed.url("/segment.m3u8")};
  for (const std::string& url : urls) {
    const test::Caught error = refusal(url);
    EXPECT_EQ(error.code, "host_not_allowed") << url;
    EXPECT_TRUE(mentions(error.detail, "--allow-host 127.0.0.2"));
  }
  EXPECT_EQ(forbidden.connections(), 0);

  access_.allowed_hosts.emplace_back(kForbidden);
  EXPECT_EQ(count_frames(allowed.url("/to/" + far), access_), kFrames);
  EXPECT_EQ(count_frames("redirect.m3u8", access_), kFrames);
}

TEST_F(Input, RtspFollowsARedirectOnlyWhereEveryHostIsAllowed) {
  const LoopbackServer forbidden(kForbidden,
                                 [](const std::string&) { return "RTSP/1.0 404 Not Found\r\nCSeq: 2\r\n\r\n"; });
  const LoopbackServer allowed(kAllowed, [&](const std::string&) {
    return "RTSP/1.0 302 Moved\r\nCSeq: 1\r\nLocation: " + forbidden.url("/a", "rtsp") + "\r\n\r\n";
  });
  EXPECT_TRUE(mentions(refusal(allowed.url("/a", "rtsp")).detail, "--allow-host"));
  EXPECT_EQ(allowed.connections(), 1);
  EXPECT_EQ(forbidden.connections(), 0);

  access_.allowed_hosts = {"*"};
  EXPECT_EQ(refusal(allowed.url("/a", "rtsp")).code, "network_error");
  EXPECT_EQ(forbidden.connections(), 1);
}

TEST_F(Input, ABusyRtspServerIsRetriedAndOneThatRefusesIsNot) {
  const LoopbackServer busy(kAllowed, [](const std::string&) { return "RTSP/1.0 503 Busy\r\nCSeq: 1\r\n\r\n"; });
  EXPECT_TRUE(refusal(busy.url("/a", "rtsp")).retryable);
  EXPECT_EQ(busy.connections(), 3);
  const LoopbackServer shut(kAllowed, [](const std::string&) { return "RTSP/1.0 403 No\r\nCSeq: 1\r\n\r\n"; });
  EXPECT_FALSE(refusal(shut.url("/a", "rtsp")).retryable);
  EXPECT_EQ(shut.connections(), 1);
}

TEST_F(Input, AServerCannotNameALocalFile) {
  const std::string clip = test::make_clip(in_media("clip.ts"));
  test::write_file(in_media("list.m3u8"), playlist_of("file:" + clip));
  const LoopbackServer server(kAllowed, files());
  EXPECT_EQ(test::error_of([&] { count_frames(server.url("/list.m3u8"), {}); }).code, "path_not_allowed");
  EXPECT_EQ(test::error_of([&] { count_frames(server.url("/to/file://" + clip), {}); }).code, "invalid_url");
}

TEST_F(Input, AnIndexAtTheEndIsReachedWithOrWithoutRanges) {
  test::ffmpeg("-f lavfi -i testsrc=size=320x240:duration=0.4 -c:v rawvideo -pix_fmt uyvy422 big.mov", media_);
  for (const bool ranges : {true, false}) {
    const LoopbackServer server(kAllowed, files(ranges));
    EXPECT_EQ(count_frames(server.url("/big.mov"), access_), kFrames);
    EXPECT_EQ(refusal(server.url("/none.mov")).code, "input_not_found");
  }
}

TEST_F(Input, ABrokenDownloadResumesOrFailsButNeverCountsAsComplete) {
  test::make_clip(in_media("clip.y4m"));
  const auto breaking = [&](bool ranges) {
    return [serve = files(ranges)](const std::string& request) { return serve(request).substr(0, 50000); };
  };
  const LoopbackServer resumable(kAllowed, breaking(true));
  EXPECT_EQ(count_frames(resumable.url("/clip.y4m"), access_), kFrames);
  EXPECT_GT(resumable.connections(), 3);
  const LoopbackServer plain(kAllowed, breaking(false));
  EXPECT_EQ(refusal(plain.url("/clip.y4m")).code, "network_error");
}

TEST_F(Input, ARedirectLoopEndsAndNoErrorShowsThePassword) {
  const LoopbackServer server(kAllowed,
                              [](const std::string&) { return http_answer(302, "", "Location: /again\r\n"); });
  const test::Caught error = refusal("http://me:hunter2@" + server.url("/a").substr(7));
  EXPECT_TRUE(mentions(error.detail, "redirects more than"));
  EXPECT_FALSE(mentions(error.detail, "hunter2"));
}

TEST_F(Input, AStopEndsAWaitForASilentPeer) {
  for (const char* scheme : {"http", "rtmp", "rtsp"}) {
    const LoopbackServer silent(kAllowed, [](const std::string&) { return ""; });
    std::stop_source stop;
    const std::jthread stopper([&] {
      std::ignore = test::wait_until([&] { return silent.connections() > 0; });
      stop.request_stop();
    });
    const auto start = std::chrono::steady_clock::now();
    EXPECT_EQ(refusal(silent.url("/a/b", scheme), stop.get_token()).code, "canceled") << scheme;
    EXPECT_LT(std::chrono::steady_clock::now() - start, std::chrono::seconds(30)) << "its own time-out ended it";
  }
}

TEST(Location, AUrlIsRebuiltSoThatItsHostIsBeyondDoubt) {
  const storage::Location location = storage::parse_location(" HTTP://u:p@ss@[0:0::1]:080/a b/é.MP4?q#f\n");
  EXPECT_EQ(location.host, "::1");
  EXPECT_EQ(location.path, "/a b/é.MP4");
  EXPECT_EQ(location.url, "http://u:p%40ss@[::1]:80/a%20b/%C3%A9.MP4?q#f");
  for (const char* url : {"http://a.test\\@b.test/", "http://a.test%2eb.test/", "http:///a", "http://a.test:x/",
                          "http://a.test/\r\nHost: b", "udp://a.test"}) {
    EXPECT_EQ(test::error_of([&] { std::ignore = storage::parse_location(url); }).code, "invalid_url") << url;
  }
}

TEST(Location, AProtocolThatFfmpegLacksIsNamed) {
  const auto error = test::error_of([] { storage::require_protocol("nonesuch"); });
  EXPECT_EQ(error.code, "invalid_url");
  EXPECT_TRUE(mentions(error.detail, "built without nonesuch"));
  for (const char* scheme : {"rtmp", "rtmps", "rtsp", "udp"}) {
    EXPECT_NO_THROW(storage::require_protocol(scheme)) << scheme;
  }
}

TEST(ReadObserver, IsNotifiedOfBytesThatAreReadBeforeAnyPacket) {
  const test::TempDir folder;
  test::write_file(folder / "in.y4m", "YUV4MPEG2 W2 H2 F25:1 C420jpeg\nFRAME\n123456");
  int arrivals = 0;
  const ReadObserver observer([&] { ++arrivals; });
  const InputContainer source(folder / "in.y4m", {}, {});
  EXPECT_GT(arrivals, 0);
}

}  // namespace
}  // namespace stretchd::pipeline
