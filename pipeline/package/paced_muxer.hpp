#pragma once

#include <chrono>
#include <memory>
#include <optional>

#include "pipeline/package/interleaver.hpp"
#include "pipeline/package/muxer.hpp"

namespace stretchd::pipeline::package {

/// Muxes each packet when its decoding time is due, for a file job whose receiver plays what it gets. `write` and
/// `finish` block until then.
class PacedMuxer final : public Packager {
 public:
  PacedMuxer(const plan::OutputPlan& output, const std::shared_ptr<storage::ByteStream>& stream,
             const Metadata& metadata, RunContext& context);

  int add_stream(codec::OutputStream description) override;
  void begin() override { muxer_.begin(); }
  void write(int stream, PacketPtr packet) override;
  void finish() override;

  [[nodiscard]] std::int64_t bytes() const override { return muxer_.bytes(); }
  [[nodiscard]] std::int64_t video_frames() const override { return muxer_.video_frames(); }

 private:
  void send_interleaved();
  void await_turn(Nanoseconds dts);

  RunContext& context_;
  Muxer muxer_;
  /// The packets are interleaved before they wait. libav would hold them back afterwards, and send them in bursts.
  Interleaver interleaver_;
  std::optional<std::chrono::steady_clock::time_point> time_zero_;
  Nanoseconds latest_dts_ = -kForever;
};

}  // namespace stretchd::pipeline::package
