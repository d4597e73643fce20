#include "service/webhooks/sender.hpp"

#include <curl/curl.h>
#include <fmt/core.h>

#include <algorithm>
#include <list>
#include <map>
#include <thread>

#include "pipeline/storage/location.hpp"
#include "service/log/log.hpp"
#include "service/store/store.hpp"
#include "service/telemetry/metrics.hpp"
#include "service/webhooks/event.hpp"

namespace stretchd::service::webhooks {
namespace {

using std::chrono::milliseconds;

constexpr int kMaxInFlight = 128;
/// Keeps one receiver that hangs from blocking all other deliveries.
constexpr int kMaxInFlightPerReceiver = 8;
constexpr int kMaxRedirects = 3;
constexpr long kTimeoutSeconds = 20;
constexpr milliseconds kMaxSleep = std::chrono::seconds(60);
constexpr milliseconds kShutdownGrace = std::chrono::seconds(1);
constexpr milliseconds kPauseAfterStoreFailure = std::chrono::seconds(5);

struct Free {
  void operator()(curl_slist* list) const { curl_slist_free_all(list); }
};

/// One attempt at one delivery.
struct Post {
  store::Delivery delivery;
  int redirects = 0;
  std::unique_ptr<curl_slist, Free> headers;
  std::unique_ptr<CURL, decltype(&curl_easy_cleanup)> handle{curl_easy_init(), curl_easy_cleanup};
};

/// Identifies the receiver: the URL up to and including the character that ends its host and port.
std::string receiver_of(const store::Delivery& delivery) {
  const std::string& url = delivery.webhook.url;
  return url.substr(0, std::min(url.find_first_of("/?#", url.find("//") + 2), url.size() - 1) + 1);
}

std::size_t discard(char* /*bytes*/, std::size_t size, std::size_t count, void* /*context*/) { return size * count; }

void configure(Post& post) {
  std::vector<std::string> lines = request_headers(post.delivery, report::timestamp_now());
  lines.emplace_back("Expect:");
  for (const std::string& line : lines) post.headers.reset(curl_slist_append(post.headers.release(), line.c_str()));
  CURL* handle = post.handle.get();
  curl_easy_setopt(handle, CURLOPT_HTTPHEADER, post.headers.get());
  curl_easy_setopt(handle, CURLOPT_POSTFIELDS, post.delivery.body.c_str());
  curl_easy_setopt(handle, CURLOPT_USERAGENT, "stretchd/" STRETCHD_VERSION);
  curl_easy_setopt(handle, CURLOPT_PROTOCOLS_STR, "http,https");
  curl_easy_setopt(handle, CURLOPT_PROXY, "");
  curl_easy_setopt(handle, CURLOPT_NOSIGNAL, 1L);
  curl_easy_setopt(handle, CURLOPT_TIMEOUT, kTimeoutSeconds);
  curl_easy_setopt(handle, CURLOPT_WRITEFUNCTION, discard);
}

}  // namespace

class Sender::Loop {
 public:
  Loop(store::Store& store, telemetry::Metrics& metrics, pipeline::Access access,
       std::chrono::duration<double> first_retry_delay)
      : store_(store), metrics_(metrics), access_(std::move(access)), first_retry_delay_(first_retry_delay) {
    thread_ = std::jthread([this](const std::stop_token& stop) { run(stop); });
  }

  void wake() { curl_multi_wakeup(transfers_.get()); }

 private:
  void run(const std::stop_token& stop) {
    const std::stop_callback wake_on_stop(stop, [this] { wake(); });
    while (!stop.stop_requested()) sleep(step());
    const auto until = std::chrono::steady_clock::now() + kShutdownGrace;
    for (step(); !posts_.empty() && std::chrono::steady_clock::now() < until; step()) sleep(kShutdownGrace / 10);
    for (const Post& post : posts_) curl_multi_remove_handle(transfers_.get(), post.handle.get());
  }

  /// Returns early on `wake`, or when a transfer can make progress.
  void sleep(milliseconds time) {
    curl_multi_poll(transfers_.get(), nullptr, 0, static_cast<int>(time.count()), nullptr);
  }

  /// Returns the time until there is more to do.
  milliseconds step() {
    try {
      int count = 0;
      curl_multi_perform(transfers_.get(), &count);
      while (const CURLMsg* message = curl_multi_info_read(transfers_.get(), &count)) {
        on_done(message->easy_handle, message->data.result);
      }
      return start_due();
    } catch (const std::exception& error) {
      log::write(log::Level::error, "cannot keep track of webhooks", {{"detail", error.what()}});
      paused_until_ = report::timestamp_now() + kPauseAfterStoreFailure;
      return kPauseAfterStoreFailure;
    }
  }

