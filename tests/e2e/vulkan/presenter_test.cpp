// The pipeline's Vulkan presenter alone, with synthetic frames.

#include <gtest/gtest.h>
#include <malloc.h>

#include <cstring>

#include "pipeline/core/frame_pool.hpp"
#include "pipeline/render/failover_presenter.hpp"
#include "tests/gpu/test_device.hpp"
#include "tests/gpu/vulkan/drivers.hpp"

namespace stretchd::pipeline {
namespace {

namespace card = gpu::test::card;

constexpr gpu::Size kSmall{32, 16};
constexpr gpu::Size kTarget{16, 16};

class VulkanPresenting : public testing::Test {
 protected:
  VulkanPresenting() { environment.use_drivers(gpu::test::card_manifest()); }

  void open(bool validate = true) {
    const gpu::DeviceOptions options{.profile = gpu::Profile::video, .backend = gpu::BackendChoice::vulkan};
    presenter.emplace(gpu::Device(validate ? gpu::test::validated(options) : options),
                      render::PresenterOptions{.targets = std::vector<render::TargetStyle>(outputs)}, warnings);
    submitted = received = 0;
  }

  static int luma_of(int frame) { return 20 + frame % 200; }

  /// Submits the next frame, flat and twice as wide as high, and checks whatever comes back.
  void submit(gpu::Size size = kSmall) {
    const std::shared_ptr<AVFrame> source = sources_.take(size, AV_PIX_FMT_YUV420P);
    for (int plane = 0; plane < 3; ++plane) {
      const int rows = plane == 0 ? size.height : size.height / 2;
      std::memset(source->data[plane], plane == 0 ? luma_of(submitted) : 128, source->linesize[plane] * rows);
    }
    render::Batch batch;
    for (int output = 0; output < outputs; ++output) {
      batch.push_back({.source = source, .target = targets_.take(kTarget, AV_PIX_FMT_YUV420P)});
    }
    ++submitted;
    presenter->submit(std::move(batch));
    receive();
  }

  void receive() {
    for (; const std::optional<render::Batch> batch = presenter->receive(); ++received) {
      for (const render::Draw& draw : *batch) {
        ASSERT_EQ(draw.placement.dest, (gpu::Rect{0, 4, 16, 12}));
        ASSERT_EQ(draw.target->data[0][0], 16) << "the bar of frame " << received;
        ASSERT_EQ(draw.target->data[0][8 * draw.target->linesize[0]], luma_of(received)) << "frame " << received;
      }
    }
  }

  void finish() {
    presenter->flush();
    receive();
    EXPECT_EQ(received, submitted);
  }

  gpu::test::Environment environment;
  Warnings warnings;
  std::optional<render::FailoverPresenter> presenter;
  int outputs = 3;
  int submitted = 0;
  int received = 0;

 private:
  FramePool sources_;
  FramePool targets_;
};

TEST_F(VulkanPresenting, TwoFramesStayInFlightAndOneUploadServesEveryOutput) {
  open();
  for (int n = 0; n < 4; ++n) submit();
  const int copies = gpu::test::card_counts().copy_engine_submissions;
  submit();
  EXPECT_EQ(gpu::test::card_counts().copy_engine_submissions - copies, 1 + outputs) << "one upload, then downloads";
  EXPECT_EQ(received, submitted - 2);
  finish();
  EXPECT_EQ(presenter->backend_name(), "vulkan/Simulated card");
  EXPECT_TRUE(warnings.list().empty());
}

TEST_F(VulkanPresenting, TheSourceMayChangeSizeWithFramesInFlight) {
  open();
  for (const int height : {16, 16, 40, 8, 8, 8, 8, 40}) submit({2 * height, height});
  finish();
  EXPECT_FALSE(presenter->backend_name().starts_with("cpu/"));
}

TEST_F(VulkanPresenting, NoFrameIsLostWhenTheDeviceIsLostAtAnyPoint) {
  // A frame takes seven submissions, so these fall before the first frame, on each kind of work, and in the last.
  for (const int submissions : {0, 28, 29, 30, 31, 42}) {
    environment.set(card::kLostAfter, submissions);
    open();
    for (int n = 0; n < 6; ++n) submit();
    finish();
    EXPECT_TRUE(presenter->backend_name().starts_with("cpu/")) << submissions;
  }
  EXPECT_EQ(warnings.list().at(0),
            "vulkan/Simulated card stopped after 0 frames. The Vulkan device was lost. The CPU drew the rest.");
}

TEST_F(VulkanPresenting, AFrameThatExhaustsDeviceMemoryMovesTheJobToTheCpu) {
  environment.set(card::kMemoryBytes, 1 << 20);
  open();
  for (int n = 0; n < 5; ++n) submit();
  submit({2048, 1024});
  submit();
  finish();
  EXPECT_EQ(warnings.list(), std::vector<std::string>{"vulkan/Simulated card stopped after 3 frames. The Vulkan device "
                                                      "has run out of memory. The CPU drew the rest."});
}

TEST_F(VulkanPresenting, MemoryIsFlatOver5000Frames) {
  // llvmpipe takes device memory from the heap too, so this counts both. The validation layer keeps a history.
  const auto heap_bytes = [] { return static_cast<std::int64_t>(mallinfo2().uordblks + mallinfo2().hblkhd); };
  if (heap_bytes() == 0) GTEST_SKIP() << "This allocator keeps no count";
  environment.use_drivers(gpu::test::llvmpipe_manifest());
  outputs = 1;
  open(false);
  for (int n = 0; n < 100; ++n) submit();
  finish();
  const std::int64_t before = heap_bytes();
  for (int n = 0; n < 5000 && !HasFailure(); ++n) submit();
  finish();
  // How many staging and command buffers there are depends on how far the driver's thread has ever lagged.
  EXPECT_LT(heap_bytes() - before, 5000 * 64);
}

}  // namespace
}  // namespace stretchd::pipeline
