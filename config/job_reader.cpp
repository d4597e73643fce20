#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <nlohmann/json.hpp>

#include "config/guessed_comments.hpp"
#include "config/job_document.hpp"
#include "config/job_names.hpp"
#include "config/preset_expansion.hpp"
#include "config/quantity.hpp"
#include "config/redact.hpp"
#include "config/spelling.hpp"
#include "config/track_choice.hpp"

namespace stretchd::config {
namespace {

/// The pipeline raises the same error code when the size is known only after probing the input.
constexpr ErrorKind kOutsideTarget{"rect_outside_picture", "A rectangle lies outside the frame", 422, true};

constexpr bool kRequired = true;
constexpr std::size_t kMaxUrlBytes = 8192;
constexpr std::size_t kMaxNameBytes = 64;
constexpr std::size_t kMaxSecretBytes = 1024;
constexpr std::size_t kMaxLabels = 256;
constexpr std::size_t kMaxLabelKeyBytes = 256;
constexpr std::size_t kMaxLabelBytes = 8192;
constexpr double kMinSeconds = 0.001;
constexpr double kMaxSeconds = 1e8;

int read_side(const Field& field) { return static_cast<int>(field.integer(1, gpu::kMaxSide)); }

/// Reads the name of an FFmpeg format, encoder or pixel format. The pipeline checks later that it exists.
std::string read_name(const Field& field) {
  std::string name = lower_case(trimmed(field.nonempty_text(kMaxNameBytes)));
  if (name.empty() || name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_-") != std::string::npos) {
    field.refuse(kInvalidValue, "one of FFmpeg's names, of letters, digits, _ and -");
  }
  return name;
}

gpu::Ratio read_aspect(const Field& field) {
  return field.parsed(parse_ratio, R"(a shape such as "16:9" or "2.39:1")");
}

gpu::Ratio read_frame_rate(const Field& field) {
  return field.parsed(parse_frame_rate, R"(a rate of up to 10000 frames a second, such as 25, 29.97 or "30000/1001")");
}

std::int64_t read_bitrate(const Field& field) {
  constexpr std::string_view kExpected = R"(from 1000 to 10G bits a second, such as "128k" or "2.5M")";
  const double rate = field.parsed(parse_bits_per_second, kExpected);
  if (rate < 1e3 || rate > 1e10) field.refuse(kInvalidValue, kExpected);
  return std::llround(rate);
}

gpu::Rect read_rect(const Field& field) {
  const auto edge = [](int& value) {
    return [&value](const Field& f) { value = static_cast<int>(f.integer(0, gpu::kMaxSide)); };
  };
  gpu::Rect rect;
  field.read_object({{"left", edge(rect.left)},
                     {"top", edge(rect.top)},
                     {"right", edge(rect.right), kRequired},
                     {"bottom", edge(rect.bottom), kRequired}});
  if (rect.empty()) {
    field.fail(kInvalidValue, "is empty: right must be past left and bottom past top. They are edges, not sizes.");
  }
  return rect;
}

void check_pixels(const Field& field, gpu::Size size, const JobLimits& limits) {
  if (std::int64_t{size.width} * size.height <= limits.max_pixels) return;
  field.fail(kLimitExceeded, fmt::format("makes a frame of {}x{}, which is over {} pixels (--max-pixels).", size.width,
                                         size.height, limits.max_pixels));
}

RawInput read_raw(const Field& field, const JobLimits& limits) {
  RawInput raw;
  field.read_object({
      {"width", [&](const Field& f) { raw.size.width = read_side(f); }, kRequired},
      {"height", [&](const Field& f) { raw.size.height = read_side(f); }, kRequired},
      {"pixel_format", [&](const Field& f) { raw.pixel_format = read_name(f); }},
      {"frame_rate", [&](const Field& f) { raw.frame_rate = read_frame_rate(f); }},
  });
  check_pixels(field, raw.size, limits);
  return raw;
}

bool read_listen(const Field& field, const Input& input) {
  const std::string url = lower_case(trimmed(input.url));
  const bool can_listen =
      url.starts_with("rtmp://") || (url.starts_with("srt://") && url.find("mode=caller") == std::string::npos);
  if (field.boolean() && !can_listen) {
    field.fail(kInvalidValue,
               "needs an rtmp or srt URL that gives the address to listen on, such as srt://127.0.0.1:9000. "
               "A udp input listens without it.");
  }
  return field.boolean();
}

int read_rotation(const Field& field) {
  const double degrees = field.parsed(parse_number, "0, 90, 180 or 270");
  if (degrees != 0 && degrees != 90 && degrees != 180 && degrees != 270) {
    field.refuse(kInvalidValue, "0, 90, 180 or 270, in degrees clockwise");
  }
  return static_cast<int>(degrees);
}

Input read_input(const Field& field, const JobLimits& limits) {
  Input input;
  const auto read_live = [&](const Field& f) {
    input.live = f.boolean();
    if (input.live && input.start_seconds != 0) {
      f.fail(kInvalidValue, "cannot be given together with start. Remove one.");
    }
  };
  field.read_object({
      {"url", [&](const Field& f) { input.url = f.nonempty_text(kMaxUrlBytes); }, kRequired},
      {"raw", [&](const Field& f) { input.raw = read_raw(f, limits); }},
      {"aspect", [&](const Field& f) { input.aspect = read_aspect(f); }},
      {"rotate", [&](const Field& f) { input.rotate_degrees = read_rotation(f); }},
      {"frame_rate", [&](const Field& f) { input.frame_rate = read_frame_rate(f); }},
      {"deinterlace", [&](const Field& f) { input.deinterlace = f.choice(kDeinterlaceNames); }},
      {"start", [&](const Field& f) { input.start_seconds = f.seconds(0, kMaxSeconds); }},
      {"duration", [&](const Field& f) { input.duration_seconds = f.seconds(kMinSeconds, kMaxSeconds); }},
      {"live", read_live},
      {"listen", [&](const Field& f) { input.listen = read_listen(f, input); }},
  });
  return input;
}

Video read_video(const Field& field) {
  Video video;
  const auto read_rate = [&](const Field& f) {
    if (video.crf) f.fail(kInvalidValue, "cannot be given together with crf. Remove one.");
    video.bits_per_second = read_bitrate(f);
  };
  field.read_object({
      {"codec", [&](const Field& f) { video.codec = f.choice(kVideoCodecNames); }},
      {"encoder", [&](const Field& f) { video.encoder = read_name(f); }},
      {"crf", [&](const Field& f) { video.crf = f.number(0, 63); }},
      {"bitrate", read_rate},
      {"speed", [&](const Field& f) { video.speed = f.choice(kSpeedNames); }},
      {"pixel_format", [&](const Field& f) { video.pixel_format = read_name(f); }},
      {"frame_rate", [&](const Field& f) { video.frame_rate = read_frame_rate(f); }},
      {"keyframe_interval", [&](const Field& f) { video.keyframe_interval_seconds = f.seconds(kMinSeconds, 86400); }},
      {"hdr", [&](const Field& f) { video.hdr = f.choice(kHdrNames); }},
  });
  return video;
}

int read_channels(const Field& field) {
  if (field.is_word("mono")) return 1;
  return field.is_word("stereo") ? 2 : static_cast<int>(field.integer(1, 2));
}

Audio read_audio(const Field& field, const Input& input) {
  Audio audio;
  const auto read_codec = [&](const Field& f) {
    audio.codec = f.choice(kAudioCodecNames);
    if (audio.codec == AudioCodec::copy && input.live) {
      f.fail(kInvalidValue, "cannot be copy in a live job, which has to fill dropouts with silence. Use auto.");
    }
  };
  const auto read_rate = [&](const Field& f) {
    if (audio.codec == AudioCodec::copy || audio.codec == AudioCodec::none || audio.codec == AudioCodec::flac) {
      f.fail(kInvalidValue, fmt::format("has no meaning with the codec \"{}\". Remove it, or choose aac or opus.",
                                        name_of(audio.codec, kAudioCodecNames)));
    }
    audio.bits_per_second = read_bitrate(f);
  };
  const auto require_encoding = [&](const Field& f) {
    if (audio.codec == AudioCodec::copy || audio.codec == AudioCodec::none) {
      f.fail(kInvalidValue, fmt::format("has no meaning with the codec \"{}\". Remove it, or choose auto.",
                                        name_of(audio.codec, kAudioCodecNames)));
    }
    return f;
  };
  const auto read_track = [&](const Field& f) {
    audio.track = read_track_choice(f);
    if (audio.codec == AudioCodec::none && !audio.track.selectors.empty()) require_encoding(f);
    if (input.live && audio.track.selectors.size() > 1) {
      f.fail(kInvalidValue, "cannot be a list in a live job, whose outputs have one audio track each. Choose one.");
    }
  };
  const auto read_merge = [&](const Field& f) {
    audio.merge = f.boolean();
    if (audio.merge) require_encoding(f);
    if (audio.merge && input.live) {
      f.fail(kInvalidValue, "cannot be used in a live job, whose tracks may come and go. Choose one with audio.track.");
    }
  };
  field.read_object({
      {"codec", read_codec},
      {"bitrate", read_rate},
      {"track", read_track},
      {"merge", read_merge},
      {"channels", [&](const Field& f) { audio.channels = read_channels(require_encoding(f)); }},
      {"sample_rate", [&](const Field& f) { audio.sample_rate_hz = require_encoding(f).integer(8000, 192000); }},
  });
  return audio;
}

Subtitles read_subtitles(const Field& field, const Input& input) {
  Subtitles subtitles;
  const auto read_track = [&](const Field& f) {
    subtitles.track = read_track_choice(f);
    if (input.live && !subtitles.track.selectors.empty()) {
      f.fail(kInvalidValue, "cannot choose a track in a live job, which carries no subtitle tracks. Remove it.");
    }
  };
  field.read_object({{"track", read_track}});
  return subtitles;
}

/// If width and height are both given, the aspect is redundant. It is checked against them and then dropped.
std::optional<gpu::Ratio> read_output_aspect(const Field& field, const Output& output) {
  const gpu::Ratio aspect = read_aspect(field);
  if (!output.width || !output.height) return aspect;
  const std::int64_t mismatch = std::abs(*output.width * aspect.den - *output.height * aspect.num);
  if (mismatch > 2 * std::max(aspect.num, aspect.den)) {
    field.fail(kInvalidValue, fmt::format("is not the shape of {}x{}. Give two of width, height and aspect.",
                                          *output.width, *output.height));
  }
  return std::nullopt;
}

void read_source_rect(const Field& field, Output& output) {
  output.crop_black_bars = field.is_word("auto");
  if (output.crop_black_bars) return;
  if (field.is_text()) field.refuse(kInvalidValue, R"({left, top, right, bottom}, or "auto" to crop black bars)");
  output.source_rect = read_rect(field);
}

gpu::Rect read_dest_rect(const Field& field, const Output& output) {
  const gpu::Rect rect = read_rect(field);
  if (output.width && rect.right > *output.width) {
    field.fail(kOutsideTarget, fmt::format("is outside the target: right may be {} at most.", *output.width));
  }
  if (output.height && rect.bottom > *output.height) {
    field.fail(kOutsideTarget, fmt::format("is outside the target: bottom may be {} at most.", *output.height));
  }
  return rect;
}

void read_background(const Field& field, Output& output) {
  output.blur_background = field.is_word("blur");
  if (!output.blur_background) output.background = field.parsed(parse_color, R"(a colour, "#rrggbb", or "blur")");
}

gpu::Focus read_focus(const Field& field) {
  gpu::Focus focus;
  field.read_object({{"x", [&](const Field& f) { focus.x = f.number(0, 1); }},
                     {"y", [&](const Field& f) { focus.y = f.number(0, 1); }}});
  return focus;
}

Output read_output(const Field& field, const Input& input, const JobLimits& limits) {
  Output out;
  const auto read_height = [&](const Field& f) {
    out.height = read_side(f);
    if (out.width) check_pixels(f, {*out.width, *out.height}, limits);
  };
  field.read_object({
      {"url", [&](const Field& f) { out.url = f.nonempty_text(kMaxUrlBytes); }, kRequired},
      {"preset", [](const Field& /*already expanded*/) {}},
      {"format", [&](const Field& f) { out.format = read_name(f); }},
      {"width", [&](const Field& f) { out.width = read_side(f); }},
      {"height", read_height},
      {"aspect", [&](const Field& f) { out.aspect = read_output_aspect(f, out); }},
      {"scaling", [&](const Field& f) { out.scaling = f.choice(kScalingNames); }},
      {"filter", [&](const Field& f) { out.filter = f.choice(kFilterNames); }},
      {"source_rect", [&](const Field& f) { read_source_rect(f, out); }},
      {"dest_rect", [&](const Field& f) { out.dest_rect = read_dest_rect(f, out); }},
      {"background", [&](const Field& f) { read_background(f, out); }},
      {"rtl", [&](const Field& f) { out.rtl = f.boolean(); }},
      {"upscale", [&](const Field& f) { out.upscale = f.boolean(); }},
      {"focus", [&](const Field& f) { out.focus = read_focus(f); }},
      {"video", [&](const Field& f) { out.video = read_video(f); }},
      {"audio", [&](const Field& f) { out.audio = read_audio(f, input); }},
      {"subtitles", [&](const Field& f) { out.subtitles = read_subtitles(f, input); }},
      {"master_playlist", [&](const Field& f) { out.master_playlist = f.nonempty_text(kMaxUrlBytes); }},
      {"overwrite", [&](const Field& f) { out.overwrite = f.boolean(); }},
      {"keep_location", [&](const Field& f) { out.keep_location = f.boolean(); }},
  });
  return out;
}

std::vector<Output> read_outputs(const Field& field, const Input& input, const JobLimits& limits,
                                 const Presets& presets) {
  if (field.size() > static_cast<std::size_t>(limits.max_outputs) && field.is_array()) {
    field.fail(kLimitExceeded,
               fmt::format("has more than {} entries (--max-outputs). Split the job.", limits.max_outputs));
  }
  std::vector<Output> outputs;
  for (const Field& element : field.elements()) {
    read_with_preset(element, presets, [&](const Field& f) { outputs.push_back(read_output(f, input, limits)); });
  }
  if (outputs.empty()) field.fail(kInvalidValue, "is empty. Add an output.");
  return outputs;
}

std::map<std::string, std::string> read_labels(const Field& field) {
  std::map<std::string, std::string> labels;
  for (const auto& [key, value] : field.members()) {
    if (value.value().is_null()) continue;
    if (labels.size() == kMaxLabels) field.fail(kLimitExceeded, fmt::format("has more than {} entries.", kMaxLabels));
    if (key.size() > kMaxLabelKeyBytes) {
      field.fail(kLimitExceeded, fmt::format("has a key of more than {} bytes.", kMaxLabelKeyBytes));
    }
    labels[key] = value.text(kMaxLabelBytes);
  }
  return labels;
}

Webhook read_webhook(const Field& field) {
  Webhook webhook;
  field.read_object({
      {"url", [&](const Field& f) { webhook.url = f.nonempty_text(kMaxUrlBytes); }, kRequired},
      {"secret", [&](const Field& f) { webhook.secret = f.nonempty_text(kMaxSecretBytes); }},
  });
  return webhook;
}

int read_priority(const Field& field) {
  return static_cast<int>(field.integer(std::numeric_limits<int>::min(), std::numeric_limits<int>::max()));
}

Job read_keys(const Json& document, const JobLimits& limits, const Presets& presets) {
  Job job;
  Field(document, "", "")
      .read_object({
          {"input", [&](const Field& f) { job.input = read_input(f, limits); }, kRequired},
          {"outputs", [&](const Field& f) { job.outputs = read_outputs(f, job.input, limits, presets); }, kRequired},
          {"backend", [&](const Field& f) { job.backend = f.choice(kBackendNames); }},
          {"priority", [&](const Field& f) { job.priority = read_priority(f); }},
          {"labels", [&](const Field& f) { job.labels = read_labels(f); }},
          {"webhook", [&](const Field& f) { job.webhook = read_webhook(f); }},
          {"timeout", [&](const Field& f) { job.timeout_seconds = f.seconds(kMinSeconds, kMaxSeconds); }},
      });
  return job;
}

/// A job's `spec` is a valid document but for its secrets, which would reach the peer as three asterisks.
void refuse_redacted(const Job& job) {
  const auto check = [](bool redacted, const std::string& name, const std::string& pointer) {
    if (!redacted) return;
    throw Error(kInvalidValue,
                fmt::format("{} has *** in place of a secret, as a job's spec does. To retry a job, send its original "
                            "document, or put the secret back.",
                            name),
                pointer);
  };
  check(is_redacted_url(job.input.url), "input.url", "/input/url");
  for (std::size_t i = 0; i < job.outputs.size(); ++i) {
    const Output& output = job.outputs[i];
    for (const auto& [key, url] : {std::pair{"url", &output.url}, {"master_playlist", &output.master_playlist}}) {
      check(is_redacted_url(*url), fmt::format("outputs[{}].{}", i, key), fmt::format("/outputs/{}/{}", i, key));
    }
  }
  if (!job.webhook) return;
  check(is_redacted_url(job.webhook->url), "webhook.url", "/webhook/url");
  check(job.webhook->secret == kRedacted, "webhook.secret", "/webhook/secret");
}

}  // namespace

Output output_from_json(const Field& field, const Presets& presets) {
  const JobLimits none{.max_pixels = std::numeric_limits<std::int64_t>::max()};
  Output output;
  read_with_preset(field, presets, [&](const Field& f) { output = read_output(f, Input(), none); });
  return output;
}

Job read_job(std::string_view bytes, const JobLimits& limits, const Presets& presets) {
  const auto read = [&](std::string_view text) {
    return job_from_json(parse_json(text, limits.json), limits, presets);
  };
  Job job = read(bytes);
  check_guessed_comments(bytes, job, read);
  return job;
}

Job job_from_json(const Json& document, const JobLimits& limits, const Presets& presets) {
  Job job = read_keys(document, limits, presets);
  refuse_redacted(job);
  return job;
}

Job read_accepted_job(std::string_view document) {
  JobLimits none;
  none.json.max_bytes = document.size();
  none.max_outputs = std::numeric_limits<int>::max();
  none.max_pixels = std::numeric_limits<std::int64_t>::max();
  return read_keys(parse_json(document, none.json), none, built_in_presets());
}

}  // namespace stretchd::config
