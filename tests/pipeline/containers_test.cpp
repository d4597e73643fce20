#include <fmt/core.h>

#include "tests/pipeline/job_test.hpp"

namespace stretchd::test {
namespace {

using namespace std::string_literals;

using Unreadable = JobTest;

TEST_F(Unreadable, AnEncryptedFileFailsAndSaysSo) {
  const std::string key(32, '1');
  for (const char* flags : {"", "-movflags frag_keyframe+empty_moov"}) {
    make_video(1, fmt::format("-f lavfi -i sine=d=1 -preset ultrafast -encryption_scheme cenc-aes-ctr -encryption_key "
                              "{0} -encryption_kid {0} {1} in.mp4",
                              key, flags));
    const Error error = refusal("in.mp4", "out.mp4");
    EXPECT_EQ(error.kind().code, "input_undecodable");
    EXPECT_TRUE(says(error.what(), "is encrypted (DRM)"));
  }
}

TEST_F(Unreadable, TheKindOfAnUnsupportedFileIsNamed) {
  make_video(0.2, "-c:v libwebp_anim in.webp -frames:v 1 -c:v libaom-av1 -cpu-used 8 -still-picture 1 grid.avif");
  EXPECT_TRUE(says(refusal("in.webp", "out.mp4").what(), "an animated WebP image"));

  // A grid's own data only gives its size.
  patch("grid.avif", "av01", 0, "grid");
  write_file(dir_ / "in.heic", read_file(dir_ / "grid.avif"));
  patch("grid.avif", "mdat", 4, "\0\0\0\1\0\x40\0\x30"s);
  EXPECT_TRUE(says(refusal("grid.avif", "out.mp4").what(), "a tiled (grid) AVIF image"));
  patch("in.heic", "ftyp", 4, "heic");
  EXPECT_TRUE(says(refusal("in.heic", "out.mp4").what(), "a HEIC (HEIF) image"));

  write_file(dir_ / "link.mov", box("moov", box("rmra", box("rmda", box("rdrf", "\0\0\0\0url \0\0\0\6a.mov\0"s)))));
  EXPECT_TRUE(says(refusal("link.mov", "out.mp4").what(), "a QuickTime reference movie"));
  make_video(0.2, "alias.mov");
  patch("alias.mov", "\x0curl ", 8, "\0"s);
  patch("alias.mov", "stco", 12, "\x7f");
  EXPECT_TRUE(says(refusal("alias.mov", "out.mp4").what(), "a QuickTime reference movie"));
}

TEST_F(Unreadable, AnMp4WithoutItsIndexIsCalledIncomplete) {
  make_video(1, "whole.mp4");
  write_file(dir_ / "in.mp4", read_file(dir_ / "whole.mp4").substr(0, 3000));
  const Error error = refusal("in.mp4", "out.mp4");
  EXPECT_TRUE(says(error.what(), "incomplete MP4"));
  EXPECT_TRUE(says(error.what(), "download it again"));
}

using Containers = JobTest;

TEST_F(Containers, TrackNamesAndApplesCaptureDateAreKept) {
  make_video(0.2,
             "-f lavfi -i sine=d=0.2 -metadata:s:a title=Commentary -movflags use_metadata_tags -metadata title=Trip "
             "-metadata "
             "com.apple.quicktime.creationdate=2019-05-06T07:08:09+0200 -metadata "
             "com.apple.quicktime.location.ISO6709=+48.8584+002.2945/ in.mov");
  convert("in.mov", "out.mkv");
  EXPECT_EQ(probe_stream(out(), "a:0")["tags"]["title"], "Commentary");
  for (const auto& job : {std::pair("in.mov", "out.mp4"), std::pair("out.mkv", "out.mov")}) {
    convert(job.first, job.second);
    EXPECT_TRUE(says(read_file(out()), box("name", "Commentary")));
    const nlohmann::json tags = probe(out())["format"]["tags"];
    EXPECT_EQ(tags["com.apple.quicktime.creationdate"], "2019-05-06T07:08:09+0200");
    EXPECT_EQ(tags["title"], "Trip");
    EXPECT_FALSE(says(read_file(out()), "48.858"));
  }
}

TEST_F(Containers, Mp3IsEncodedForMp4UnlessItIsToBeCopied) {
  make_video(1, "-f lavfi -i sine=d=1 -c:a libmp3lame in.avi");
  convert("in.avi");
  EXPECT_EQ(probe_stream(out(), "a:0")["codec_name"], "aac");
  EXPECT_NEAR(pitch(decode_audio(out()), 0.2, 0.7), 440, 4);
  convert("in.avi", "out.mp4", R"("audio": {"codec": "copy"})");
  EXPECT_EQ(probe_stream(out(), "a:0")["codec_name"], "mp3");
}

TEST_F(Containers, AVeryFineTimeBaseBecomesAUsualOne) {
  make_from("color=s=64x48:r=1/5:d=2400", "-video_track_timescale 1000000 in.mp4");
  convert("in.mp4", "out.mov");
  const std::string bytes = read_file(out());
  EXPECT_EQ(bytes.at(bytes.find("mdhd") + 4), 0) << "the version of the box";
  EXPECT_EQ(frame_times(out()), frame_times(dir_ / "in.mp4"));
}

TEST_F(Containers, M2tsHasPacketsOf192Bytes) {
  make_video(1, "-f lavfi -i sine=d=1 in.mp4");
  convert("in.mp4", "out.M2TS");
  const std::string bytes = read_file(out());
  EXPECT_EQ(report_.outputs[0].bytes, bytes.size());
  ASSERT_EQ(bytes.size() % 192, 0);
  for (std::size_t at = 4; at < bytes.size(); at += 192) ASSERT_EQ(bytes[at], 0x47);
  EXPECT_EQ(frames().size(), 25);
  EXPECT_EQ(probe_stream(out(), "a:0")["codec_tag"], "0x000f") << "the stream type of AAC";
}

TEST_F(Containers, APhonesTimedMetadataIsDroppedWithoutAWarning) {
  make_video(0.2, "-timecode 01:00:00:00 in.mov");
  convert("in.mov");
  EXPECT_TRUE(warned("Data stream 1 was dropped"));
  std::string bytes = read_file(dir_ / "in.mov");
  for (std::size_t at = 0; (at = bytes.find("tmcd")) != std::string::npos;) bytes.replace(at, 4, "mebx");
  write_file(dir_ / "in.mov", bytes);
  ASSERT_EQ(probe_stream(dir_ / "in.mov", "d:0")["codec_tag_string"], "mebx");
  convert("in.mov");
  EXPECT_TRUE(no_warnings());
}

TEST_F(Containers, StreamsThatNoHeaderAnnouncesAreFound) {
  for (const std::string extension : {"flv", "mpg", "ts"}) {
    SCOPED_TRACE(extension);
    const std::string codecs = extension == "flv" ? "-c:v libx264 -c:a libmp3lame" : "-c:v mpeg2video -c:a mp2";
    make(fmt::format(
        "-itsoffset 100 -f lavfi -i testsrc2=s=64x48:d=2 -f lavfi -i sine=d=102 -fps_mode passthrough {} in.{}", codecs,
        extension));
    EXPECT_EQ(convert("in." + extension, "out.mkv").outputs[0].frames, 50);
    EXPECT_TRUE(no_warnings());
    EXPECT_NEAR(frame_times(out()).at(0), 100, 0.1);
  }
}

using Encoders = JobTest;

TEST_F(Encoders, ABitrateGivesTheSameQualityWhateverTheTimeBase) {
  make_from("testsrc2=s=320x180:r=30:d=0.5", "-c:v ffv1 in.nut");
  const Samples original = decode_frames(dir_ / "in.nut").at(0)[0];
  for (const auto& target :
       {std::pair("out.webm", "libvpx-vp9"), std::pair("out.webm", "libvpx"), std::pair("out.webm", "libaom-av1"),
        std::pair("out.mkv", "mjpeg"), std::pair("out.mkv", "msmpeg4")}) {
    const auto first_and_last_db = [&](const char* more) {
      convert("in.nut", target.first,
              fmt::format(R"("video": {{"encoder": "{}", "bitrate": "2M"{}}})", target.second, more));
      const std::vector<Picture> decoded = frames();
      return psnr(decoded.at(0)[0], original) + psnr(decoded.back()[0], decode_frames(dir_ / "in.nut").back()[0]);
    };
    EXPECT_NEAR(first_and_last_db(""), first_and_last_db(R"(, "frame_rate": 30)"), 2) << target.second;
  }
}

TEST_F(Encoders, LosslessH264DrawsAWarning) {
  make_video(0.2, "in.mp4");
  convert("in.mp4", "out.mp4", R"("video": {"crf": 0})");
  EXPECT_EQ(probe_stream(out())["profile"], "High 4:4:4 Predictive");
  EXPECT_TRUE(warned("video.crf"));
  convert("in.mp4", "out.mp4", R"("video": {"crf": 1})");
  EXPECT_EQ(probe_stream(out())["profile"], "High");
  EXPECT_TRUE(no_warnings());
}

}  // namespace

}  // namespace stretchd::test
