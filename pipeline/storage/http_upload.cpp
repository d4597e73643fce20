#include "pipeline/storage/http_upload.hpp"

#include <algorithm>
#include <cstring>
#include <exception>
#include <utility>

#include "pipeline/core/read_observer.hpp"
#include "pipeline/storage/errors.hpp"
#include "pipeline/storage/file_stream.hpp"
#include "pipeline/storage/http_transfer.hpp"
#include "pipeline/storage/retry.hpp"
#include "pipeline/storage/spool_file.hpp"

namespace stretchd::pipeline::storage {
namespace {

constexpr const char* kSpoolName = "the upload's spool file";

std::size_t discard(char* /*data*/, std::size_t /*one*/, std::size_t size, void* /*self*/) { return size; }

CURL* prepare_put(HttpTransfer& transfer, const Location& location, curl_read_callback on_read, void* self) {
  CURL* easy = transfer.prepare(location);
  curl_easy_setopt(easy, CURLOPT_UPLOAD, 1L);
  curl_easy_setopt(easy, CURLOPT_READFUNCTION, on_read);
  curl_easy_setopt(easy, CURLOPT_READDATA, self);
  curl_easy_setopt(easy, CURLOPT_WRITEFUNCTION, &discard);
  return easy;
}

/// Runs the request to its end, and returns whether the server accepted it.
bool complete_put(HttpTransfer& transfer) {
  transfer.run_until([] { return false; });
  return !transfer.failed() && transfer.status() / 100 == 2;
}

class SpooledUpload final : public StagedFile {
 public:
  SpooledUpload(Location location, std::string content_type, const Access& access, std::stop_token stop)
      : location_(std::move(location)),
        content_type_(std::move(content_type)),
        stop_(std::move(stop)),
        file_(create_spool_file(access)),
        spool_(duplicate_as_stream(file_.get(), kSpoolName, stop_, false)) {}

  void write(std::span<const Bytes> pieces) override { spool_->write(pieces); }
  [[nodiscard]] bool seekable() const override { return true; }
  void seek(std::int64_t offset) override { spool_->seek(offset); }
  [[nodiscard]] std::optional<std::int64_t> size() const override { return spool_->size(); }
  [[nodiscard]] std::unique_ptr<ByteStream> read_back() const override {
    return duplicate_as_stream(file_.get(), kSpoolName, stop_, false);
  }

  void commit() override {
    for (Retry retry(Patience::full, stop_);;) {
      HttpTransfer transfer(stop_);
      if (send(transfer)) return;
      // S3's signature version 2 covers the Content-Type, and most such URLs are signed for a request without one.
      if (transfer.status() == 403 && location_.parameter("Signature") && !content_type_.empty()) {
        content_type_.clear();
      } else {
        retry.wait_or_throw(transfer.error(kNetworkError), transfer.retry_after());
      }
    }
  }
  void revert() noexcept override {}
  [[nodiscard]] bool taken_over() const override { return false; }

 private:
  bool send(HttpTransfer& transfer) {
    spool_->seek(0);
    CURL* easy = prepare_put(transfer, location_, &on_read, this);
    curl_easy_setopt(easy, CURLOPT_INFILESIZE_LARGE, static_cast<curl_off_t>(size().value_or(0)));
    if (!content_type_.empty()) transfer.add_header("Content-Type", content_type_);
    const bool accepted = complete_put(transfer);
    if (read_failure_) std::rethrow_exception(read_failure_);
    return accepted;
  }

  static std::size_t on_read(char* buffer, std::size_t /*one*/, std::size_t size, void* opaque) {
    auto& self = *static_cast<SpooledUpload*>(opaque);
    try {
      ReadObserver::notify();
      return self.spool_->read({reinterpret_cast<std::uint8_t*>(buffer), size});
    } catch (...) {
      self.read_failure_ = std::current_exception();
      return CURL_READFUNC_ABORT;
    }
  }

  Location location_;
  std::string content_type_;
  std::stop_token stop_;
  FileDescriptor file_;
  std::unique_ptr<ByteStream> spool_;
  std::exception_ptr read_failure_;
};

class StreamedUpload final : public ByteStream {
 public:
  StreamedUpload(const Location& location, std::stop_token stop) : transfer_(std::move(stop)) {
    prepare_put(transfer_, location, &on_read, this);
  }

  void write(std::span<const Bytes> pieces) override {
    for (const Bytes piece : pieces) {
      unsent_ = piece;
      resume();
      transfer_.run_until([&] { return unsent_.empty(); });
      if (transfer_.ended()) throw transfer_.error(kNetworkError);
    }
  }

  void finish() override {
    complete_ = true;
    resume();
    if (!complete_put(transfer_)) throw transfer_.error(kNetworkError);
  }

 private:
  static std::size_t on_read(char* buffer, std::size_t /*one*/, std::size_t size, void* opaque) {
    auto& self = *static_cast<StreamedUpload*>(opaque);
    if (self.complete_) return 0;
    self.paused_ = self.unsent_.empty();
    if (self.paused_) return CURL_READFUNC_PAUSE;
    size = std::min(size, self.unsent_.size());
    std::memcpy(buffer, self.unsent_.data(), size);
    self.unsent_ = self.unsent_.subspan(size);
    return size;
  }

  void resume() {
    if (std::exchange(paused_, false)) curl_easy_pause(transfer_.handle(), CURLPAUSE_CONT);
  }

  Bytes unsent_;
  bool paused_ = false;
  bool complete_ = false;
  HttpTransfer transfer_;
};

}  // namespace

std::unique_ptr<StagedFile> spooled_upload(const Location& location, std::string content_type, const Access& access,
                                           std::stop_token stop) {
  return std::make_unique<SpooledUpload>(location, std::move(content_type), access, std::move(stop));
}

std::unique_ptr<ByteStream> streamed_upload(const Location& location, std::stop_token stop) {
  return std::make_unique<StreamedUpload>(location, std::move(stop));
}

}  // namespace stretchd::pipeline::storage
