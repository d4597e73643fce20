#pragma once

#include <optional>
#include <string>
#include <vector>

#include "pipeline/core/compat.hpp"
#include "pipeline/core/handles.hpp"
#include "pipeline/core/projection.hpp"
#include "pipeline/core/tags.hpp"
#include "pipeline/core/time.hpp"
#include "pipeline/core/video_frame.hpp"

namespace stretchd::pipeline::plan {

struct StreamInfo {
  int index = 0;
  SharedParameters parameters;
  AVRational time_base{1, 1};
  int disposition = 0;  ///< libav's AV_DISPOSITION flags.
  Tags tags;
  bool in_video_program = true;  ///< False if it belongs to another broadcast program or HLS rendition than the video.
  bool encrypted = false;
  bool is_alpha_plane = false;  ///< It is the transparency of the video, as in an animated AVIF.

  [[nodiscard]] AVMediaType type() const { return parameters->codec_type; }
  [[nodiscard]] bool is_default() const { return (disposition & AV_DISPOSITION_DEFAULT) != 0; }
  [[nodiscard]] std::string language() const { return find_tag(tags, "language"); }
  /// How messages refer to it, such as "Audio stream 1 (ac3)".
  [[nodiscard]] std::string name() const;
};

struct Chapter {
  Nanoseconds start = 0;
  Nanoseconds end = 0;
  Tags tags;
};

/// What an input's header says. Nothing has to be decoded to know it.
struct ContainerInfo {
  std::string format;  ///< The name of FFmpeg's demuxer, such as "mov".
  std::vector<StreamInfo> streams;
  int video_stream = 0;  ///< The index of the stream that the job converts.
  Tags tags;
  std::vector<Chapter> chapters;
  std::optional<Nanoseconds> length;            ///< The video's duration. Absent unless the header can be trusted.
  std::optional<Nanoseconds> estimated_length;  ///< libav's figure, which may be a guess from the bit rate.
  bool has_timestamps = true;
  bool may_be_discontinuous = false;  ///< Its timestamps may jump, as those of a broadcast do.
  bool rereadable = false;            ///< It has an end, and can be opened a second time. A pipe or live stream cannot.

  [[nodiscard]] const StreamInfo& video() const { return streams.at(video_stream); }
  /// Whether the input only lists other files, which can change while it stays the same.
  [[nodiscard]] bool is_playlist() const { return format == "hls" || format == "dash" || format == "concat"; }
};

struct VideoTiming {
  AVRational time_base{1, 90000};
  AVRational frame_rate{25, 1};  ///< The nominal rate. Actual frame times may vary.
  bool confirmed = true;         ///< False if the header gives no rate, or two that disagree.
};
/// What is known about the video once the job's first frame has been decoded.
struct VideoInfo {
  FrameFormat format;  ///< The format of that frame. Later frames may differ.
  VideoTiming timing;
  std::optional<int> dolby_vision_profile;
  bool has_hdr10_plus = false;
  Fields fields = Fields::progressive;  ///< As the input flags them. The frame itself has been deinterlaced.
  Projection projection;
  bool is_spatial = false;          ///< It is Apple's spatial or immersive video.
  bool has_separate_alpha = false;  ///< It is a still image whose transparency is a second image.
};

/// The result of the probe step. It is plain data, and stays valid after the input has been closed.
struct InputInfo {
  ContainerInfo container;
  VideoInfo video;
  /// The part that the job converts: `start` is the input's time at the outputs' time zero, and `duration` is the
  /// longest that the outputs may last.
  Interval span;
};

}  // namespace stretchd::pipeline::plan
