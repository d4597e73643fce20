#pragma once

#include <cstddef>
#include <cstdlib>
#include <memory>
#include <new>

namespace stretchd::gpu {

inline constexpr std::size_t kCacheLine = 64;

[[nodiscard]] constexpr std::size_t round_up(std::size_t value, std::size_t step) {
  return (value + step - 1) / step * step;
}

/// Zeroed numbers that start on a cache line. Move-only.
template <class T>
class AlignedArray {
 public:
  AlignedArray() = default;
  explicit AlignedArray(std::size_t size) : memory_(std::calloc(size * sizeof(T) + kCacheLine, 1)), size_(size) {
    if (!memory_) throw std::bad_alloc();
    void* start = memory_.get();
    std::size_t space = size * sizeof(T) + kCacheLine;
    data_ = static_cast<T*>(std::align(kCacheLine, size * sizeof(T), start, space));
  }

  [[nodiscard]] T* data() const { return data_; }
  [[nodiscard]] std::size_t size() const { return size_; }
  T& operator[](std::size_t i) const { return data_[i]; }

 private:
  struct Free {
    void operator()(void* memory) const { std::free(memory); }
  };
  std::unique_ptr<void, Free> memory_;
  T* data_ = nullptr;
  std::size_t size_ = 0;
};

}  // namespace stretchd::gpu
