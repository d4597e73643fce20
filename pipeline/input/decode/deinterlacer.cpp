#include "pipeline/input/decode/deinterlacer.hpp"

#include <fmt/core.h>

#include "pipeline/core/compat.hpp"
#include "pipeline/core/pixel_format.hpp"
#include "pipeline/input/decode/filter_library.hpp"

namespace stretchd::pipeline::input::decode {
namespace {

/// bwdif needs a few rows and columns in every plane.
constexpr int kMinSide = 12;

/// bwdif reads only planar formats.
AVPixelFormat planar_format(AVPixelFormat format) {
  const PixelTraits traits = traits_of(format);
  if (traits.rgb) return traits.alpha ? AV_PIX_FMT_GBRAP : traits.depth > 8 ? AV_PIX_FMT_GBRP16LE : AV_PIX_FMT_GBRP;
  return without_range(format) == AV_PIX_FMT_YUV411P ? format : planar_yuv(traits);
}

}  // namespace

/// A bwdif filter graph for frames of one size and pixel format.
class Deinterlacer::Graph {
 public:
  Graph(const AVFrame& frame, int threads)
      : size_(size_of(frame)), format_(frame.format), graph_(allocated(filter_library().graph_alloc())) {
    graph_->nb_threads = threads;
    source_ =
        add("buffer", fmt::format("video_size={}x{}:pix_fmt={}:time_base=1/25", size_.width, size_.height, format_));
    AVFilterContext* filter = add("bwdif", "mode=send_frame:parity=auto:deint=interlaced");
    sink_ = add("buffersink", "");
    must(filter_library().link(source_, 0, filter, 0));
    must(filter_library().link(filter, 0, sink_, 0));
    must(filter_library().graph_config(graph_.get(), nullptr));
  }

  [[nodiscard]] bool accepts(const AVFrame& frame) const { return size_of(frame) == size_ && frame.format == format_; }

  /// Null ends the stream.
  void send(FramePtr frame) {
    if (frame) frame->pts = frames_sent_++;
    must(filter_library().add_frame(source_, frame.get()));
  }

  /// Null if none is ready.
  FramePtr receive() {
    FramePtr frame = make_frame();
    const int result = filter_library().get_frame(sink_, frame.get());
    if (result == AVERROR(EAGAIN) || result == AVERROR_EOF) return nullptr;
    must(result);
    return frame;
  }

 private:
  struct FreeGraph {
    void operator()(AVFilterGraph* graph) const { filter_library().graph_free(&graph); }
  };

  AVFilterContext* add(const char* name, const std::string& arguments) {
    AVFilterContext* filter = nullptr;
    must(filter_library().create_filter(&filter, filter_library().get_by_name(name), name,
                                        arguments.empty() ? nullptr : arguments.c_str(), nullptr, graph_.get()));
    return filter;
  }

  gpu::Size size_;
  int format_;
  std::unique_ptr<AVFilterGraph, FreeGraph> graph_;
  AVFilterContext* source_ = nullptr;
  AVFilterContext* sink_ = nullptr;
  std::int64_t frames_sent_ = 0;
};

Deinterlacer::Deinterlacer(int threads) : threads_(threads) {}
Deinterlacer::~Deinterlacer() = default;

void Deinterlacer::push(VideoFrame video) {
  const AVFrame& frame = *video.frame;
  const bool large_enough = std::min(frame.width, frame.height) >= kMinSide;
  if (!large_enough || (!graph_ && fields_of(frame) == Fields::progressive)) {
    flush();
    ready_.push_back(std::move(video));
    return;
  }
  FramePtr planar = converter_.convert(frame, video.colors.space, planar_format(format_of(frame)));
  if (graph_ && !graph_->accepts(*planar)) flush();
  if (!graph_) graph_ = std::make_unique<Graph>(*planar, threads_);
  has_deinterlaced_ = true;
  graph_->send(std::move(planar));
  pending_.push_back(std::move(video));
  collect();
}

void Deinterlacer::flush() {
  if (!graph_) return;
  graph_->send(nullptr);
  collect();
  graph_.reset();
}

void Deinterlacer::collect() {
  while (!pending_.empty()) {
    FramePtr frame = graph_->receive();
    if (!frame) return;
    VideoFrame& video = pending_.front();
    frame->pts = video.frame->pts;
    set_duration(*frame, duration_of(*video.frame));
    video.frame = std::move(frame);
    ready_.push_back(std::move(video));
    pending_.pop_front();
  }
}

std::optional<VideoFrame> Deinterlacer::pop() {
  if (ready_.empty()) return std::nullopt;
  VideoFrame video = std::move(ready_.front());
  ready_.pop_front();
  return video;
}

}  // namespace stretchd::pipeline::input::decode
