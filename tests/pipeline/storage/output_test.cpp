#include <fcntl.h>
#include <sys/stat.h>

#include <algorithm>
#include <csignal>
#include <filesystem>

#include "pipeline/core/handles.hpp"
#include "pipeline/input/demux/input_container.hpp"
#include "pipeline/package/muxer_io.hpp"
#include "pipeline/package/recovery.hpp"
#include "pipeline/storage/job_paths.hpp"
#include "pipeline/storage/media_folder.hpp"
#include "pipeline/storage/pending_file.hpp"
#include "tests/config/error_of.hpp"
#include "tests/pipeline/storage/loopback_server.hpp"
#include "tests/support/files.hpp"
#include "tests/support/media.hpp"
#include "tests/support/process.hpp"

namespace stretchd::pipeline {
namespace {

namespace fs = std::filesystem;
using Names = std::vector<std::string>;
using storage::open_media;
using storage::PendingFile;
using storage::stage_output;
using storage::write_text;
using test::error_of;

config::Job job_with(const Names& outputs, bool overwrite = false) {
  config::Job job{.input = {.url = "in"}};
  for (const std::string& url : outputs) job.outputs.push_back({.url = url, .overwrite = overwrite});
  return job;
}

class MediaFolder : public ::testing::Test {
 protected:
  MediaFolder() {
    test::write_file(media_ / "in", "input");
    test::write_file(media_ / "data/jobs.db", "private");
    test::write_file(top_ / "outside/secret", "secret");
  }

  [[nodiscard]] test::Caught refusal(const config::Job& job) const {
    return error_of([&] { storage::check_job_paths(job, access_); });
  }
  [[nodiscard]] Names names() const {
    Names found;
    for (const auto& entry : fs::recursive_directory_iterator(media_)) {
      found.push_back(entry.path().lexically_relative(media_));
    }
    std::erase_if(found, [](const std::string& name) { return name == "in" || name.starts_with("data"); });
    std::ranges::sort(found);
    return found;
  }

