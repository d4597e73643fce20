#include "pipeline/storage/avio_bridge.hpp"

extern "C" {
#include <libavutil/opt.h>
}

#include <algorithm>
#include <cstddef>

#include "pipeline/core/read_observer.hpp"
#include "pipeline/storage/errors.hpp"

namespace stretchd::pipeline::storage {
namespace {

/// This can be small, because larger reads bypass the buffer.
constexpr int kReadBufferBytes = 32 << 10;
constexpr int kWriteBufferBytes = 256 << 10;

}  // namespace

int CallbackError::store_current_exception() noexcept {
  const std::lock_guard lock(mutex_);
  if (!exception_) exception_ = std::current_exception();
  has_exception_ = true;
  return AVERROR_EXIT;
}

void CallbackError::rethrow() const {
  if (stop_.stop_requested()) throw canceled_error();
  const std::lock_guard lock(mutex_);
  if (exception_) std::rethrow_exception(exception_);
}

AVIOInterruptCB CallbackError::interrupt_callback() {
  return {[](void* self) { return static_cast<int>(static_cast<CallbackError*>(self)->occurred()); }, this};
}

AvioBridge::AvioBridge(std::shared_ptr<ByteStream> stream, Use use, CallbackError& callback_error)
    : stream_(std::move(stream)), callback_error_(callback_error), origin_(stream_->origin()) {
  const int size = use == Use::read ? kReadBufferBytes : kWriteBufferBytes;
  auto* buffer = static_cast<std::uint8_t*>(allocated(av_malloc(size)));
  context_ = avio_alloc_context(buffer, size, use == Use::read ? 0 : 1, this, &on_read, &on_write,
                                stream_->seekable() ? &on_seek : nullptr);
  if (context_ == nullptr) {
    av_free(buffer);
    throw std::bad_alloc();
  }
  if (use == Use::write_blocks) context_->min_packet_size = size;
  if (!origin_.url.empty()) publish_origin();
}

AvioBridge::~AvioBridge() {
  av_freep(&context_->buffer);
  avio_context_free(&context_);
}

// libav's HLS demuxer resolves a playlist's entries against "location". It recognises a playlist by "mime_type" if the
// URL has no extension.
void AvioBridge::publish_origin() {
  static const AVOption options[] = {{"location", nullptr, offsetof(OriginOptions, location), AV_OPT_TYPE_STRING},
                                     {"mime_type", nullptr, offsetof(OriginOptions, mime_type), AV_OPT_TYPE_STRING},
                                     {}};
  static const AVClass origin_class{
      .class_name = "origin", .item_name = av_default_item_name, .option = options, .version = LIBAVUTIL_VERSION_INT};
  static const AVClass context_class{.class_name = "download",
                                     .item_name = av_default_item_name,
                                     .version = LIBAVUTIL_VERSION_INT,
                                     .child_next = [](void* context, void* previous) -> void* {
                                       auto* self =
                                           static_cast<AvioBridge*>(static_cast<AVIOContext*>(context)->opaque);
                                       return previous == nullptr ? &self->origin_options_ : nullptr;
                                     }};
  origin_options_ = {&origin_class, origin_.url.c_str(), origin_.media_type.c_str()};
  context_->av_class = &context_class;
}

void AvioBridge::write(std::span<const Bytes> pieces) {
  stream_->write(pieces);
  for (const Bytes piece : pieces) position_ += std::ssize(piece);
  extent_ = std::max(extent_, position_);
}

void AvioBridge::write_direct(std::span<const Bytes> pieces) {
  avio_flush(context_);
  callback_error_.rethrow();
  write(pieces);
  context_->pos = position_;
}

AVIOContext* AvioBridge::release_to_libav(std::unique_ptr<AvioBridge> bridge) { return bridge.release()->context_; }

int AvioBridge::close(AVFormatContext* /*owner*/, AVIOContext* context) {
  if (context != nullptr) delete static_cast<AvioBridge*>(context->opaque);
  return 0;
}

int AvioBridge::on_read(void* opaque, std::uint8_t* buffer, int size) {
  auto& self = *static_cast<AvioBridge*>(opaque);
  try {
    const auto count = static_cast<int>(self.stream_->read({buffer, static_cast<std::size_t>(size)}));
    self.position_ += count;
    ReadObserver::notify();
    return count > 0 ? count : AVERROR_EOF;
  } catch (...) {
    return self.callback_error_.store_current_exception();
  }
}

// A template, since FFmpeg 7 made the buffer const.
template <typename Byte>
int AvioBridge::on_write(void* opaque, Byte* buffer, int size) {
  auto& self = *static_cast<AvioBridge*>(opaque);
  try {
    const Bytes piece(buffer, size);
    self.write({&piece, 1});
    return size;
  } catch (...) {
    return self.callback_error_.store_current_exception();
  }
}

std::int64_t AvioBridge::on_seek(void* opaque, std::int64_t offset, int whence) {
  auto& self = *static_cast<AvioBridge*>(opaque);
  try {
    whence &= ~AVSEEK_FORCE;
    if (whence == AVSEEK_SIZE) return self.stream_->size().value_or(AVERROR(ENOSYS));
    const std::int64_t base = whence == SEEK_CUR   ? self.position_
                              : whence == SEEK_END ? self.stream_->size().value_or(0)
                                                   : 0;
    // A damaged file can ask for any offset. This limit exceeds any real file size, and keeps the sums from
    // overflowing.
    constexpr std::int64_t kMaxOffset = std::int64_t{1} << 62;
    if (offset < -base || offset > kMaxOffset - base) return AVERROR(EINVAL);
    self.stream_->seek(base + offset);
    return self.position_ = base + offset;
  } catch (...) {
    return self.callback_error_.store_current_exception();
  }
}

}  // namespace stretchd::pipeline::storage
