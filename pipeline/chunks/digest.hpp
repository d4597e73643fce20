#pragma once

#include <span>
#include <string>

#include "pipeline/normalise/picture.hpp"

struct AVMurMur3;

namespace stretchd::pipeline {

/// Tells whether two workers have seen the same thing.
class Digest {
 public:
  Digest();

  void add(std::span<const std::uint8_t> bytes);
  /// Its time, look, pixels and captions.
  void add(const Picture& picture);
  /// All of a picture that an output's plan depends on.
  void add_look(const Picture& picture);

  /// Nothing can be added afterwards.
  [[nodiscard]] std::string finish();

 private:
  template <class... Values>
  void add_values(const Values&... values);

  std::unique_ptr<AVMurMur3, FreeByValue<av_free>> state_;
};

[[nodiscard]] std::string look_of(const Picture& picture);

}  // namespace stretchd::pipeline
