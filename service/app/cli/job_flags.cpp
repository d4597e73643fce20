#include "service/app/cli/job_flags.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "config/field.hpp"
#include "config/spelling.hpp"
#include "service/app/cli/exit_code.hpp"

namespace stretchd::service::app::cli {
namespace {

using config::Json;
using Form = JobFlag::Form;

constexpr auto kNone = std::string_view::npos;

constexpr JobFlag kFlags[] = {
    {"--preset", "NAME", "/outputs/0/preset", "Shape",
     "A named set of output settings, such as vertical-1080p; other flags override it"},
    {"--size", "WxH", "/outputs/0", "Shape", "The target's size, such as 1280x720", Form::size},
    {"--aspect", "W:H", "/outputs/0/aspect", "Shape", "The target's shape; alone, it keeps the source's short side"},
    {"--width", "N", "/outputs/0/width", "Shape", "The target's width; the height follows --aspect or the source"},
    {"--height", "N", "/outputs/0/height", "Shape", "The target's height; the width follows likewise"},
    {"--scaling", "MODE", "/outputs/0/scaling", "Shape", "letterbox (default), fill, stretch or none"},
    {"--focus", "X,Y", "/outputs/0/focus", "Shape", "What fill keeps, from 0,0 at the top left to 1,1 (0.5,0.5)",
     Form::point},
    {"--no-upscale", "", "/outputs/0/upscale", "Shape", "Never draw the picture larger than the source", Form::negated},
    {"--filter", "FILTER", "/outputs/0/filter", "Shape", "bicubic (default), point, linear, lanczos or none"},
    {"--source-rect", "L,T,R,B", "/outputs/0/source_rect", "Shape",
     "The part of the upright source to show; auto crops black bars", Form::rect},
    {"--dest-rect", "L,T,R,B", "/outputs/0/dest_rect", "Shape", "The part of the target to show it in", Form::rect},
    {"--background", "RRGGBB", "/outputs/0/background", "Shape",
     "The colour of the bars (black); blur fills them with the picture"},
    {"--rtl", "", "/outputs/0/rtl", "Shape", "With --scaling none, align to the right edge", Form::present},

    {"--start", "TIME", "/input/start", "Input", "Where to start, such as 12.5 or 1:30"},
    {"--duration", "TIME", "/input/duration", "Input", "How much to convert"},
    {"--live", "", "/input/live", "Input", "Run until stopped, and keep OUT going through dropouts", Form::present},
    {"--listen", "", "/input/listen", "Input", "Wait at IN, an rtmp or srt URL, for a publisher", Form::present},
    {"--input-aspect", "W:H", "/input/aspect", "Input", "The source's display aspect, if the file states it wrongly"},
    {"--rotate", "DEGREES", "/input/rotate", "Input", "Turn the source clockwise by 90, 180 or 270"},
    {"--input-frame-rate", "RATE", "/input/frame_rate", "Input",
     "The source's frame rate, if it states none or a wrong one"},
    {"--deinterlace", "MODE", "/input/deinterlace", "Input",
     "auto (default), on, off, fields (a frame for each field) or telecine (undo 3:2 pulldown)"},
    {"--raw", "WxH", "/input/raw", "Input", "The input is raw video (headerless YUV or RGB) of this size", Form::size},
    {"--raw-pixel-format", "NAME", "/input/raw/pixel_format", "Input", "Its pixel format (yuv420p)"},
    {"--raw-frame-rate", "RATE", "/input/raw/frame_rate", "Input", "Its frame rate (25)"},

    {"--codec", "CODEC", "/outputs/0/video/codec", "Video", "h264, hevc, av1, vp9, prores, ffv1 or raw"},
    {"--encoder", "NAME", "/outputs/0/video/encoder", "Video", "An FFmpeg encoder, such as libsvtav1"},
    {"--crf", "N", "/outputs/0/video/crf", "Video", "Constant quality; lower is better (23 for h264)"},
    {"--bitrate", "RATE", "/outputs/0/video/bitrate", "Video", "A target bitrate instead of --crf, such as 2.5M"},
    {"--speed", "NAME", "/outputs/0/video/speed", "Video",
     "The encoder's speed preset, from ultrafast to placebo (veryfast)"},
    {"--pixel-format", "NAME", "/outputs/0/video/pixel_format", "Video",
     "The output's pixel format, such as yuv420p or yuv422p10le"},
    {"--frame-rate", "RATE", "/outputs/0/video/frame_rate", "Video", "A constant rate, such as 25 or 29.97"},
    {"--keyframe-interval", "TIME", "/outputs/0/video/keyframe_interval", "Video",
     "Seconds between keyframes (the GOP length)"},
    {"--hdr", "MODE", "/outputs/0/video/hdr", "Video", "auto (default), keep or tonemap"},

    {"--audio-codec", "CODEC", "/outputs/0/audio/codec", "Audio", "auto (default), copy, aac, opus, flac or none"},
    {"--audio-bitrate", "RATE", "/outputs/0/audio/bitrate", "Audio", "The audio bitrate, such as 128k"},
    {"--audio-track", "TRACKS", "/outputs/0/audio/track", "Audio",
     "The tracks to keep, by index or language, such as 1 or de,en (all)"},
    {"--audio-merge", "", "/outputs/0/audio/merge", "Audio", "Make the chosen mono tracks the channels of one",
     Form::present},
    {"--audio-channels", "N", "/outputs/0/audio/channels", "Audio", "Mix to 1 (mono) or 2 (stereo)"},
    {"--audio-sample-rate", "HZ", "/outputs/0/audio/sample_rate", "Audio", "The sample rate, such as 48000"},

    {"--subtitle-track", "TRACKS", "/outputs/0/subtitles/track", "Subtitles",
     "The tracks to keep, by index or language, or none (all)"},

    {"--format", "NAME", "/outputs/0/format", "Output", "The container, if OUT's extension does not imply it"},
    {"--master-playlist", "FILE", "/outputs/0/master_playlist", "Output", "For HLS, a master playlist that lists OUT"},
    {"--overwrite", "", "/outputs/0/overwrite", "Output", "Replace OUT if it exists", Form::present},
    {"--keep-location", "", "/outputs/0/keep_location", "Output", "Keep the source's GPS position", Form::present},
    {"--label", "KEY=VALUE", "/labels", "Output", "A label that --json prints with the job; may be repeated",
     Form::label},
    {"--backend", "NAME", "/backend", "Running", "auto (default), cpu or vulkan"},
    {"--timeout", "TIME", "/timeout", "Running", "Fail if the job runs for longer than this, such as 10m"},
};

/// Splits `text` at `separators`, and stores the pieces in `object` under `keys`.
void put_parts(Json& object, const JobFlag& flag, std::string text, std::string_view separators,
               std::initializer_list<const char*> keys) {
  const std::string typed = text;
  constexpr std::string_view kTimesSign = "\xc3\x97";
  if (const std::size_t at = text.find(kTimesSign); at != kNone) text.replace(at, kTimesSign.size(), "x");
  std::string_view rest = text;
  for (const char* const& key : keys) {
    const std::size_t end = rest.find_first_of(separators);
    if ((end == kNone) != (&key == keys.end() - 1)) {
      throw Error(kBadUsage, fmt::format("{} takes {}, not {}.", flag.name, flag.value_name, config::quote(typed)));
    }
    object[key] = std::string(rest.substr(0, end));
    rest.remove_prefix(end == kNone ? rest.size() : end + 1);
  }
}

void put_flag(Json& document, const JobFlag& flag, const std::string& text) {
  Json& value = document[Json::json_pointer(std::string(flag.pointer))];
  switch (flag.form) {
    case Form::text:
    case Form::present: value = text; break;
    case Form::size: put_parts(value, flag, text, "xX", {"width", "height"}); break;
    case Form::negated: value = !config::Field(Json(text), std::string(flag.name), "").boolean(); break;
    case Form::point: put_parts(value, flag, text, ",", {"x", "y"}); break;
    case Form::rect:
      if (config::folded(text) == "auto") {
        value = text;
      } else {
        put_parts(value, flag, text, ",", {"left", "top", "right", "bottom"});
      }
      break;
    case Form::label: {
      const std::size_t equals = text.find('=');
      if (equals == kNone) throw Error(kBadUsage, fmt::format("--label takes KEY=VALUE, not {}.", config::quote(text)));
      value[text.substr(0, equals)] = text.substr(equals + 1);
    }
  }
}

void check_combination(const FlagValues& values) {
  const bool has_side = values.contains("--width") || values.contains("--height");
  if (values.contains("--size") && has_side) {
    throw Error(kBadUsage, "Give --size, or --width and --height, but not both.");
  }
  if (!values.contains("--raw") && (values.contains("--raw-pixel-format") || values.contains("--raw-frame-rate"))) {
    throw Error(kBadUsage, "Give the raw input's size too: --raw WxH.");
  }
}

/// What the flag is called in a message about the field at `pointer`; empty if that field is not the flag's.
std::string flag_for(const JobFlag& flag, std::string_view pointer) {
  if (!pointer.starts_with(flag.pointer)) return {};
  const std::string_view part = pointer.substr(flag.pointer.size());
  if (part.empty()) return flag.name == "--size" ? "" : std::string(flag.name);
  const bool is_side = part == "/width" || part == "/height";
  if (flag.form == Form::size ? !is_side : flag.form != Form::rect && flag.form != Form::point) return {};
  return fmt::format("{} ({})", flag.name, part.substr(1));
}

/// "/outputs/0/video/crf" as the job reader names it: "outputs[0].video.crf".
std::string field_name(std::string pointer) {
  if (pointer.starts_with("/outputs/0")) pointer.replace(8, 2, "[0]");
  std::ranges::replace(pointer, '/', '.');
  return pointer.substr(1);
}

}  // namespace

std::span<const JobFlag> job_flags() { return kFlags; }

Json job_from_flags(const std::string& input, const std::string& output, const FlagValues& values) {
  check_combination(values);
  Json document;
  document["input"]["url"] = input;
  document["outputs"][0]["url"] = output;
  for (const JobFlag& flag : kFlags) {
    const auto given = values.find(flag.name);
    if (given == values.end()) continue;
    for (const std::string& text : given->second) put_flag(document, flag, text);
  }
  return document;
}

std::int64_t read_count(const std::string& flag, const std::string& text, std::int64_t least, std::int64_t most) {
  const Json value = text;
  return config::Field(value, flag, "").integer(least, most);
}

double read_seconds(const std::string& flag, const std::string& text, double least) {
  constexpr double kMaxSeconds = 1e9;
  const Json value = text;
  return config::Field(value, flag, "").seconds(least, kMaxSeconds);
}

Error in_terms_of_flags(const Error& error, const FlagValues& values) {
  for (const JobFlag& flag : kFlags) {
    const std::string name = values.contains(flag.name) ? flag_for(flag, error.pointer()) : "";
    if (name.empty()) continue;
    const std::string_view detail = error.what();
    const std::string field = field_name(error.pointer()) + ' ';
    return error.with_detail(detail.starts_with(field) ? fmt::format("{} {}", name, detail.substr(field.size()))
                                                       : fmt::format("{}: {}", name, detail));
  }
  return error;
}

}  // namespace stretchd::service::app::cli
