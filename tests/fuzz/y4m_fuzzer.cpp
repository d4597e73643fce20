#include <set>
#include <string>
#include <vector>

#include "pipeline/input/demux/raw_video_reader.hpp"
#include "tests/fuzz/memory_file.hpp"
#include "tests/fuzz/require.hpp"

// FFmpeg parses the header of a Y4M file, and we parse the frames. Its own demuxer is the oracle for those.
namespace {

using namespace stretchd;
using fuzz::require;

/// As --max-pixels does, this keeps huge frames from the reader.
constexpr std::int64_t kMaxPixels = 1 << 20;

struct Y4mFile {
  fuzz::MemoryFile file;
  std::unique_ptr<AVFormatContext, pipeline::FreeByAddress<avformat_close_input>> context;  ///< Null if refused.

  explicit Y4mFile(std::string_view bytes) : file(bytes) {
    AVFormatContext* opened = pipeline::allocated(avformat_alloc_context());
    opened->pb = &file.io();
    if (avformat_open_input(&opened, "", av_find_input_format("yuv4mpegpipe"), nullptr) >= 0) context.reset(opened);
  }
};

std::string take_data(AVPacket& packet) {
  std::string data(packet.data, packet.data + packet.size);
  av_packet_unref(&packet);
  return data;
}

/// We accept longer frame headers than FFmpeg does, so we may find more frames, but never fewer or others.
void compare_with_ffmpeg(std::string_view bytes, const std::vector<std::string>& frames) {
  const Y4mFile input(bytes);
  const pipeline::PacketPtr packet = pipeline::make_packet();
  for (std::size_t i = 0; av_read_frame(input.context.get(), packet.get()) >= 0; ++i) {
    require(i < frames.size() && take_data(*packet) == frames[i], "FFmpeg reads the same frames");
  }
}

/// Seeks to each frame, from the last to the first.
void check_seeks(std::string_view bytes, const std::vector<std::string>& frames, bool evenly_spaced) {
  const Y4mFile input(bytes);
  pipeline::input::demux::RawVideoReader reader(*input.context);
  AVIOContext& file = input.file.io();
  const pipeline::PacketPtr packet = pipeline::make_packet();
  for (std::int64_t index = std::ssize(frames) - 1; index >= 0; --index) {
    const std::int64_t position = avio_tell(&file);
    if (!reader.seek(index)) {
      require(avio_tell(&file) == position, "a seek that fails goes nowhere");
    } else if (evenly_spaced) {
      require(reader.read(*packet) == 0 && packet->pts == index, "a frame follows a seek");
      require(take_data(*packet) == frames[index], "a seek finds the frame that reading from the start does");
    }
  }
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  av_log_set_level(AV_LOG_QUIET);
  const std::string_view bytes(reinterpret_cast<const char*>(data), size);
  const Y4mFile input(bytes);
  if (!input.context) return 0;
  const AVCodecParameters& video = *input.context->streams[0]->codecpar;
  if (std::int64_t{video.width} * video.height > kMaxPixels) return 0;

  pipeline::input::demux::RawVideoReader reader(*input.context);
  AVIOContext& file = input.file.io();
  const pipeline::PacketPtr packet = pipeline::make_packet();
  std::vector<std::string> frames;
  std::set<std::int64_t> strides;
  std::int64_t end = avio_tell(&file);
  while (reader.read(*packet) == 0) {
    require(packet->pts == std::ssize(frames) && packet->size == reader.frame_bytes(), "frames are whole and in order");
    frames.push_back(take_data(*packet));
    strides.insert(avio_tell(&file) - end);
    end = avio_tell(&file);
  }
  require(reader.truncated() == (end != std::ssize(bytes)), "a file is truncated if bytes follow its last frame");
  require(std::ssize(frames) <= reader.frames_in(std::ssize(bytes)), "the size gives an upper bound on the frames");
  compare_with_ffmpeg(bytes, frames);
  // Where the frame headers differ in length, only reading all of them could prove a seek right.
  check_seeks(bytes, frames, strides.size() == 1);
  return 0;
}
