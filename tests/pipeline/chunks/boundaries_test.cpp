#include "pipeline/analysis/boundaries/choose_chunks.hpp"

#include <gtest/gtest.h>

#include <random>

namespace stretchd::pipeline {
namespace {

using analysis::boundaries::choose_chunks;
using analysis::boundaries::Chunk;
using analysis::boundaries::ChunkRules;
using analysis::boundaries::FrameIndex;

constexpr Nanoseconds kPeriod = kSecond / 30;

FrameIndex constant_rate_index(int frames, int keyframe_distance) {
  FrameIndex index;
  for (int i = 0; i < frames; ++i) {
    index.frames.push_back(i * kPeriod);
    if (i % keyframe_distance == 0) index.keyframes.push_back(i * kPeriod);
  }
  return index;
}

std::vector<std::int64_t> lengths(const FrameIndex& index, const ChunkRules& rules) {
  const std::vector<Chunk> chunks = choose_chunks(index, rules).value();
  std::vector<std::int64_t> frames(chunks.size());
  std::ranges::transform(chunks, frames.begin(), &Chunk::frames);
  return frames;
}

using Lengths = std::vector<std::int64_t>;

TEST(Boundaries, AChunkHoldsWholeOutputGopsAndBeginsAtAnInputKeyframe) {
  EXPECT_EQ(lengths(constant_rate_index(2000, 30), {.gop_lengths = {250}}), (Lengths{750, 750, 500}));
  EXPECT_EQ(lengths(constant_rate_index(2000, 400), {}), (Lengths{800, 800, 400}));
}

TEST(Boundaries, AnInterlacedChunkBeginsOneFrameAfterAKeyframe) {
  FrameIndex index = constant_rate_index(2000, 400);
  index.interlaced = true;
  EXPECT_EQ(lengths(index, {}), (Lengths{801, 800, 399}));
}

TEST(Boundaries, TwoWorkersEndTogether) {
  for (int frames = 1800; frames < 9000; frames += 371) {
    std::array<std::int64_t, 2> loads{};
    for (const std::int64_t length : lengths(constant_rate_index(frames, 250), {.workers = 2, .gop_lengths = {250}})) {
      *std::ranges::min_element(loads) += length;
    }
    EXPECT_GE(static_cast<double>(frames) / std::ranges::max(loads), 1.75) << frames;
  }
}

TEST(Boundaries, AJobIsNotSplitIfItsKeyframesAreTooRareForItsLength) {
  EXPECT_FALSE(choose_chunks(constant_rate_index(9000, 9000), {}));
  EXPECT_TRUE(choose_chunks(constant_rate_index(9000, 1000), {}));
  EXPECT_FALSE(choose_chunks(constant_rate_index(1200, 9000), {}));
  EXPECT_TRUE(choose_chunks(constant_rate_index(1200, 250), {}));
}

TEST(Boundaries, ChunksCoverEveryFrameOnceAndNoneIsTooLong) {
  std::mt19937 random(11);  // NOLINT(cert-msc32-c,cert-msc51-cpp)
  for (int round = 0; round < 100; ++round) {
    FrameIndex index{.interlaced = round % 2 == 0};
    for (Nanoseconds time = 0; index.frames.size() < 4000;
         time += random() % 300 == 0 ? 40 * kSecond : 1 + random() % (2 * kPeriod)) {
      index.frames.push_back(time);
      if (time == 0 || random() % 50 == 0) index.keyframes.push_back(time);
    }
    const ChunkRules rules{.workers = 1 + round % 5, .max_frame_period = round % 3 * kPeriod, .gop_lengths = {250}};
    const std::vector<Chunk> chunks = choose_chunks(index, rules).value();
    Nanoseconds covered = -kForever;
    for (const Chunk& chunk : chunks) {
      ASSERT_EQ(chunk.from, std::exchange(covered, chunk.to));
      ASSERT_LE(chunk.needed_from, chunk.from);
      ASSERT_LE(chunk.preroll_from, chunk.needed_from);
      const auto first = std::ranges::lower_bound(index.frames, chunk.from);
      const auto end = std::ranges::lower_bound(index.frames, chunk.to);
      ASSERT_GT(end - first, 0);
      ASSERT_EQ(chunk.frames, end - first);
      ASSERT_LE(*std::prev(end) - *first, 30 * kSecond);
    }
    ASSERT_EQ(covered, kForever);
  }
}

}  // namespace
}  // namespace stretchd::pipeline
