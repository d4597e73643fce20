#include <arpa/inet.h>
#include <fmt/core.h>
#include <gtest/gtest.h>
#include <sys/socket.h>

#include <algorithm>
#include <cmath>
#include <csignal>

#include "tests/live/peers.hpp"
#include "tests/support/tones.hpp"

// These run in real time. They wait on what the job reports, and judge by the streams' own timestamps.
namespace stretchd::test {
namespace {

constexpr int kRate = 25;
constexpr gpu::Rect kFullFrame{0, 0, 160, 90};
constexpr gpu::Rect kMiddle{70, 35, 90, 55};
constexpr gpu::Rect kLeftBar{0, 0, 48, 90};
constexpr gpu::Rect kRightBar{112, 0, 160, 90};
constexpr int kBlack = 16;
constexpr const char* kFastTs = "-f mpegts -muxdelay 0 -pes_payload_size 0 ";

bool mentions(const std::string& text, const std::string& part) { return text.find(part) != std::string::npos; }
bool has_bytes(const std::string& path) {
  return std::filesystem::exists(path) && std::filesystem::file_size(path) > 0;
}
bool is_lit(const Picture& frame, gpu::Rect rect) { return frame[0].mean(rect) > kGrey - 10; }
bool is_pillarboxed(const Picture& frame) {
  return is_lit(frame, kMiddle) && !is_lit(frame, kLeftBar) && !is_lit(frame, kRightBar);
}

/// Fails unless the times rise, and returns their longest step.
double longest_step(const std::vector<double>& times) {
  double longest = 0;
  for (std::size_t i = 1; i < times.size(); ++i) {
    EXPECT_GT(times[i], times[i - 1]) << i;
    longest = std::max(longest, times[i] - times[i - 1]);
  }
  return longest;
}

/// A recording, decoded.
struct Recording {
  explicit Recording(const std::string& path)
      : frames(decode_frames(path)),
        times(frame_times(path)),
        audio_times(frame_times(path, "a:0")),
        audio(decode_audio(path)) {}

  [[nodiscard]] double loudness_at(double from, double to) const {
    return loudness(audio, from - audio_times.at(0), to - audio_times.at(0));
  }

  /// The smallest offset, in seconds, between a flash that begins after frame `first` and its beep. A hiccup on a
  /// loaded machine can spoil one flash, but audio that is out of sync spoils them all.
  [[nodiscard]] double audio_error(std::size_t first) const {
    constexpr double kStep = 0.005;
    const double end = audio_times.at(0) + static_cast<double>(audio.size()) / kSampleRate;
    double smallest = INFINITY;
    for (std::size_t i = first + 1; i < frames.size(); ++i) {
      const bool flash = frames[i][0].mean(kMiddle) > 200 && frames[i - 1][0].mean(kMiddle) < 200;
      if (!flash || times[i] - 0.4 < audio_times[0] || times[i] + 0.4 > end) continue;
      int step = -60;
      while (step < 60 && loudness_at(times[i] + step * kStep, times[i] + (step + 1) * kStep) < 0.03) ++step;
      smallest = std::min(smallest, std::abs(step * kStep));
    }
    return smallest;
  }

