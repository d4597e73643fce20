#include "service/previews/pool.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "service/previews/worker.hpp"

namespace stretchd::service::previews {
namespace {

/// After this long without a request, a worker's process is ended.
constexpr auto kIdleTime = std::chrono::seconds(60);

}  // namespace

struct Pool::Entry {
  Request request;
  std::string input_url;
  std::function<void()> on_response;
  std::stop_source stop;
  std::optional<Response> response;
};

Pool::Handle::~Handle() {
  const std::lock_guard lock(pool_.mutex_);
  std::erase(pool_.waiting_, entry_);
  entry_->on_response = nullptr;
  entry_->stop.request_stop();
}

std::optional<Response> Pool::Handle::take_response() {
  const std::lock_guard lock(pool_.mutex_);
  return std::exchange(entry_->response, std::nullopt);
}

Pool::Pool(int workers, const workers::ProcessOptions& options) : slots_(workers) {
  for (Slot& slot : slots_) {
    threads_.emplace_back([this, &slot, options](const std::stop_token& closing) { run_slot(slot, options, closing); });
  }
}

Pool::~Pool() {
  for (std::jthread& thread : threads_) thread.request_stop();
}

std::shared_ptr<Pool::Handle> Pool::submit(Request request, std::string input_url, std::function<void()> on_response) {
  const auto entry = std::make_shared<Entry>(Entry{std::move(request), std::move(input_url), std::move(on_response)});
  auto handle = std::make_shared<Handle>(*this, entry);
  const std::lock_guard lock(mutex_);
  if (waiting_.size() >= kMaxWaiting) {
    throw Error(kPreviewsBusy, fmt::format("{} plans and previews are waiting already. Ask again soon, close the "
                                           "requests that are no longer needed, or raise --preview-workers.",
                                           kMaxWaiting));
  }
  waiting_.push_back(entry);
  changed_.notify_all();
  return handle;
}

/// A request goes to the worker that has its input open, or else to the one that has been idle for longest.
std::shared_ptr<Pool::Entry> Pool::take_next(Slot& slot) {
  const bool idle_for_longest =
      std::ranges::none_of(slots_, [&](const Slot& other) { return !other.busy && other.last_used < slot.last_used; });
  const auto next = std::ranges::find_if(waiting_, [&](const std::shared_ptr<Entry>& entry) {
    const auto holder = std::ranges::find(slots_, entry->input_url, &Slot::input_url);
    return holder == slots_.end() ? idle_for_longest : &*holder == &slot;
  });
  if (next == waiting_.end()) return nullptr;
  std::shared_ptr<Entry> entry = *next;
  waiting_.erase(next);
  slot = {entry->input_url, true, ++use_count_};
  changed_.notify_all();
  return entry;
}

void Pool::run_slot(Slot& slot, const workers::ProcessOptions& options, const std::stop_token& closing) {
  Worker worker(options);
  while (!closing.stop_requested()) {
    std::shared_ptr<Entry> entry;
    {
      std::unique_lock lock(mutex_);
      if (!changed_.wait_for(lock, closing, kIdleTime, [&] { return (entry = take_next(slot)) != nullptr; })) {
        slot.input_url.clear();
        lock.unlock();
        worker.end_process();
        continue;
      }
    }
    const std::stop_callback give_up(closing, [&] { entry->stop.request_stop(); });
    Response response = worker.run(entry->request, entry->stop.get_token());
    const std::lock_guard lock(mutex_);
    slot.busy = false;
    entry->response = std::move(response);
    if (entry->on_response) entry->on_response();
  }
}

}  // namespace stretchd::service::previews
