#include "pipeline/storage/staged_file.hpp"

#include <algorithm>
#include <utility>

#include "pipeline/core/errors.hpp"

namespace stretchd::pipeline::storage {
namespace {

class WriteThrough final : public StagedFile {
 public:
  explicit WriteThrough(std::unique_ptr<ByteStream> stream) : stream_(std::move(stream)) {}

  void write(std::span<const Bytes> pieces) override { stream_->write(pieces); }
  void finish() override {
    if (!std::exchange(finished_, true)) stream_->finish();
  }
  void commit() override { finish(); }
  void revert() noexcept override {}
  [[nodiscard]] bool taken_over() const override { return false; }

 private:
  std::unique_ptr<ByteStream> stream_;
  bool finished_ = false;
};

}  // namespace

std::unique_ptr<StagedFile> write_through(std::unique_ptr<ByteStream> stream) {
  return std::make_unique<WriteThrough>(std::move(stream));
}

void commit_all(std::span<const StagedOutput> outputs) {
  try {
    for (const StagedOutput& output : outputs) with_pointer(output.pointer, [&] { output.file->commit(); });
  } catch (...) {
    // A process that has taken over decides what becomes of the outputs, and may have reported them as done.
    if (std::ranges::any_of(outputs, [](const StagedOutput& output) { return output.file->taken_over(); })) throw;
    // In reverse, so that a master playlist never names a playlist that is gone.
    for (auto output = outputs.rbegin(); output != outputs.rend(); ++output) output->file->revert();
    throw;
  }
}

}  // namespace stretchd::pipeline::storage