  std::vector<Picture> frames;
  std::vector<double> times;
  std::vector<double> audio_times;
  std::vector<float> audio;
};

void expect_test_signal(const std::string& path, std::size_t min_frames) {
  SCOPED_TRACE(path);
  const std::vector<Picture> frames = decode_frames(path);
  ASSERT_GE(frames.size(), min_frames);
  EXPECT_TRUE(
      std::ranges::any_of(frames, [](const Picture& p) { return std::abs(p[0].mean(kFullFrame) - kGrey) < 5; }));
  const std::vector<float> audio = decode_audio(path);
  EXPECT_GT(loudness(audio, 0, static_cast<double>(audio.size()) / kSampleRate - 0.01), 0.01);
}

TEST(Live, OnePlayerOutlastsAPublisherThatDiesAndReturnsInPortrait) {
  const RtmpServer platform;
  const LiveDaemon daemon;
  const int port = reserve_port();
  const std::string ingest = loopback("rtmp", port, "/live/secret-in");
  const std::string id = daemon.submit(
      live_job(ingest, {small_output(platform.url("secret-out"), {{"background", "#0000ff"}})}, {{"listen", true}}));
  daemon.await_value(id, "/progress/signal", "waiting");
  await_listener(port);
  auto publisher = publish("-f flv " + ingest);
  daemon.await_more_frames(id, 1);
  const std::string played = daemon.media("watched.flv");
  const auto player = play(platform.url("secret-out"), played);
  ASSERT_TRUE(wait_until([&] { return has_bytes(played) || !player->running(); }));

  publisher.reset();  // SIGKILL.
  daemon.await_value(id, "/progress/signal", "lost");
  const std::string signal = fmt::format("stretchd_live_signal{{job_id=\"{}\"}} ", id);
  EXPECT_TRUE(mentions(daemon.request("GET", "/metrics").body, signal + "0"));
  daemon.await_more_frames(id, 2 * kRate);  // The signal counts as lost after one second, which makes three.
  await_listener(port);
  publisher = publish("-f flv " + ingest, {.size = {90, 160}, .frame_rate = 30, .audio = "c=mono:s=22050"});
  daemon.await_value(id, "/progress/signal", "present");
  const json running = daemon.await_more_frames(id, 6 * kRate);
  const std::string metrics = daemon.request("GET", "/metrics").body;
  ASSERT_TRUE(player->running()) << player->err();
  const json ended = daemon.cancel(id);
  player->wait();

  EXPECT_GE(running["progress"]["reconnects"], 1);
  EXPECT_GT(running["progress"]["fps"], 0);
  EXPECT_GT(running["progress"]["bitrate"], 0);
  EXPECT_EQ(running["progress"]["outputs"][0]["reconnects"], 0);
  for (const char* series :
       {"reconnects_total", "dropped_frames_total", "output_frames_per_second", "output_bits_per_second"}) {
    EXPECT_TRUE(mentions(metrics, fmt::format("stretchd_live_{}{{job_id=\"{}\"", series, id))) << series;
  }
  EXPECT_FALSE(mentions(daemon.request("GET", "/metrics").body, id));
  EXPECT_EQ(ended["state"], "canceled");
  EXPECT_FALSE(
      mentions(running.dump() + ended.dump() + metrics + daemon.process().err() + daemon.process().out(), "secret-"));

  const Recording recording(played);
  EXPECT_LT(longest_step(recording.times), 0.5);
  EXPECT_LT(longest_step(recording.audio_times), 0.5);
  EXPECT_TRUE(is_lit(recording.frames.front(), kLeftBar));
  const std::size_t returned = std::ranges::find_if(recording.frames, is_pillarboxed) - recording.frames.begin();
  ASSERT_LT(returned, recording.frames.size());
  ASSERT_GT(returned, 3U * kRate);
  // 90x160 in a height of 90 is 50.6 wide. Blue's luma is 32.
  const gpu::Rect shown = recording.frames.at(returned + 10)[0].bounds_of_other_than(32, 40);
  EXPECT_NEAR(shown.left, 55, 2);
  EXPECT_NEAR(shown.right, 105, 2);
  EXPECT_EQ(shown.bottom - shown.top, 90);

  // Before it returned: the background, in silence. Before that: the last frame, held for two seconds.
  EXPECT_NEAR(recording.frames[returned - 1][1].mean({0, 0, 80, 45}), 240, 3);
  EXPECT_LT(recording.loudness_at(recording.times[returned] - 1, recording.times[returned] - 0.3), 0.001);
  std::size_t held = returned - 1;
  while (held > 0 && !is_lit(recording.frames[held], kMiddle)) --held;
  ASSERT_GT(held, 45U);
  for (std::size_t i = held - 45; i < held; ++i) {
    EXPECT_NEAR(recording.frames[i][0].mean(kFullFrame), recording.frames[held][0].mean(kFullFrame), 3);
  }
  EXPECT_LT(recording.audio_error(returned), 0.04);
}

TEST(Live, TakesEveryKindOfInput) {
  const RtmpServer server;
  const RtspCamera camera;
  const LiveDaemon daemon;
  const int srt_out = reserve_port();
  const int srt_in = reserve_port();
  const int udp = reserve_port();
  const int http = reserve_port();
  const std::vector<json> inputs{{{"url", server.url("a")}},
                                 {{"url", loopback("srt", srt_out, "?passphrase=open-sesame")}},
                                 {{"url", loopback("srt", srt_in)}, {"listen", true}},
                                 {{"url", camera.url()}},
                                 {{"url", loopback("udp", udp)}},
                                 {{"url", daemon.url() + "/v1/media/source.m3u8"}},
                                 {{"url", loopback("http", http, "/stream")}}};
  // The jobs come first, and so must keep trying until their peers are up.
  Words ids;
  for (const json& input : inputs) {
    ids.push_back(daemon.submit(live_job("", {small_output(fmt::format("{}.mkv", ids.size()))}, input)));
  }
  await_listener(srt_in);
  std::vector<std::unique_ptr<Child>> publishers;
  for (const std::string& target :
       {"-f flv " + server.url("a"), kFastTs + loopback("srt", srt_out, "?mode=listener&passphrase=open-sesame"),
        kFastTs + loopback("srt", srt_in, "?connect_timeout=60000"), kFastTs + udp_url(udp),
        "-f hls -hls_time 1 " + daemon.media("source.m3u8"), "-f flv -listen 1 " + loopback("http", http, "/stream")}) {
    publishers.push_back(publish(target));
  }
  for (const std::string& id : ids) daemon.await_at_least(id, "/outputs/0/frames", 3 * kRate);
  for (const std::string& id : ids) EXPECT_FALSE(mentions(daemon.cancel(id).dump(), "sesame"));
  for (std::size_t i = 0; i < ids.size(); ++i) expect_test_signal(daemon.media(fmt::format("{}.mkv", i)), 3 * kRate);
}

TEST(Live, FeedsEveryKindOfOutputWhileOneIsDead) {
  const RtmpServer server;
  const LiveDaemon daemon;
  write_test_signal(daemon.media("loop.mp4"), 3);
  const int srt = reserve_port();
  const int udp = reserve_port();
  std::vector<std::unique_ptr<Child>> players;
  players.push_back(play(loopback("srt", srt, "?mode=listener"), daemon.media("srt.mkv"), 2));
  players.push_back(play(udp_url(udp), daemon.media("udp.mkv"), 2));
  await_listener(srt);
  await_listener(udp);
  const std::string id =
      daemon.submit(live_job("loop.mp4", {small_output(server.url("a")), small_output(loopback("srt", srt)),
                                          small_output(loopback("udp", udp)),
                                          small_output("hls/my show.m3u8", {{"video", {{"keyframe_interval", 1}}}}),
                                          small_output("kept.mp4", {{"video", {{"frame_rate", 10}}}}),
                                          small_output(loopback("rtmp", reserve_port(), "/live/secret"))}));
  daemon.await_more_frames(id, 1);
  players.push_back(play(server.url("a"), daemon.media("rtmp.mkv"), 2));
  const std::string playlist_path = "/v1/media/hls/my%20show.m3u8";
  ASSERT_TRUE(wait_until([&] { return has_bytes(daemon.media("hls/my show.m3u8")); }));
  const std::string first_segment = list_files(daemon.media("hls")).back();
  const Message segment = daemon.request("GET", "/v1/media/hls/" + first_segment);
  players.push_back(play(daemon.url() + playlist_path, daemon.media("hls.mkv"), 2));
  for (const auto& player : players) EXPECT_EQ(player->wait(), 0) << player->err();
  for (const char* name : {"srt.mkv", "udp.mkv", "rtmp.mkv", "hls.mkv"}) expect_test_signal(daemon.media(name), kRate);

  EXPECT_EQ(segment.header("content-type"), "video/mp2t");
  EXPECT_TRUE(mentions(segment.header("cache-control"), "immutable"));
  EXPECT_TRUE(wait_until([&] { return !std::filesystem::exists(daemon.media("hls/" + first_segment)); }));
  const Message playlist = daemon.request("GET", playlist_path);
  EXPECT_EQ(playlist.header("content-type"), "application/vnd.apple.mpegurl");
  EXPECT_TRUE(mentions(playlist.header("cache-control"), "no-cache"));
  EXPECT_FALSE(mentions(playlist.body, "SEQUENCE:0") || mentions(playlist.body, "ENDLIST")) << playlist.body;

  const json ended = daemon.cancel(id);
  EXPECT_TRUE(mentions(ended["progress"]["outputs"][5]["error"], "Connection refused"));
  EXPECT_FALSE(mentions(ended.dump(), "secret"));
  EXPECT_TRUE(daemon.request("GET", playlist_path).body.ends_with("#EXT-X-ENDLIST\n"));
  EXPECT_EQ(list_files(daemon.media("hls")).size(), 7U);
  EXPECT_EQ(ended["outputs"][4]["bytes"], std::filesystem::file_size(daemon.media("kept.mp4")));
  const json frames = probe_frames(daemon.media("kept.mp4"));
  EXPECT_EQ(ended["outputs"][4]["frames"], frames.size());
  for (std::size_t i = 0; i < frames.size(); ++i) {
    EXPECT_NEAR(std::stod(frames[i]["pts_time"].get<std::string>()), i / 10.0, 0.001);
    EXPECT_EQ(frames[i]["key_frame"], i % 20 == 0 ? 1 : 0) << i;
  }
}

TEST(Live, AnOutputReconnectsAtAKeyframe) {
  const LiveDaemon daemon;
  write_test_signal(daemon.media("loop.mp4"), 5);
  const int port = reserve_port();
  const std::string url = loopback("rtmp", port, "/live/a");
  const std::string id =
      daemon.submit(live_job("loop.mp4", {small_output(url, {{"video", {{"keyframe_interval", 3600}}}})}));
  for (const char* name : {"first.flv", "second.flv"}) {
    // This server keeps whatever comes first, keyframe or not, and leaves after a second of it.
    ffmpeg(fmt::format("-analyzeduration 500000 -listen 1 -i {} -c copy -copyinkf -frames:v {} {}", url, kRate,
                       daemon.media(name)));
    EXPECT_EQ(decode_frames(daemon.media(name)).size(), kRate);
  }
  EXPECT_EQ(daemon.cancel(id)["progress"]["outputs"][0]["reconnects"], 1);
}

TEST(Live, ASlowDestinationAndASlowEncoderDropFramesAndStallNoOther) {
  const LiveDaemon daemon;
  ffmpeg("-f lavfi -i testsrc2=s=160x90:r=120:d=2,noise=alls=60:allf=t -preset ultrafast " + daemon.media("noise.mp4"));
  const int port = reserve_port();
  const int listener = ::socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
  auto never_read = std::make_unique<Socket>(listener);
  const sockaddr_in address{.sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(INADDR_LOOPBACK)}};
  ASSERT_EQ(::bind(listener, reinterpret_cast<const sockaddr*>(&address), sizeof address), 0);
  ASSERT_EQ(::listen(listener, 1), 0);
  const json large{{"width", 640}, {"height", 360}};
  json slow_link = small_output(loopback("http", port, "/up.mkv"), large);
  slow_link["video"]["codec"] = "raw";
  json slow_encoder = small_output("slow.ts", large);
  slow_encoder["video"] = {{"speed", "placebo"}, {"frame_rate", 120}};
  const std::string id = daemon.submit(
      live_job("noise.mp4", {small_output("well.ts", {{"video", {{"crf", 5}}}}), slow_link, slow_encoder}));

