// Transfers, frames in flight and failures, on the simulated discrete card.

#include <gtest/gtest.h>

#include <algorithm>

#include "gpu/vulkan/engine.hpp"
#include "tests/gpu/picture.hpp"
#include "tests/gpu/test_device.hpp"
#include "tests/gpu/vulkan/drivers.hpp"

namespace stretchd::gpu::test {
namespace {

constexpr Size kSource{24, 8};
constexpr Size kTarget{48, 16};

/// Doubles flat frames, through one source and one render target that every frame in flight shares.
class Stream {
 public:
  static constexpr int kInFlight = 3;

  explicit Stream(Device& device)
      : device_(device),
        decoded_(device.create_offscreen_plain_surface(kSource, Format::nv12, Pool::system_memory).value()),
        source_(device.create_offscreen_plain_surface(kSource, Format::nv12).value()),
        target_(device.create_render_target(kTarget, Format::nv12).value()) {
    for (SurfacePtr& result : results_) {
      result = device.create_offscreen_plain_surface(kTarget, Format::nv12, Pool::system_memory).value();
    }
  }

  void start(int frame) {
    write_bytes(*decoded_, Bytes(byte_count(Format::nv12, kSource), frame));
    device_.update_surface(decoded_.get(), {}, source_.get()).check();
    device_.stretch_rectangle(source_.get(), {}, target_.get(), {}, Filter::bicubic);
    device_.start_download(target_.get(), result(frame).get()).check();
  }

  [[nodiscard]] const SurfacePtr& result(int frame) const { return results_[frame % kInFlight]; }

  [[nodiscard]] bool arrived(int frame) const {
    result(frame)->wait().check();
    return read_bytes(*result(frame)) == Bytes(byte_count(Format::nv12, kTarget), frame);
  }

  /// Starts `frame`, and checks the oldest one in flight.
  [[nodiscard]] bool advance(int frame) {
    start(frame);
    return frame < kInFlight - 1 || arrived(frame - kInFlight + 1);
  }

 private:
  Device& device_;
  SurfacePtr decoded_;
  SurfacePtr source_;
  SurfacePtr target_;
  std::array<SurfacePtr, kInFlight> results_;
};

class Card : public testing::Test {
 protected:
  Card() { environment.use_drivers(card_manifest()); }
  static Device open() { return Device(validated({.profile = Profile::video, .backend = BackendChoice::vulkan})); }

