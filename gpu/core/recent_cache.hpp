#pragma once

#include <algorithm>
#include <cstddef>
#include <list>
#include <utility>

namespace stretchd::gpu {

/// Keeps the values of the few keys used most recently. A reference stays valid until its value is evicted.
template <class Key, class Value>
class RecentCache {
 public:
  explicit RecentCache(std::size_t capacity) : capacity_(capacity) {}

  template <class Make>
  Value& get(const Key& key, Make make) {
    const auto found = std::ranges::find(entries_, key, &std::pair<Key, Value>::first);
    if (found != entries_.end()) {
      entries_.splice(entries_.begin(), entries_, found);
    } else {
      entries_.emplace_front(key, make());
      if (entries_.size() > capacity_) entries_.pop_back();
    }
    return entries_.front().second;
  }

 private:
  std::size_t capacity_;
  std::list<std::pair<Key, Value>> entries_;
};

}  // namespace stretchd::gpu
