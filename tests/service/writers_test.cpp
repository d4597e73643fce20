// Each output has one writer at a time, and nothing is left behind.
#include <sys/inotify.h>
#include <unistd.h>

#include <fmt/core.h>
#include <gtest/gtest.h>

#include <csignal>
#include <filesystem>

#include "config/job_document.hpp"
#include "pipeline/core/errors.hpp"
#include "pipeline/jobs/run.hpp"
#include "pipeline/storage/descriptor.hpp"
#include "pipeline/storage/job_paths.hpp"
#include "service/workers/commit_record.hpp"
#include "tests/service/harness/namespaces.hpp"

namespace stretchd::test {
namespace {

namespace fs = std::filesystem;

json replacing(const Words& outputs, const std::string& input) {
  json job = tiny_job("", input);
  json output = job["outputs"][0];
  job["outputs"].clear();
  for (const std::string& url : outputs) {
    output.update({{"url", url}, {"overwrite", true}});
    job["outputs"].push_back(output);
  }
  return job;
}

/// Sends the head of an upload, and returns once the daemon has opened the file.
void begin_upload(Socket& client, const std::string& path, std::size_t bytes, const std::string& headers = {}) {
  client.send(fmt::format("PUT /v1/media/{} HTTP/1.1\r\nContent-Length: {}\r\nExpect: 100-continue\r\n{}\r\n", path,
                          bytes, headers));
  client.read_until("\r\n\r\n");
}

class Writers : public testing::Test {
 protected:
  Writers() { host.hold(true); }