  [[nodiscard]] std::vector<std::string> full_receivers() const {
    std::map<std::string, int> counts;
    std::vector<std::string> full;
    for (const Post& post : posts_) {
      if (++counts[receiver_of(post.delivery)] == kMaxInFlightPerReceiver) full.push_back(receiver_of(post.delivery));
    }
    return full;
  }

  milliseconds start_due() {
    const std::vector<std::string> full = full_receivers();
    for (store::Delivery& delivery : store_.next_deliveries(kMaxInFlight + 1, full)) {
      if (std::ranges::any_of(posts_, [&](const Post& post) { return post.delivery.id == delivery.id; })) continue;
      const auto wait =
          std::chrono::ceil<milliseconds>(std::max(delivery.due_at, paused_until_) - report::timestamp_now());
      if (wait > milliseconds(0)) return std::min(wait, kMaxSleep);
      if (std::ssize(posts_) == kMaxInFlight) break;
      const auto post = posts_.insert(posts_.end(), {.delivery = std::move(delivery)});
      send(post, post->delivery.webhook.url);
      if (full_receivers().size() > full.size()) return milliseconds(0);
    }
    return kMaxSleep;
  }

  void send(std::list<Post>::iterator post, const std::string& url) {
    try {
      curl_easy_setopt(post->handle.get(), CURLOPT_URL, pipeline::storage::allowed_http_url(url, access_).url.c_str());
      if (!post->headers) configure(*post);
    } catch (const Error& refusal) {
      wake();
      return finish_attempt(post, refusal.what(), false);
    }
    curl_multi_add_handle(transfers_.get(), post->handle.get());
  }

  void on_done(CURL* handle, CURLcode result) {
    const auto post = std::ranges::find(posts_, handle, [](const Post& each) { return each.handle.get(); });
    curl_multi_remove_handle(transfers_.get(), handle);
    long status = 0;
    char* location = nullptr;
    curl_easy_getinfo(handle, CURLINFO_RESPONSE_CODE, &status);
    curl_easy_getinfo(handle, CURLINFO_REDIRECT_URL, &location);
    if (status / 100 == 2) return finish_attempt(post, {}, false);
    if (result != CURLE_OK) return finish_attempt(post, curl_easy_strerror(result), true);
    // The other redirects would turn the POST into a GET.
    if ((status == 307 || status == 308) && location != nullptr && ++post->redirects <= kMaxRedirects) {
      return send(post, location);
    }
    finish_attempt(post, fmt::format("The receiver answered {}.", status), status != 410);
  }

  /// An empty `failure` means that the webhook was delivered.
  void finish_attempt(std::list<Post>::iterator post, const std::string& failure, bool worth_retrying) {
    store::Delivery delivery = std::move(post->delivery);
    posts_.erase(post);
    ++delivery.attempts;
    const auto delay = worth_retrying ? retry_delay(delivery.attempts, first_retry_delay_) : std::nullopt;
    if (delay) {
      delivery.due_at = report::timestamp_now() + std::chrono::ceil<milliseconds>(*delay);
      store_.postpone(delivery);
    } else {
      store_.remove(delivery);
    }
    metrics_.count_webhook(failure.empty() ? "delivered" : delay ? "retried" : "dropped");
    if (failure.empty()) return log::write(log::Level::info, "webhook delivered", {{"job_id", delivery.job_id}});
    log::write(log::Level::warning, delay ? "webhook failed; will try again" : "webhook given up",
               {{"job_id", delivery.job_id}, {"attempt", delivery.attempts}, {"detail", failure}});
  }

  store::Store& store_;
  telemetry::Metrics& metrics_;
  pipeline::Access access_;
  std::chrono::duration<double> first_retry_delay_;
  std::unique_ptr<CURLM, decltype(&curl_multi_cleanup)> transfers_{curl_multi_init(), curl_multi_cleanup};
  std::list<Post> posts_;
  report::Timestamp paused_until_;
  std::jthread thread_;
};

Sender::Sender(store::Store& store, telemetry::Metrics& metrics, const pipeline::Access& access,
               std::chrono::duration<double> first_retry_delay) {
  curl_global_init(CURL_GLOBAL_DEFAULT);
  loop_ = std::make_unique<Loop>(store, metrics, access, first_retry_delay);
}

Sender::~Sender() = default;

void Sender::wake() { loop_->wake(); }

}  // namespace stretchd::service::webhooks
