#include "pipeline/input/decode/field_filter.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <span>

#include "pipeline/core/libav_log.hpp"
#include "pipeline/core/pixel_format.hpp"
#include "pipeline/core/shortage.hpp"
#include "pipeline/input/decode/filter_library.hpp"

namespace stretchd::pipeline::input::decode {
namespace {

/// The filters read only planar formats.
AVPixelFormat planar_format(AVPixelFormat format) {
  const PixelTraits traits = traits_of(format);
  if (traits.rgb) return traits.alpha ? AV_PIX_FMT_GBRAP : traits.depth > 8 ? AV_PIX_FMT_GBRP16LE : AV_PIX_FMT_GBRP;
  return without_range(format) == AV_PIX_FMT_YUV411P ? AV_PIX_FMT_YUV411P : planar_yuv(traits);
}

}  // namespace

void FieldFilter::FreeGraph::operator()(AVFilterGraph* graph) const { filter_library().graph_free(&graph); }

bool FieldFilter::can_filter(const AVFrame& frame) {
  constexpr int kMinSide = 12;
  return std::min(frame.width, frame.height) >= kMinSide;
}

FieldFilter::FieldFilter(const AVFrame& first, const std::string& chain, int threads)
    : size_(size_of(first)),
      planar_format_(planar_format(format_of(first))),
      graph_(allocated(filter_library().graph_alloc())) {
  graph_->nb_threads = threads;
  const std::string description =
      fmt::format("buffer=video_size={0}x{1}:pix_fmt={2}:time_base=1/30:frame_rate=30,{3},format={2},buffersink",
                  size_.width, size_.height, name_of(planar_format_), chain);
  clear_logged_errors();
  const int parsed = filter_library().graph_parse(graph_.get(), description.c_str(), nullptr, nullptr, nullptr);
  if (parsed < 0) throw_if_shortage(parsed);  // The graph starts its threads with its first filter.
  must(parsed);
  for (AVFilterContext* filter : std::span(graph_->filters, graph_->nb_filters)) {
    if (filter->nb_inputs == 0) source_ = filter;
    if (filter->nb_outputs == 0) sink_ = filter;
  }
  must(filter_library().graph_config(graph_.get(), nullptr));
}

bool FieldFilter::accepts(const AVFrame& frame) const {
  return size_of(frame) == size_ && planar_format(format_of(frame)) == planar_format_;
}

void FieldFilter::send(const VideoFrame& video) {
  const FramePtr frame = converter_.convert(*video.frame, video.colors.space, planar_format_);
  frame->format = planar_format_;
  frame->pts = frames_sent_++;
  must(filter_library().add_frame(source_, frame.get()));
}

void FieldFilter::close() { must(filter_library().add_frame(source_, nullptr)); }

FramePtr FieldFilter::receive() {
  FramePtr frame = make_frame();
  const int result = filter_library().get_frame(sink_, frame.get());
  if (result == AVERROR(EAGAIN) || result == AVERROR_EOF) return nullptr;
  must(result);
  return frame;
}

}  // namespace stretchd::pipeline::input::decode
