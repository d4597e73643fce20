#include "pipeline/package/paced_muxer.hpp"

#include <algorithm>
#include <utility>

#include "pipeline/core/read_observer.hpp"
#include "pipeline/storage/retry.hpp"

namespace stretchd::pipeline::package {
namespace {

constexpr Nanoseconds kMaxInterleaveWait = 10 * kSecond;
/// A job that has fallen behind makes up for this much at most, since a longer burst could overrun the receiver.
constexpr std::chrono::seconds kMaxCatchUp{1};

}  // namespace

PacedMuxer::PacedMuxer(const plan::OutputPlan& output, const std::shared_ptr<storage::ByteStream>& stream,
                       const Metadata& metadata, RunContext& context)
    : context_(context),
      muxer_(output, stream, metadata, context),
      interleaver_(kMaxInterleaveWait, Interleaver::Order::decoding) {}

int PacedMuxer::add_stream(codec::OutputStream description) {
  interleaver_.add_stream();
  return muxer_.add_stream(std::move(description));
}

void PacedMuxer::write(int stream, PacketPtr packet) {
  interleaver_.push(stream, std::move(packet));
  send_interleaved();
}

void PacedMuxer::finish() {
  interleaver_.finish();
  send_interleaved();
  // The stream notifies it while it waits for the receiver to drain.
  const ReadObserver observer([this] { context_.progress.heartbeat(); });
  muxer_.finish();
}

void PacedMuxer::send_interleaved() {
  while (PacketPtr packet = interleaver_.pop()) {
    if (packet->dts > latest_dts_) await_turn(packet->dts);
    const int stream = packet->stream_index;
    muxer_.write_in_order(stream, std::move(packet));
  }
}

void PacedMuxer::await_turn(Nanoseconds dts) {
  latest_dts_ = dts;
  const std::chrono::nanoseconds time(dts);
  const auto zero_if_due_now = std::chrono::steady_clock::now() - time;
  time_zero_ = std::max(time_zero_.value_or(zero_if_due_now), zero_if_due_now - kMaxCatchUp);
  storage::wait_until(*time_zero_ + time, context_.stop, [this] { context_.progress.heartbeat(); });
}

}  // namespace stretchd::pipeline::package
