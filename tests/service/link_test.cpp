#include <gtest/gtest.h>

#include <csignal>

#include "tests/service/harness/daemon.hpp"

namespace stretchd::test {
namespace {

const Words kFlags{"--workers", "0", "--token", "open-sesame"};
const Words kToken{"Authorization: Bearer open-sesame"};

std::string link_to(const Daemon& daemon, const std::string& target) {
  return json::parse(daemon.request("POST", "/v1/links/" + target, "", kToken).body).at("url");
}

TEST(Link, DownloadsItsFileWithoutTheToken) {
  const Daemon daemon(kFlags);
  const std::string name = "a%20b/%3F%23%25%2B%C3%A9.mp4";
  ASSERT_EQ(daemon.request("PUT", "/v1/media/" + name, "0123456789", kToken).status, 201);
  const std::string link = link_to(daemon, name);
  EXPECT_EQ(link.find("sesame"), std::string::npos);
  EXPECT_EQ(daemon.request("GET", link).body, "0123456789");
  const Message part = daemon.request("GET", link, "", {"Range: bytes=2-4"});
  EXPECT_EQ(part.status, 206);
  EXPECT_EQ(part.body, "234");
  EXPECT_EQ(part.header("content-type"), "video/mp4");
}

TEST(Link, OpensNothingElse) {
  const Daemon daemon(kFlags);
  ASSERT_EQ(daemon.request("PUT", "/v1/media/other.mp4", "secret", kToken).status, 201);
  const std::string link = link_to(daemon, "in.y4m");
  const std::string query = link.substr(link.find('?'));
  const std::string extended = "?key=9" + query.substr(query.find('=') + 1);
  for (const std::string& target : Words{"other.mp4" + query, "in.y4m" + extended, "in.y4m?key=", "in.y4m", "none"}) {
    EXPECT_EQ(refusal(daemon.request("GET", "/v1/links/" + target)), "403 invalid_link") << target;
  }
  EXPECT_EQ(refusal(daemon.request("GET", "/v1/media/in.y4m" + query)), "401 unauthorized");
  EXPECT_EQ(refusal(daemon.request("PUT", link, "new")), "401 unauthorized");
  EXPECT_EQ(refusal(daemon.request("POST", link)), "401 unauthorized");
}

TEST(Link, IsMadeOnlyForAFileAndForADayAtMost) {
  const Daemon daemon(kFlags);
  const auto ask = [&](const std::string& target) {
    return refusal(daemon.request("POST", "/v1/links/" + target, "", kToken));
  };
  EXPECT_EQ(ask(""), "422 not_a_file");
  EXPECT_EQ(ask("none.mp4"), "404 file_not_found");
  EXPECT_EQ(ask("..%2Fdata%2Fstretchd.db"), "403 path_not_allowed");
  EXPECT_EQ(ask("in.y4m?seconds=86401"), "400 invalid_parameter");
}

TEST(Link, EndsWithItsTimeOrWithTheDaemon) {
  Daemon daemon(kFlags);
  const std::string brief = link_to(daemon, "in.y4m?seconds=1");
  const std::string lasting = link_to(daemon, "in.y4m?seconds=86400");
  EXPECT_TRUE(wait_until([&] { return daemon.request("GET", brief).status == 403; }));
  EXPECT_EQ(daemon.request("GET", lasting).status, 200);
  daemon.stop(SIGTERM);
  daemon.start();
  EXPECT_EQ(refusal(daemon.request("GET", lasting)), "403 invalid_link");
}

}  // namespace
}  // namespace stretchd::test