  Environment environment;
};

TEST_F(Card, FramesInFlightStayApartWhicheverQueueRunsAhead) {
  for (const int eager : {-1, card::kUploadQueue, card::kComputeQueue}) {
    environment.set(card::kEagerQueue, eager);
    Device device = open();
    Stream stream(device);
    for (int frame = 0; frame < 12; ++frame) ASSERT_TRUE(stream.advance(frame)) << frame << ", eager queue " << eager;
  }
}

TEST_F(Card, WaitingForOneFrameLeavesLaterOnesInFlight) {
  Device device = open();
  Stream stream(device);
  stream.start(0);
  ASSERT_TRUE(stream.arrived(0));
  const int copies = card_counts().copy_engine_submissions;
  for (int frame = 1; frame <= 3; ++frame) stream.start(frame);
  EXPECT_EQ(card_counts().waiting_submissions, 9) << "an upload, a batch of shaders and a download for each";
  EXPECT_EQ(card_counts().copy_engine_submissions - copies, 6);
  ASSERT_TRUE(stream.arrived(1));
  EXPECT_EQ(card_counts().waiting_submissions, 6);
}

TEST_F(Card, ASteadyStreamMakesNothingAndNeverWaitsForIdle) {
  Device device = open();
  Stream stream(device);
  for (int frame = 0; frame < 10; ++frame) ASSERT_TRUE(stream.advance(frame));
  const card::Counts before = card_counts();
  ASSERT_GT(before.objects, 0);
  for (int frame = 10; frame < 200; ++frame) ASSERT_TRUE(stream.advance(frame));
  EXPECT_EQ(card_counts().objects, before.objects);
  EXPECT_EQ(card_counts().idle_waits, before.idle_waits);
}

TEST_F(Card, ACallerWhoNeverWaitsTiesUpLittle) {
  Device device = open();
  const SurfacePtr source = device.create_offscreen_plain_surface(kSource, Format::l8, Pool::system_memory).value();
  const SurfacePtr dest = device.create_offscreen_plain_surface(kSource, Format::l8).value();
  const int objects = card_counts().objects;
  for (int n = 0; n < 200; ++n) device.update_surface(source.get(), {}, dest.get()).check();
  EXPECT_LT(card_counts().objects - objects, 20);
}

TEST_F(Card, MoreSurfacesThanAllocationsAllStartAsZero) {
  Device device = open();
  std::vector<SurfacePtr> surfaces;
  for (int n = 1; n <= 200; ++n) surfaces.push_back(device.create_render_target({n, 3}, Format::i420).value());
  for (const SurfacePtr& surface : surfaces) {
    ASSERT_EQ(read_bytes(*surface), Bytes(byte_count(Format::i420, surface->desc().size), 0));
  }
}

TEST_F(Card, SurfacesAndDownloadsOutliveTheirDevice) {
  Bytes pixels(4, 0);
  SurfacePtr result;
  {
    Device device = open();
    const SurfacePtr target = device.create_render_target({1, 1}, Format::a8r8g8b8).value();
    const ImageView image{Format::a8r8g8b8, {1, 1}, {Plane{pixels.data(), 4}}};
    result = device.wrap(image, SurfaceKind::offscreen_plain, Pool::system_memory).value();
    device.color_fill(target.get(), {}, 0x04030201).check();
    device.start_download(target.get(), result.get()).check();
  }
  result->wait().check();
  EXPECT_EQ(pixels, (Bytes{1, 2, 3, 4}));
}

TEST_F(Card, ALostDeviceFailsEveryLaterCallAndGivesNoWrongFrame) {
  for (const int submissions : {9, 10, 11}) {
    environment.set(card::kLostAfter, submissions);
    Device device = open();
    Stream stream(device);
    int frame = 0;
    try {
      for (; frame < 10; ++frame) ASSERT_TRUE(stream.advance(frame));
      FAIL() << "The loss went unnoticed";
    } catch (const DeviceError& error) {
      EXPECT_EQ(error.status().code, HResult::device_lost);
    }
    EXPECT_EQ(stream.result(frame - 1)->wait().code, HResult::device_lost);
    EXPECT_EQ(stream.result(frame - 1)->lock_rect().status().code, HResult::device_lost);
    EXPECT_EQ(device.create_render_target(kTarget, Format::nv12).status().code, HResult::device_lost);
    EXPECT_EQ(device.finish().code, HResult::device_lost);
  }
}

TEST_F(Card, ExhaustedMemoryIsRefusedAndComesBack) {
  environment.set(card::kMemoryBytes, 5 << 19);
  Device device = open();
  const auto megabyte = [&] { return device.create_render_target({1024, 1024}, Format::l8); };
  SurfacePtr first = megabyte().value();
  const SurfacePtr second = megabyte().value();
  EXPECT_EQ(megabyte().status().code, HResult::out_of_video_memory);
  // Work that has not even started holds the memory.
  device.color_fill(first.get(), Rect{0, 0, 1, 1}, kBlack).check();
  first.reset();
  EXPECT_TRUE(megabyte().ok());
}

TEST_F(Card, APlanePastTheStorageRangeIsRefusedByName) {
  environment.set(card::kRangeBytes, 128 * 128);
  Device device = open();
  EXPECT_TRUE(device.create_render_target({128, 128}, Format::i444).ok());
  EXPECT_EQ(device.create_render_target({128, 129}, Format::i444).status().rule, "surface_too_large");
}

TEST_F(Card, ValidationReportsAMissingBarrier) {
  keep_drivers_loaded();
  std::string messages;
  vulkan::Engine engine("", [&](std::string_view message) { messages += message; });
  const vulkan::BufferPtr buffer = engine.make_storage(64);
  VkCommandBuffer commands = engine.scheduler.record(vulkan::Lane::compute, {}, buffer);
  engine.context.vk().vkCmdFillBuffer(commands, buffer->handle(), 0, 64, 1);
  EXPECT_EQ(messages, "");
  engine.context.vk().vkCmdFillBuffer(commands, buffer->handle(), 0, 64, 2);
  EXPECT_NE(messages.find("SYNC-HAZARD-WRITE-AFTER-WRITE"), std::string::npos) << messages;
}

}  // namespace
}  // namespace stretchd::gpu::test
