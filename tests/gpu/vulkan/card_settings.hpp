#pragma once

/// How tests steer the simulated card, in this process or another, and what they can read back from it.
namespace stretchd::gpu::test::card {

inline constexpr const char* kName = "Simulated card";

// Environment variables that hold a number.

/// The device is lost at the submission after this many.
inline constexpr const char* kLostAfter = "STRETCHD_CARD_LOST_AFTER";
/// Allocations of device memory fail past this many bytes.
inline constexpr const char* kMemoryBytes = "STRETCHD_CARD_MEMORY_BYTES";
/// maxStorageBufferRange.
inline constexpr const char* kRangeBytes = "STRETCHD_CARD_RANGE_BYTES";
/// The queue that runs its work at once, ahead of the others: kUploadQueue or kComputeQueue.
inline constexpr const char* kEagerQueue = "STRETCHD_CARD_EAGER_QUEUE";
/// 1 leaves out all work on pictures of about 640x360 and more, so that the card wins any race.
inline constexpr const char* kSkipLargeWork = "STRETCHD_CARD_SKIP_LARGE_WORK";

inline constexpr int kComputeQueue = 1;
inline constexpr int kUploadQueue = 2;

/// Since the driver was loaded. It exports `Counts* simulated_card_counts()`.
struct Counts {
  int instances = 0;
  int objects = 0;  ///< Buffers, memory blocks, pipelines, descriptor sets and command buffers made.
  int idle_waits = 0;
  int waiting_submissions = 0;  ///< Submitted and not yet run.
  int copy_engine_submissions = 0;
};

}  // namespace stretchd::gpu::test::card