  test::TempDir top_;
  fs::path media_ = top_ / "media";
  Access access_{media_, {"127.0.0.1"}, {media_ / "data"}};
};

TEST_F(MediaFolder, NothingOutsideOrPrivateIsReadListedOrWritten) {
  fs::create_symlink("../outside", media_ / "up");
  fs::create_symlink(top_ / "outside", media_ / "absolute");
  fs::create_symlink("../outside/new", media_ / "dangling");
  fs::create_symlink("data/jobs.db", media_ / "db");
  for (const std::string& path :
       Names{"../outside/secret", "new/../../outside/new", top_ / "outside/secret", "up/secret", "absolute/new/new",
             "dangling", "db", "data", "./data/new", "new/../data/jobs.db", ".stretchd-a.part"}) {
    EXPECT_EQ(error_of([&] { std::ignore = open_media(access_, path); }).code, "path_not_allowed") << path;
    EXPECT_EQ(error_of([&] { PendingFile(access_, path, {.overwrite = true}).commit(); }).code, "path_not_allowed")
        << path;
    EXPECT_EQ(refusal(job_with({path})).pointer, "/outputs/0/url");
  }
  const std::vector<storage::FileInfo> entries = storage::list_media(access_, "");
  ASSERT_EQ(entries.size(), 1U);
  EXPECT_EQ(entries[0].name, "in");
  EXPECT_EQ(test::list_files(top_ / "outside"), Names{"secret"});
}

TEST_F(MediaFolder, LinksThatStayInsideAreFollowed) {
  fs::create_directories(media_ / "a/b");
  fs::create_symlink("../../in", media_ / "a/b/relative");
  fs::create_symlink(media_ / "a/b", media_ / "absolute");
  fs::create_symlink("loop", media_ / "loop");
  for (const char* path : {"a/b/relative", "absolute/relative", "absolute/../../in", "a//./../in"}) {
    EXPECT_EQ(open_media(access_, path).entry.identity.size_bytes, 5) << path;
  }
  EXPECT_TRUE(open_media(access_, "absolute/").entry.is_folder);
  EXPECT_EQ(error_of([&] { std::ignore = open_media(access_, "loop"); }).code, "invalid_url");
  EXPECT_EQ(error_of([&] { std::ignore = open_media(access_, "none"); }).code, "file_not_found");
}

TEST_F(MediaFolder, AFolderSwappedForALinkWhileWritingIsRefused) {
  fs::create_directory(media_ / "out");
  PendingFile file(access_, "out/new/a");
  fs::rename(media_ / "out", media_ / "moved");
  fs::create_symlink("../outside", media_ / "out");
  EXPECT_EQ(error_of([&] { file.commit(); }).code, "path_not_allowed");
  EXPECT_FALSE(fs::exists(top_ / "outside/new"));
}

TEST_F(MediaFolder, AFileAppearsOnlyWhenCommittedWithOrWithoutUnnamedFiles) {
  for (const bool unnamed : {true, false}) {
    for (const bool commits : {false, true}) {
      {
        PendingFile file(access_, "a/b/c", {.allow_unnamed = unnamed});
        file.write(std::string_view("whole"));
        EXPECT_FALSE(fs::exists(media_ / "a/b/c"));
        file.stage();
        if (commits) file.commit();
      }
      EXPECT_EQ(names(), (commits ? Names{"a", "a/b", "a/b/c"} : Names{}));
    }
    EXPECT_EQ(test::read_file(media_ / "a/b/c"), "whole");
    fs::remove_all(media_ / "a");
  }
}

TEST_F(MediaFolder, AnOutputThatExistsOrIsAnotherFileOfTheJobIsRefused) {
  test::write_file(media_ / "old", "old");
  fs::create_hard_link(media_ / "in", media_ / "hard");
  fs::create_symlink("in", media_ / "soft");
  fs::create_symlink(".", media_ / "here");
  EXPECT_EQ(refusal(job_with({"old"})).code, "output_exists");
  EXPECT_NO_THROW(storage::check_job_paths(job_with({"old", "new/a", "new/b", "a"}, true), access_));
  for (const char* name : {"in", "./in", "hard", "soft"}) {
    EXPECT_EQ(refusal(job_with({name}, true)).code, "output_is_input");
  }
  const test::Caught twice = refusal(job_with({"new/a", "here/new/./a"}));
  EXPECT_EQ(twice.code, "duplicate_output");
  EXPECT_EQ(twice.pointer, "/outputs/1/url");
  for (const char* name : {"here", "new/", "old/a"}) {
    EXPECT_EQ(refusal(job_with({name}, true)).code, "not_a_file") << name;
  }
}

TEST_F(MediaFolder, OutputsAndWebhooksNeedAnAllowedHost) {
  EXPECT_EQ(refusal(job_with({"srt://127.0.0.2:9000"})).code, "host_not_allowed");
  config::Job job = job_with({"a"});
  job.webhook = {"http://127.0.0.2/hook"};
  EXPECT_EQ(refusal(job).pointer, "/webhook/url");
  job.webhook = {"udp://127.0.0.1:9"};
  EXPECT_EQ(refusal(job).code, "invalid_url");
}

TEST_F(MediaFolder, AConflictingFileThatAppearsMeanwhileUndoesTheWholeCommit) {
  test::write_file(media_ / "replaced", "old");
  config::Job job = job_with({"replaced", "new/a", "contested"});
  job.outputs[0].overwrite = true;
  {
    std::vector<storage::StagedOutput> outputs;
    for (std::size_t index = 0; index < job.outputs.size(); ++index) {
      storage::StagedFile& file = *outputs.emplace_back(stage_output(job, index, access_, "run", {})).file;
      write_text(file, "new");
      file.finish();
    }
    test::write_file(media_ / "contested", "rival");

    EXPECT_EQ(error_of([&] { storage::commit_all(outputs); }).code, "output_exists");
  }
  EXPECT_EQ(names(), (Names{"contested", "replaced"}));
  EXPECT_EQ(test::read_file(media_ / "replaced"), "old");
  EXPECT_EQ(test::read_file(media_ / "contested"), "rival");
}

TEST_F(MediaFolder, ReplacingAFileKeepsItsMode) {
  test::write_file(media_ / "a", "old");
  fs::permissions(media_ / "a", fs::perms::owner_read | fs::perms::owner_write);
  EXPECT_TRUE(PendingFile(access_, "a", {.overwrite = true}).commit());
  EXPECT_EQ(fs::status(media_ / "a").permissions(), fs::perms::owner_read | fs::perms::owner_write);
  EXPECT_EQ(names(), Names{"a"});
}

TEST_F(MediaFolder, WhatAKilledRunHadStagedCanBeCommittedOrRemoved) {
  const config::Job job = job_with({"a"});
  const auto die_when_finished = [&] {
    const auto file = stage_output(job, 0, access_, "run", {}).file;
    write_text(*file, "whole");
    file->finish();
    std::raise(SIGKILL);
  };
  EXPECT_DEATH(die_when_finished(), "");
  package::remove_staged_outputs(job, access_, "other");
  EXPECT_EQ(names(), Names{".stretchd-run-0.part"});
  package::remove_staged_outputs(job, access_, "run");
  EXPECT_EQ(names(), Names{});

  EXPECT_DEATH(die_when_finished(), "");
  package::commit_staged_outputs(job, access_, "run");
  package::commit_staged_outputs(job, access_, "run");
  EXPECT_EQ(names(), Names{"a"});
  EXPECT_EQ(test::read_file(media_ / "a"), "whole");
}

TEST_F(MediaFolder, Mp4GetsFastStart) {
  const input::demux::InputContainer source(test::make_clip(top_ / "clip.mp4"), {}, {});
  const auto file = stage_output(job_with({"a: %d.mp4"}), 0, access_, "", {}).file;
  package::MuxerIo io(file, storage::AvioBridge::Use::write_blocks, "", {});
  AVFormatContext* raw = nullptr;
  must(avformat_alloc_output_context2(&raw, nullptr, "mp4", nullptr));
  const MuxerPtr muxer(raw);
  io.attach(*raw);
  AVStream* stream = avformat_new_stream(raw, nullptr);
  avcodec_parameters_copy(stream->codecpar, source.context()->streams[0]->codecpar);
  stream->time_base = source.context()->streams[0]->time_base;
  Dictionary options;
  options.set("movflags", "faststart");
  must(avformat_write_header(raw, options.address()));
  for (const PacketPtr packet = make_packet(); av_read_frame(source.context(), packet.get()) >= 0;) {
    must(av_interleaved_write_frame(raw, packet.get()));
  }
  must(av_write_trailer(raw));
  io.finish();
  file->commit();

  const std::string bytes = test::read_file(media_ / "a: %d.mp4");
  EXPECT_EQ(std::ssize(bytes), io.bytes());
  EXPECT_LT(bytes.find("moov"), bytes.find("mdat"));
  EXPECT_EQ(test::frame_times(media_ / "a: %d.mp4").size(), 10U);
}

TEST_F(MediaFolder, MorePiecesThanOneSystemCallTakesArriveInOrder) {
  std::vector<std::uint8_t> memory(9000);
  std::vector<std::span<const std::uint8_t>> rows;
  std::string expected;
  for (std::size_t i = 0; i < memory.size(); i += 3) {
    memory[i] = memory[i + 1] = i % 251;
    rows.emplace_back(&memory[i], 2);
    expected.append(2, static_cast<char>(i % 251));
  }
  const auto file = stage_output(job_with({"a"}), 0, access_, "", {}).file;
  file->write(rows);
  file->finish();
  file->commit();
  EXPECT_EQ(test::read_file(media_ / "a"), expected);
}

TEST(Output, AFullDiskIsNamedAsSuch) {
  const auto file = stage_output(job_with({"/dev/full"}), 0, {}, "", {}).file;
  EXPECT_EQ(error_of([&] { write_text(*file, "a"); }).code, "disk_full");
}

TEST(Output, AStopEndsAWriteThatNobodyReads) {
  const test::TempDir folder;
  ASSERT_EQ(::mkfifo((folder / "fifo").c_str(), 0600), 0);
  const storage::FileDescriptor reader(::open((folder / "fifo").c_str(), O_RDONLY | O_NONBLOCK));
  std::stop_source stop;
  const auto file = stage_output(job_with({folder / "fifo"}), 0, {}, "", stop.get_token()).file;
  const std::jthread stopper([&] {
    pollfd filled{reader.get(), POLLIN, 0};
    ::poll(&filled, 1, static_cast<int>(test::kPatience.count()));
    stop.request_stop();
  });
  EXPECT_EQ(error_of([&] { write_text(*file, std::string(4 << 20, 'a')); }).code, "canceled");
}

TEST(Output, AnUploadIsAPutThatMustBeAccepted) {
  const test::LoopbackServer server("127.0.0.1", [](const std::string& request) {
    const bool complete = std::ranges::count(request, '~') == 300000;
    return test::http_answer(request.starts_with("PUT /good ") && complete ? 201 : 403, "");
  });
  const auto upload = [&](const std::string& path) {
    const auto file = stage_output(job_with({server.url(path)}), 0, {}, "", {}).file;
    for (int i = 0; i < 3; ++i) write_text(*file, std::string(100000, '~'));
    file->finish();
    file->commit();
  };
  EXPECT_NO_THROW(upload("/good"));
  EXPECT_TRUE(test::mentions(error_of([&] { upload("/bad"); }).detail, "status 403"));
}

}  // namespace
}  // namespace stretchd::pipeline
