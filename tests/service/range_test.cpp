#include "service/http/range.hpp"

#include <gtest/gtest.h>

namespace stretchd::service::http {
namespace {

using Kind = ByteRange::Kind;

TEST(Range, FollowsTheExamplesOfRfc9110) {
  EXPECT_EQ(parse_range("bytes=0-499", 10000), (ByteRange{Kind::partial, 0, 500}));
  EXPECT_EQ(parse_range("bytes=500-999", 10000), (ByteRange{Kind::partial, 500, 500}));
  EXPECT_EQ(parse_range("bytes=-500", 10000), (ByteRange{Kind::partial, 9500, 500}));
  EXPECT_EQ(parse_range("bytes=9500-", 10000), (ByteRange{Kind::partial, 9500, 500}));
}

TEST(Range, IsTruncatedAtTheEndOfTheFile) {
  EXPECT_EQ(parse_range("Bytes=5-99999999999999999999999", 10), (ByteRange{Kind::partial, 5, 5}));
  EXPECT_EQ(parse_range("bytes=-11", 10), (ByteRange{Kind::partial, 0, 10}));
}

TEST(Range, PastTheEndIsUnsatisfiable) {
  for (const char* header : {"bytes=10-", "bytes=10-20", "bytes=-0", "bytes=18446744073709551616-"}) {
    EXPECT_EQ(parse_range(header, 10).kind, Kind::unsatisfiable) << header;
  }
  EXPECT_EQ(parse_range("bytes=0-", 0).kind, Kind::unsatisfiable);
}

TEST(Range, WhatIsNotOneByteRangeGivesTheWholeFile) {
  for (const char* header :
       {"", "bytes", "bytes=", "bytes=-", "bytes=5-2", "bytes=a-b", "lines=1-2", "bytes=0-1,4-5"}) {
    EXPECT_EQ(parse_range(header, 10), (ByteRange{Kind::whole, 0, 10})) << header;
  }
}

}  // namespace
}  // namespace stretchd::service::http
