#include "pipeline/storage/http_stream.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cstring>

#include "config/spelling.hpp"
#include "pipeline/core/read_observer.hpp"
#include "pipeline/storage/errors.hpp"
#include "pipeline/storage/http_transfer.hpp"

namespace stretchd::pipeline::storage {
namespace {

constexpr int kMaxRedirects = 10;
/// Reading past this much costs less than a new request.
constexpr std::int64_t kShortSkipBytes = 512 << 10;

/// The number that follows the first `mark` in `text`.
std::optional<std::int64_t> number_after(char mark, std::string_view text) {
  const std::size_t at = text.find(mark);
  std::int64_t number = -1;
  if (at != std::string_view::npos) std::from_chars(text.data() + at + 1, text.data() + text.size(), number);
  return number >= 0 ? std::optional(number) : std::nullopt;
}

class Download : public ByteStream {
 public:
  Download(Location location, Access access, std::stop_token stop, std::int64_t offset)
      : location_(std::move(location)), access_(std::move(access)), wanted_(offset), transfer_(std::move(stop)) {
    request();
  }

  std::size_t read(std::span<std::uint8_t> buffer) override {
    if (size_ && wanted_ >= *size_) return 0;
    if (wanted_ < held_from_ || (has_ranges_ && wanted_ > held_end() + kShortSkipBytes)) request();
    while (wanted_ >= held_end()) {
      if (!receive_more()) return 0;
    }
    const auto count = std::min<std::size_t>(buffer.size(), held_end() - wanted_);
    std::memcpy(buffer.data(), held_.data() + (wanted_ - held_from_), count);
    wanted_ += static_cast<std::int64_t>(count);
    return count;
  }

  [[nodiscard]] bool seekable() const override { return size_.has_value(); }
  void seek(std::int64_t offset) override { wanted_ = offset; }
  [[nodiscard]] std::optional<std::int64_t> size() const override { return size_; }
  [[nodiscard]] Origin origin() const override { return {location_.url, media_type_}; }

 private:
  static std::size_t on_data(char* data, std::size_t /*one*/, std::size_t size, void* self) {
    static_cast<Download*>(self)->held_.append(data, size);
    ReadObserver::notify();
    return size;
  }

  [[nodiscard]] std::int64_t held_end() const { return held_from_ + std::ssize(held_); }

  /// Asks for everything from `wanted_` on, and waits for the answer to begin.
  void request() {
    for (int redirects = 0; redirects <= kMaxRedirects; ++redirects) {
      held_.clear();
      CURL* easy = transfer_.prepare(location_);
      curl_easy_setopt(easy, CURLOPT_WRITEFUNCTION, &on_data);
      curl_easy_setopt(easy, CURLOPT_WRITEDATA, this);
      curl_easy_setopt(easy, CURLOPT_RANGE, fmt::format("{}-", wanted_).c_str());
      transfer_.run_until([&] { return !held_.empty(); });
      const std::string target = transfer_.header("Location");
      if (transfer_.status() / 100 != 3 || target.empty()) return accept_answer();
      location_ = redirected(target);
    }
    throw Error(kNetworkError,
                fmt::format("{} redirects more than {} times.", config::quote(location_.url), kMaxRedirects));
  }

  [[nodiscard]] Location redirected(const std::string& target) const {
    const std::unique_ptr<CURLU, void (*)(CURLU*)> url(curl_url(), &curl_url_cleanup);
    char* text = nullptr;
    const bool joined = curl_url_set(url.get(), CURLUPART_URL, location_.url.c_str(), 0) == CURLUE_OK &&
                        curl_url_set(url.get(), CURLUPART_URL, target.c_str(), CURLU_ALLOW_SPACE) == CURLUE_OK &&
                        curl_url_get(url.get(), CURLUPART_URL, &text, 0) == CURLUE_OK;
    const std::unique_ptr<char, void (*)(void*)> owner(text, &curl_free);
    try {
      return allowed_http_url(joined ? text : target.c_str(), access_);
    } catch (const Error& error) {
      throw Error(error.kind(), fmt::format("{} redirects elsewhere. {}", config::quote(location_.url), error.what()));
    }
  }

  void accept_answer() {
    const long status = transfer_.status();
    const std::string range = transfer_.header("Content-Range");
    const std::optional<std::int64_t> size_before = size_;
    has_ranges_ = status == 206;
    held_from_ = has_ranges_ ? number_after(' ', range).value_or(wanted_) : 0;
    if (status == 206) {
      size_ = number_after('/', range);
    } else if (status == 200) {
      size_ = number_after(' ', ' ' + transfer_.header("Content-Length"));
    } else if (status == 416 && wanted_ == 0) {
      size_ = 0;
    } else {
      throw transfer_.error(status == 404 || status == 410 ? kInputNotFound : kNetworkError);
    }
    if (held_from_ > wanted_ || (size_before && size_ != size_before)) {
      throw Error(kNetworkError, fmt::format("{} changed while it was being read.", config::quote(location_.url)));
    }
    requested_from_ = wanted_;
    media_type_ = transfer_.header("Content-Type");
  }

  /// Replaces what is held by what follows it. False at the end.
  bool receive_more() {
    held_from_ = held_end();
    held_.clear();
    transfer_.run_until([&] { return !held_.empty(); });
    if (!held_.empty()) return true;
    if (!transfer_.failed() && (!size_ || held_from_ >= *size_)) return false;
    // Each request must bring something new, so a server that keeps breaking off cannot hold the job for ever.
    if (!has_ranges_ || held_from_ <= requested_from_) throw transfer_.error(kNetworkError);
    request();
    return true;
  }

  Location location_;
  Access access_;
  std::int64_t wanted_;
  std::int64_t requested_from_ = 0;
  std::int64_t held_from_ = 0;
  std::string held_;
  std::optional<std::int64_t> size_;
  std::string media_type_;
  bool has_ranges_ = false;
  HttpTransfer transfer_;
};

class Upload : public ByteStream {
 public:
  Upload(const Location& location, std::stop_token stop) : transfer_(std::move(stop)) {
    CURL* easy = transfer_.prepare(location);
    curl_easy_setopt(easy, CURLOPT_UPLOAD, 1L);
    curl_easy_setopt(easy, CURLOPT_READFUNCTION, &on_room);
    curl_easy_setopt(easy, CURLOPT_READDATA, this);
    curl_easy_setopt(easy, CURLOPT_WRITEFUNCTION, &discard);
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
    transfer_.run_until([] { return false; });
    if (transfer_.failed() || transfer_.status() / 100 != 2) throw transfer_.error(kNetworkError);
  }

 private:
  static std::size_t discard(char* /*data*/, std::size_t /*one*/, std::size_t size, void* /*self*/) { return size; }

  static std::size_t on_room(char* room, std::size_t /*one*/, std::size_t size, void* opaque) {
    auto& self = *static_cast<Upload*>(opaque);
    if (self.complete_) return 0;
    self.paused_ = self.unsent_.empty();
    if (self.paused_) return CURL_READFUNC_PAUSE;
    size = std::min(size, self.unsent_.size());
    std::memcpy(room, self.unsent_.data(), size);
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

std::unique_ptr<ByteStream> read_http(const Location& location, const Access& access, std::stop_token stop,
                                      std::int64_t offset) {
  return std::make_unique<Download>(location, access, std::move(stop), offset);
}

std::unique_ptr<ByteStream> write_http(const Location& location, std::stop_token stop) {
  return std::make_unique<Upload>(location, std::move(stop));
}

}  // namespace stretchd::pipeline::storage
