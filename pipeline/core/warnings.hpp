#pragma once

#include <algorithm>
#include <mutex>
#include <string>
#include <vector>

namespace stretchd::pipeline::inline core {

/// Collects a job's warnings for the user, without duplicates. It is thread-safe.
class Warnings {
 public:
  void add(std::string sentence) {
    const std::lock_guard lock(mutex_);
    if (std::find(sentences_.begin(), sentences_.end(), sentence) == sentences_.end()) {
      sentences_.push_back(std::move(sentence));
    }
  }

  void add_all(const std::vector<std::string>& sentences) {
    for (const std::string& sentence : sentences) add(sentence);
  }

  [[nodiscard]] std::vector<std::string> list() const {
    const std::lock_guard lock(mutex_);
    return sentences_;
  }

 private:
  mutable std::mutex mutex_;
  std::vector<std::string> sentences_;
};

/// Formats a count with its noun, such as "1 packet" or "2 packets".
[[nodiscard]] inline std::string count_of(long long count, const std::string& noun) {
  return std::to_string(count) + ' ' + noun + (count == 1 ? "" : "s");
}

}  // namespace stretchd::pipeline::inline core
