#pragma once

#include <gtest/gtest.h>

#include <string>

#include "tests/compatibility/recorded.hpp"
#include "tests/service/harness/daemon.hpp"

namespace stretchd::test {

/// Today's daemon, not yet started, on a copy of the folders that release 1 left when it was killed.
class UpgradedDaemon : public testing::Test {
 protected:
  UpgradedDaemon();

  /// With no workers, the stored jobs stay as they are.
  void start(int workers);
  /// Runs one statement on the database, and returns the first column of each row.
  Words sql(const std::string& statement) const;
  /// The size, modification time and change time of an input, spelled as in a chunk plan of release 1.
  [[nodiscard]] std::string stamp_of(const std::string& input) const;

  const json answers = release_1_json("answers.json");
  Peer receiver{""};  ///< Takes the place of the stored webhook URL.
  Daemon daemon{{"--workers", "0"}};
};

}  // namespace stretchd::test
