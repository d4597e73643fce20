#include "service/previews/pool.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "service/previews/worker.hpp"

namespace stretchd::service {
namespace {

/// After this long without a question, a worker's process ends.
constexpr auto kIdleTime = std::chrono::seconds(60);

}  // namespace

struct PreviewPool::Entry {
  Question question;
  std::string input_url;
  std::function<void()> on_answer;
  std::stop_source stop;
  std::optional<Answer> answer;
};

PreviewPool::Ticket::~Ticket() {
  const std::lock_guard lock(pool_.mutex_);
  std::erase(pool_.waiting_, entry_);
  entry_->on_answer = nullptr;
  entry_->stop.request_stop();
}

std::optional<Answer> PreviewPool::Ticket::take_answer() {
  const std::lock_guard lock(pool_.mutex_);
  return std::exchange(entry_->answer, std::nullopt);
}

PreviewPool::PreviewPool(int workers, const WorkerSetup& setup, int lock_descriptor) : seats_(workers) {
  for (Seat& seat : seats_) {
    threads_.emplace_back([this, &seat, setup, lock_descriptor](const std::stop_token& closing) {
      attend(seat, setup, lock_descriptor, closing);
    });
  }
}

PreviewPool::~PreviewPool() {
  for (std::jthread& thread : threads_) thread.request_stop();
}

std::shared_ptr<PreviewPool::Ticket> PreviewPool::ask(Question question, std::string input_url,
                                                      std::function<void()> on_answer) {
  const auto entry = std::make_shared<Entry>(Entry{std::move(question), std::move(input_url), std::move(on_answer)});
  auto ticket = std::make_shared<Ticket>(*this, entry);
  const std::lock_guard lock(mutex_);
  if (waiting_.size() >= kMaxWaiting) {
    throw Error(kPreviewsBusy, fmt::format("{} plans and previews are waiting already. Ask again soon, close the "
                                           "requests that are no longer needed, or raise --preview-workers.",
                                           kMaxWaiting));
  }
  waiting_.push_back(entry);
  changed_.notify_all();
  return ticket;
}

/// A question goes to the worker that has its input open, or else to the one that has been idle for longest.
std::shared_ptr<PreviewPool::Entry> PreviewPool::take_next(Seat& seat) {
  const bool idle_for_longest =
      std::ranges::none_of(seats_, [&](const Seat& other) { return !other.busy && other.last_turn < seat.last_turn; });
  const auto next = std::ranges::find_if(waiting_, [&](const std::shared_ptr<Entry>& entry) {
    const auto holder = std::ranges::find(seats_, entry->input_url, &Seat::input_url);
    return holder == seats_.end() ? idle_for_longest : &*holder == &seat;
  });
  if (next == waiting_.end()) return nullptr;
  std::shared_ptr<Entry> entry = *next;
  waiting_.erase(next);
  seat = {entry->input_url, true, ++turns_};
  changed_.notify_all();
  return entry;
}

void PreviewPool::attend(Seat& seat, const WorkerSetup& setup, int lock_descriptor, const std::stop_token& closing) {
  PreviewWorker worker(setup, lock_descriptor);
  while (!closing.stop_requested()) {
    std::shared_ptr<Entry> entry;
    {
      std::unique_lock lock(mutex_);
      if (!changed_.wait_for(lock, closing, kIdleTime, [&] { return (entry = take_next(seat)) != nullptr; })) {
        seat.input_url.clear();
        lock.unlock();
        worker.rest();
        continue;
      }
    }
    const std::stop_callback give_up(closing, [&] { entry->stop.request_stop(); });
    Answer answer = worker.ask(entry->question, entry->stop.get_token());
    const std::lock_guard lock(mutex_);
    seat.busy = false;
    entry->answer = std::move(answer);
    if (entry->on_answer) entry->on_answer();
  }
}

}  // namespace stretchd::service
