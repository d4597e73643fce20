#include "pipeline/plan/job_plan.hpp"

#include <algorithm>

#include "pipeline/core/errors.hpp"
#include "pipeline/input/frame_source.hpp"
#include "pipeline/package/hls_master.hpp"
#include "pipeline/plan/keyframes.hpp"

namespace stretchd::pipeline {

std::vector<OutputChoice> choose_outputs(const config::Job& spec, std::int64_t max_pixels) {
  if (spec.outputs.empty()) throw Error(kInvalidValue, "A job needs at least one output.", "/outputs");
  std::vector<OutputChoice> choices;
  for (const config::Output& output : spec.outputs) {
    choices.push_back(choose_output(output, choices.size()));
    check_video(choices.back(), max_pixels);
  }
  check_renditions(spec);
  return choices;
}

Routing route_streams(const std::vector<OutputChoice>& choices, const FrameSource& source, Warnings& warnings) {
  Routing routing;
  for (const OutputChoice& choice : choices) {
    routing.routes.push_back(map_streams(source.container(), source.video().index, choice, warnings));
    for (const StreamRoute& route : routing.routes.back()) routing.wanted_streams.push_back(route.stream);
  }
  return routing;
}

std::vector<VideoPlan> plan_videos(const std::vector<OutputChoice>& choices, const FrameSource& source,
                                   const VideoFrame& first, std::int64_t max_pixels, Warnings& warnings) {
  std::vector<VideoPlan> plans;
  plans.reserve(choices.size());
  for (const OutputChoice& choice : choices) {
    plans.push_back(plan_video(choice, first, source.timing(), max_pixels));
    warn_of_dynamic_hdr(source.video(), *first.frame, plans.back().colors.hdr(), warnings);
  }
  share_keyframes(choices, plans, warnings);
  return plans;
}

int stage_threads(const FrameSource& source, const std::vector<OutputChoice>& choices, int cores) {
  constexpr int kCoresPerThreadBesideCodecs = 4;
  const bool no_codecs = source.video().codecpar->codec_id == AV_CODEC_ID_RAWVIDEO &&
                         std::all_of(choices.begin(), choices.end(),
                                     [](const OutputChoice& c) { return c.encoder.id == AV_CODEC_ID_RAWVIDEO; });
  return no_codecs ? cores : std::max(1, cores / kCoresPerThreadBesideCodecs);
}

}  // namespace stretchd::pipeline