  Peer host{tiny_clip(60)};
  Daemon daemon{{"--workers", "3", "--allow-host", "127.0.0.1"}};
};

TEST_F(Writers, JobsThatNameOneOutputRunOneAfterTheOtherAcrossARestart) {
  fs::create_directory_symlink(".", daemon.media("alias"));
  fs::create_symlink("b.y4m", daemon.media("link.y4m"));
  const std::string first = daemon.submit(replacing({"a.y4m", "hls/a.m3u8"}, host.url("/a.y4m")));
  const std::string second = daemon.submit(replacing({"alias/hls/../hls/a.m3u8", "b.y4m"}, "in.y4m"));
  const std::string third = daemon.submit(replacing({"link.y4m"}, "in.y4m"));
  for (const char* unrelated : {"c.y4m", "d.y4m"}) {
    EXPECT_EQ(daemon.run(tiny_job(unrelated))["state"], "succeeded");
    EXPECT_EQ(daemon.job(second)["waiting_for"], first);
    EXPECT_EQ(daemon.job(third)["waiting_for"], second);
    daemon.stop(SIGKILL);
    daemon.start();
  }
  host.hold(false);
  EXPECT_EQ(daemon.await_end(third)["state"], "succeeded");
  EXPECT_LE(daemon.job(first)["finished_at"], daemon.job(second)["started_at"]);
  EXPECT_LE(daemon.job(second)["finished_at"], daemon.job(third)["started_at"]);
  EXPECT_EQ(list_files(daemon.media("hls")).size(), 2) << "One playlist with the one segment of the short clip.";
}

TEST_F(Writers, SignedUrlsOfOneObjectAreOneOutput) {
  const auto to = [&](const char* target) { return daemon.submit(tiny_job(host.url(target), host.url("/a.y4m"))); };
  const std::string first = to("/bucket/a.y4m?X-Amz-Date=1&X-Amz-Signature=aa");
  const std::string same = to("/bucket/a.y4m?X-Amz-Date=2&X-Amz-Signature=bb");
  to("/put.y4m?name=a");
  to("/put.y4m?name=b");
  host.await_requests(3);
  EXPECT_EQ(daemon.job(same)["waiting_for"], first);
}

TEST_F(Writers, AnUploadAndAJobKeepOutOfEachOthersWay) {
  const std::string running = daemon.submit(replacing({"a.y4m"}, host.url("/a.y4m")));
  host.await_requests(1);
  const Message refused = daemon.request("PUT", "/v1/media/a.y4m", "mine");
  EXPECT_EQ(refusal(refused), "409 file_in_use");
  EXPECT_NE(refused.body.find(running), std::string::npos);

  Socket client = Socket::to_port(daemon.port());
  begin_upload(client, "b.y4m", 4);
  const std::string waiting = daemon.submit(replacing({"b.y4m"}, "in.y4m"));
  EXPECT_EQ(daemon.job(waiting)["waiting_for"], "upload");
  client.send("mine");
  EXPECT_EQ(client.read_message().status, 201);
  EXPECT_EQ(daemon.await_end(waiting)["state"], "succeeded");
  EXPECT_TRUE(read_file(daemon.media("b.y4m")).starts_with("YUV4MPEG2"));
}

TEST_F(Writers, ALiveJobThatRestartsHoldsItsNewRecording) {
  const std::string id = daemon.submit(tiny_job("show.ts", "in.y4m", {{"input", {{"live", true}}}}));
  ASSERT_TRUE(wait_until([&] { return fs::exists(daemon.media("show.ts")); }));
  daemon.stop(SIGKILL);
  daemon.start();
  ASSERT_TRUE(wait_until([&] { return daemon.job(id)["outputs"][0]["url"] == "show-2.ts"; }));
  EXPECT_EQ(refusal(daemon.request("PUT", "/v1/media/show-2.ts", "x")), "409 file_in_use");
}

TEST_F(Writers, OfTwoUploadsThatReplaceOneVersionOnlyTheFirstDoes) {
  const std::string condition = "If-Match: " + daemon.request("HEAD", "/v1/media/in.y4m").header("etag");
  Socket slow = Socket::to_port(daemon.port());
  begin_upload(slow, "in.y4m", 4, condition + "\r\n");
  EXPECT_EQ(daemon.request("PUT", "/v1/media/in.y4m", "quick", {condition}).status, 200);
  slow.send("slow");
  EXPECT_EQ(slow.read_message().status, 412);
  EXPECT_EQ(read_file(daemon.media("in.y4m")), "quick");
}

TEST_F(Writers, ARestartSweepsDeadTemporaryFilesAndNoOthers) {
  const std::string abandoned = daemon.submit(tiny_job("a.y4m", host.url("/a.y4m")));
  host.await_requests(1);
  daemon.request("POST", "/v1/jobs/" + abandoned + "/cancel");
  daemon.stop(SIGKILL);
  const Words dead{"deep/er/.stretchd-0123456789abcdef.old", ".stretchd-1111111111111111.part",
                   ".stretchd-" + abandoned + "-1-0.part"};
  // Another daemon's job, and a `convert` that is at work.
  const Words alive{".stretchd-0123456789abcdef01234567-1-0.part", ".stretchd-2222222222222222.part", "in.y4m"};
  for (const Words& names : {dead, alive}) {
    for (const std::string& name : names) write_file(daemon.media(name), "x");
  }
  fs::last_write_time(daemon.media(dead[1]), fs::file_time_type::clock::now() - std::chrono::hours(25));
  daemon.start();
  EXPECT_TRUE(wait_until([&] { return !fs::exists(daemon.media(dead[0])); }));  // The deepest comes last.
  EXPECT_EQ(list_files(daemon.media()), alive);
}

TEST(Uploads, OneThatIsKilledWhereFilesCannotBeNamelessIsSweptWithItsFolders) {
  if (!can_mount()) GTEST_SKIP() << "No mount namespace can be made here.";
  // Without /proc/self/fd, a file without a name could not be given one.
  Daemon daemon({"--workers", "0"}, with_mounts("mount -t tmpfs tmpfs /proc/$$/fd"));
  fs::create_directory(daemon.media("kept"));
  Socket client = Socket::to_port(daemon.port());
  begin_upload(client, "kept/new/deeper/a.bin", 100);
  ASSERT_EQ(list_files(daemon.media("kept")).size(), 1);
  daemon.stop(SIGKILL);
  daemon.start();
  EXPECT_TRUE(wait_until([&] { return fs::is_empty(daemon.media("kept")); }));
}

TEST(Recovery, RemovesTheSegmentsOfThePlaylistThatItReplaces) {
  const TempDir media;
  const pipeline::Access access{.media_root = media.path()};
  const config::Job job = config::read_job(replacing({"a.m3u8"}, "i").dump());
  const auto playlist_of = [&](const std::string& segment) {
    write_file(media / segment, "x");
    return "#EXTM3U\n#EXTINF:1,\n" + segment + "\n";
  };
  write_file(media / "a.m3u8", playlist_of("a-000000000001-0.ts"));
  const std::string record = service::workers::make_commit_record(job, {.outputs = {{.bytes = 1}}}, access, "run-1");
  const pipeline::storage::StagedOutput staged = pipeline::storage::stage_output(job, 0, access, "run-1", {});
  pipeline::storage::write_text(*staged.file, playlist_of("a-000000000002-0.ts"));
  staged.file->finish();
  EXPECT_TRUE(service::workers::recover_commit(record, job, access));
  EXPECT_EQ(list_files(media.path()), (Words{"a-000000000002-0.ts", "a.m3u8"}));
}

// Recovery commits a playlist that is still staged, so a worker that dies while it tidies up must not leave one behind
// whose segments are gone.
TEST(Recovery, AnAbandonedPlaylistGoesBeforeItsSegments) {
  const TempDir media;
  write_file(media / "in.y4m", tiny_clip());
  const pipeline::storage::FileDescriptor removals(::inotify_init1(IN_NONBLOCK | IN_CLOEXEC));
  pipeline::RunOptions options{.access = {.media_root = media.path()}};
  options.run_id = "run-1";
  options.on_finishing = [&](const pipeline::Report&) {
    ::inotify_add_watch(removals.get(), media.path().c_str(), IN_DELETE);
    throw pipeline::canceled_error();
  };
  EXPECT_THROW(std::ignore = pipeline::jobs::run_job(config::read_job(tiny_job("a.m3u8").dump()), options), Error);
  std::string names(4096, '\0');
  ASSERT_GT(::read(removals.get(), names.data(), names.size()), 0);
  ASSERT_NE(names.find(".ts"), std::string::npos);
  EXPECT_LT(names.find(".stretchd-run-1-0"), names.find(".ts"));
}

TEST_F(Writers, AnUploadToAHostIsSentAgainAfterAKillAndCanBeCanceled) {
  const std::string id = daemon.submit(replacing({"a.y4m", host.url("/a.y4m")}, "in.y4m"));
  host.await_requests(1);
  daemon.stop(SIGKILL);
  daemon.start();
  EXPECT_TRUE(host.await_requests(2).back().line.starts_with("PUT "));
  EXPECT_EQ(json::parse(daemon.request("POST", "/v1/jobs/" + id + "/cancel").body)["state"], "canceled");
  EXPECT_EQ(list_files(daemon.media()), Words{"in.y4m"});
}

}  // namespace
}  // namespace stretchd::test