  daemon.await_at_least(id, "/progress/outputs/1/dropped_frames", 1);
  daemon.await_at_least(id, "/progress/outputs/2/dropped_frames", 1);
  never_read.reset();
  const json ended = daemon.cancel(id);
  EXPECT_EQ(ended["progress"]["outputs"][0]["dropped_frames"], 0);
  EXPECT_GE(ended["progress"]["dropped_frames"], 2);
  const std::vector<double> healthy = frame_times(daemon.media("well.ts"));
  EXPECT_LT(longest_step(healthy), 0.5);
  // Noise would take several times the lowest bitrate cap, which is 300 kbit/s with a second's buffer.
  double bits = 0;
  for (const json& frame : probe_frames(daemon.media("well.ts"))) {
    bits += 8 * std::stod(frame["pkt_size"].get<std::string>());
    EXPECT_NE(frame["pict_type"], "B");
  }
  EXPECT_LT(bits, 300e3 * (healthy.back() - healthy.front() + 1.1));
  // The slow encoder has stayed within two seconds, and the time for one frame, of the other.
  EXPECT_GT(frame_times(daemon.media("slow.ts")).back(), healthy.back() - 3.5);
}

TEST(Live, RefitsASourceThatChangesOnTheFly) {
  const LiveDaemon daemon;
  const int port = reserve_port();
  const std::string id = daemon.submit(live_job(loopback("udp", port), {{{"url", "kept.mkv"}, {"width", 160}}}));
  await_listener(port);
  auto publisher = publish(kFastTs + udp_url(port), {.audio = ""});
  daemon.await_more_frames(id, kRate);
  publisher.reset();
  publisher = publish(kFastTs + udp_url(port), {.size = {72, 128}, .frame_rate = 50, .audio = "c=5.1:s=48000"});
  daemon.await_at_least(id, "/outputs/0/dest_rect/left", 50);
  daemon.await_more_frames(id, 6 * kRate);
  daemon.cancel(id);

  for (const json& frame : probe_frames(daemon.media("kept.mkv"))) {
    ASSERT_EQ(fmt::format("{}x{}", frame["width"].get<int>(), frame["height"].get<int>()), "160x90");
  }
  EXPECT_EQ(probe_stream(daemon.media("kept.mkv"), "a:0")["channels"], 2);
  const Recording recording(daemon.media("kept.mkv"));
  EXPECT_NEAR(longest_step(recording.times), 1.0 / kRate, 0.002);
  EXPECT_TRUE(is_lit(recording.frames.front(), kLeftBar));
  const std::size_t changed = std::ranges::find_if(recording.frames, is_pillarboxed) - recording.frames.begin();
  EXPECT_LT(recording.audio_error(changed), 0.04);
}

TEST(Live, ResumesAfterADaemonRestartAndKeepsEarlierRecordings) {
  LiveDaemon daemon;
  write_test_signal(daemon.media("loop.mp4"), 5);
  const Words extensions{"mp4", "mkv", "ts", "flv"};
  std::vector<json> outputs;
  for (const std::string& extension : extensions) {
    outputs.push_back(small_output("show." + extension, {{"overwrite", extension == "mp4"}}));
  }
  outputs.push_back(small_output("hls/show.m3u8"));
  const std::string id = daemon.submit(live_job("loop.mp4", outputs));
  for (std::size_t i = 0; i < outputs.size(); ++i) {
    daemon.await_at_least(id, fmt::format("/outputs/{}/frames", i), 4 * kRate);
  }
  EXPECT_EQ(daemon.run(tiny_job("file.y4m"))["state"], "succeeded");  // On the daemon's only file worker.

  const std::vector<pid_t> workers = daemon.workers();
  daemon.stop(SIGKILL);
  ASSERT_TRUE(wait_until([&] { return std::ranges::none_of(workers, process_exists); }));
  Words before;
  for (const std::string& extension : extensions) {
    before.push_back(read_file(daemon.media("show." + extension)));
    EXPECT_GE(frame_times(daemon.media("show." + extension)).size(), 2 * kRate) << extension;
  }

  daemon.start({"--drain", "1h"});
  const json again = daemon.await_value(id, "/outputs/0/url", "show-2.mp4");
  EXPECT_EQ(again["attempts"], 2);
  for (std::size_t i = 0; i < outputs.size(); ++i) daemon.await_at_least(id, fmt::format("/outputs/{}/frames", i), 5);
  EXPECT_EQ(daemon.stop(SIGTERM), 0);  // A live job does not hold up the drain.
  for (std::size_t i = 0; i < extensions.size(); ++i) {
    EXPECT_TRUE(read_file(daemon.media("show." + extensions[i])) == before[i]) << extensions[i];
    EXPECT_GE(decode_frames(daemon.media("show-2." + extensions[i])).size(), 5U) << extensions[i];
  }
  EXPECT_TRUE(mentions(read_file(daemon.media("hls/show.m3u8")), "#EXT-X-DISCONTINUITY\n"));
  daemon.start();
  daemon.await_value(id, "/outputs/0/url", "show-3.mp4");
}

TEST(Live, DoesNotReplayAPlaylistThatHasEnded) {
  const LiveDaemon daemon;
  write_test_signal(daemon.media("over.m3u8"), 1);
  const json job = daemon.run(live_job("over.m3u8", {small_output("kept.mkv")}, {{"duration", 3.6}}));
  EXPECT_EQ(job["state"], "succeeded");
  const std::vector<Picture> frames = decode_frames(daemon.media("kept.mkv"));
  ASSERT_EQ(frames.size(), 90U);
  EXPECT_TRUE(is_lit(frames.front(), kFullFrame));
  int flashes = 0;
  for (std::size_t i = 1; i < frames.size(); ++i) {
    flashes += frames[i][0].mean(kFullFrame) > frames[i - 1][0].mean(kFullFrame) + 50 ? 1 : 0;
  }
  EXPECT_EQ(flashes, 0);  // The only one is at the very start.
}

TEST(Live, EachOutputGetsTheDefaultAudioTrackOrTheOneThatItChooses) {
  const LiveDaemon daemon;
  ffmpeg("-f lavfi -i color=s=160x90:d=4 " + tones_input("mono", {440}, 4) + " " + tones_input("mono", {880}, 4) +
         " -map 0 -map 1 -map 2 -c:a aac -metadata:s:a:0 language=ger -disposition:a:0 0 -disposition:a:1 default " +
         daemon.media("two.mkv"));
  const json chosen{{"audio", {{"track", "de"}, {"channels", 1}}}};
  const json job = daemon.run(
      live_job("two.mkv", {small_output("main.flv"), small_output("german.flv", chosen)}, {{"duration", 2}}));
  ASSERT_EQ(job["state"], "succeeded") << job;
  const AudioChannels main = decode_channels(daemon.media("main.flv"));
  const AudioChannels german = decode_channels(daemon.media("german.flv"));
  ASSERT_EQ(main.size(), 2U);
  ASSERT_EQ(german.size(), 1U);
  EXPECT_GT(tone_level(main[0], 880, 1, 1.1), 10 * tone_level(main[0], 440, 1, 1.1));
  EXPECT_GT(tone_level(german[0], 440, 1, 1.1), 10 * tone_level(german[0], 880, 1, 1.1));

  const json missing = daemon.run(live_job("two.mkv", {small_output("no.flv", {{"audio", {{"track", "fr"}}}})}));
  EXPECT_EQ(missing["error"]["code"], "no_such_track") << missing;
}

TEST(Live, AListenerRejectsTheWrongStreamKey) {
  const LiveDaemon daemon;
  const int port = reserve_port();
  const std::string id =
      daemon.submit(live_job(loopback("rtmp", port, "/live/right"), {small_output("kept.mkv")}, {{"listen", true}}));
  await_listener(port);
  EXPECT_NE(publish("-f flv " + loopback("rtmp", port, "/live/wrong"))->wait(), 0);
  EXPECT_TRUE(wait_until([&] { return mentions(daemon.job(id)["progress"].dump(), "stream key"); }));
  EXPECT_EQ(daemon.cancel(id)["progress"]["signal"], "waiting");
  EXPECT_FALSE(std::filesystem::exists(daemon.media("kept.mkv")));
}

TEST(Live, RefusesWhatItCannotDoOrConfine) {
  // With no worker, not even a job that was wrongly accepted opens a socket.
  const Daemon daemon({"--allow-host", "127.0.0.1", "--live-workers", "0"});
  const auto refused = [&](const json& job) { return refusal(daemon.request("POST", "/v1/jobs", job.dump())); };
  const std::vector<json> file{small_output("out.mkv")};
  const std::string other_host = fmt::format("localhost:{}", reserve_port());
  for (const std::string scheme : {"rtmp", "srt", "udp", "rtsp", "http"}) {
    const std::string url = fmt::format("{}://{}/a", scheme, other_host);
    EXPECT_EQ(refused(live_job(url, file, {{"listen", scheme == "rtmp" || scheme == "srt"}})), "403 host_not_allowed");
    EXPECT_EQ(refused(live_job("in.y4m", {small_output(url)})), "403 host_not_allowed");
  }
  const int port = reserve_port();
  for (const char* query : {"?localaddr=localhost", "?ttl=1&sources=127.0.0.1,localhost"}) {
    EXPECT_EQ(refused(live_job(loopback("udp", port, query), file)), "403 host_not_allowed") << query;
  }
  EXPECT_EQ(refused(live_job("in.y4m", {small_output("../out.m3u8")})), "403 path_not_allowed");
  EXPECT_EQ(refused(live_job("in.y4m", file, {{"listen", true}})), "400 invalid_value");
  EXPECT_EQ(refused(live_job("in.y4m", file, {{"start", 5}})), "400 invalid_value");
  EXPECT_EQ(refused(live_job("in.y4m", {small_output("a.mkv", {{"audio", {{"codec", "copy"}}}})})),
            "400 invalid_value");
  EXPECT_EQ(refused(live_job("in.y4m", {small_output(loopback("http", port, "/a.m3u8"))})), "400 invalid_url");
  const CommandResult raw_output =
      run({stretchd_path(), "convert", "in.y4m", "a.y4m", "--live", "--size", "16x16"}, {daemon.media()});
  EXPECT_TRUE(mentions(raw_output.err, "unknown_format")) << raw_output.err;
}

TEST(LiveCommand, AnInterruptEndsTheRecordingProperly) {
  const TempDir folder;
  const std::string kept = folder / "kept.mkv";
  Child convert({stretchd_path(), "convert", write_test_signal(folder / "loop.mp4", 2), kept, "--live", "--size",
                 "90x90", "--json"});
  ASSERT_TRUE(
      wait_until([&] { return (has_bytes(kept) && std::filesystem::file_size(kept) > 2000) || !convert.running(); }));
  convert.signal(SIGINT);
  EXPECT_EQ(convert.wait(), 0) << convert.err();
  const json job = json::parse(convert.out());
  EXPECT_EQ(job["state"], "canceled");
  // Matroska has a duration only if it was closed.
  EXPECT_NEAR(std::stod(probe(kept)["format"]["duration"].get<std::string>()),
              job["outputs"][0]["frames"].get<double>() / kRate, 0.3);
  EXPECT_NEAR(decode_frames(kept).at(0)[0].mean({0, 0, 90, 16}), kBlack, 2);
}

TEST(LiveCommand, ListeningWithoutLiveConvertsOnePublishersStream) {
  const TempDir folder;
  const int port = reserve_port();
  const std::string url = loopback("rtmp", port, "/live");
  Child convert({stretchd_path(), "convert", url, folder / "kept.mp4", "--listen", "--size", "160x90"});
  await_listener(port);
  const auto publisher = publish("-t 1 -f flv " + url + "/any");
  EXPECT_EQ(convert.wait(), 0) << convert.err();
  expect_test_signal(folder / "kept.mp4", kRate - 1);
}

}  // namespace
}  // namespace stretchd::test
