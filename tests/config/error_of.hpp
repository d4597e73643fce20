#pragma once

#include <gtest/gtest.h>

#include <string>
#include <string_view>

#include "config/error.hpp"

namespace stretchd::test {

struct Caught {
  std::string code = "(no error)";
  std::string pointer;
  std::string detail;
  bool retryable = false;
};

template <typename Work>
Caught error_of(const Work& work) {
  try {
    work();
  } catch (const Error& error) {
    return {std::string(error.kind().code), error.pointer(), error.what(), error.retryable()};
  }
  return {};
}

inline ::testing::AssertionResult mentions(std::string_view text, std::string_view part) {
  if (text.find(part) != std::string_view::npos) return ::testing::AssertionSuccess() << text;
  return ::testing::AssertionFailure() << "no <" << part << "> in <" << text << ">";
}

}  // namespace stretchd::test
