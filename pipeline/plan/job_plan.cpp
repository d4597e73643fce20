#include "pipeline/plan/job_plan.hpp"

#include <fmt/core.h>

#include <set>
#include <utility>

#include "pipeline/core/errors.hpp"
#include "pipeline/plan/audio_route.hpp"
#include "pipeline/plan/key_warnings.hpp"
#include "pipeline/plan/keyframes.hpp"
#include "pipeline/storage/job_files.hpp"

namespace stretchd::pipeline::plan {
namespace {

void check_renditions(const config::Job& job) {
  for (const storage::MasterPlaylist& master : storage::master_playlists(job)) {
    const auto interval = [&](std::size_t index) { return job.outputs[index].video.keyframe_interval_seconds; };
    for (const std::size_t index : master.outputs) {
      if (!storage::is_hls(job.outputs[index])) {
        throw Error(kInvalidValue, "Only an HLS output can have a master_playlist. End its url in .m3u8.",
                    output_pointer(index, "/master_playlist"));
      }
      if (interval(index) != interval(master.outputs.front())) {
        throw Error(kInvalidValue,
                    fmt::format("outputs[{}] and outputs[{}] share a master playlist, so their segments must begin "
                                "together. Give both the same keyframe_interval, or neither any.",
                                master.outputs.front(), index),
                    output_pointer(index, "/video/keyframe_interval"));
      }
    }
  }
}

/// The result holds references into `job`.
std::vector<OutputChoice> choose_outputs(const config::Job& job, std::int64_t max_pixels) {
  if (job.outputs.empty()) throw Error(kInvalidValue, "A job needs at least one output.", "/outputs");
  std::vector<OutputChoice> choices;
  for (const config::Output& output : job.outputs) {
    choices.push_back(choose_output(output, choices.size()));
    check_video(choices.back(), max_pixels);
    check_sample_rate(choices.back());
  }
  check_renditions(job);
  return choices;
}

config::Job with_bars_cropped(config::Job job, const BlackBars& bars) {
  for (config::Output& output : job.outputs) {
    if (std::exchange(output.crop_black_bars, false)) output.source_rect = bars.picture;
  }
  return job;
}

StreamMap live_streams(const OutputChoice& choice) {
  const config::Audio& audio = choice.spec.audio;
  if (audio.codec == config::AudioCodec::none || audio.track.none()) return {};
  return {.routes = {route_live_audio(choice)}};
}

/// Text subtitles are moved along with the picture as they are written. Bitmaps cannot be.
void warn_of_misplaced_subtitles(const OutputPlan& output, const ContainerInfo& input, Warnings& warnings) {
  if (!output.video.reframing.moves_picture()) return;
  for (const StreamRoute& route : output.streams.routes) {
    for (const int index : route.streams) {
      const StreamInfo& stream = input.streams.at(index);
      const AVCodecDescriptor* codec = avcodec_descriptor_get(stream.parameters->codec_id);
      if (codec != nullptr && (codec->props & AV_CODEC_PROP_BITMAP_SUB) != 0) {
        warnings.add(misplaced_subtitles_warning(stream.name()));
      }
    }
  }
}

}  // namespace

void check_outputs(const config::Job& job, std::int64_t max_pixels) { choose_outputs(job, max_pixels); }

std::vector<int> select_streams(const config::Job& job, const ContainerInfo& input) {
  Warnings ignored_warnings;  // `plan_job` reports the same ones.
  std::set<int> streams;
  for (std::size_t index = 0; index < job.outputs.size(); ++index) {
    const OutputChoice choice = choose_output(job.outputs[index], index);
    for (const StreamRoute& route : map_streams(input, choice, ignored_warnings).routes) {
      streams.insert(route.streams.begin(), route.streams.end());
    }
  }
  return {streams.begin(), streams.end()};
}

JobPlan plan_job(const config::Job& job, const InputInfo& input, const Analysis& analysis, std::int64_t max_pixels) {
  JobPlan plan{.job = with_bars_cropped(job, analysis.bars), .input = input, .analysis = analysis};
  const std::vector<OutputChoice> choices = choose_outputs(plan.job, max_pixels);
  const bool live = job.input.live;
  Warnings warnings;
  warnings.add_all(analysis.bars.warnings);

  std::vector<StreamMap> streams;
  std::vector<VideoPlan> videos;
  for (const OutputChoice& choice : choices) {
    streams.push_back(live ? live_streams(choice) : map_streams(input.container, choice, warnings));
    videos.push_back(plan_video(choice, job.input, input.video, max_pixels, warnings));
  }
  align_keyframes(choices, videos, warnings);

  for (const OutputChoice& choice : choices) {
    plan.outputs.push_back({choice.index, choice.spec, &choice.container, videos[choice.index], streams[choice.index]});
    warn_of_misplaced_subtitles(plan.outputs.back(), input.container, warnings);
    warn_of_keys(plan.outputs.back(), input.video, warnings);
  }
  plan.warnings = warnings.list();
  return plan;
}

}  // namespace stretchd::pipeline::plan
