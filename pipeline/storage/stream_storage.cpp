#include "pipeline/storage/stream_storage.hpp"

#include <utility>

#include "pipeline/storage/file_stream.hpp"
#include "pipeline/storage/location.hpp"

namespace stretchd::pipeline::storage {
namespace {

class StreamStorage final : public Storage {
 public:
  explicit StreamStorage(Access access) : access_(std::move(access)) {}

  [[nodiscard]] bool can_reread() const override { return false; }

  [[nodiscard]] std::unique_ptr<ByteStream> read(const std::string& url, const ReadOptions& options,
                                                 std::stop_token stop) const override {
    const Location location = allowed_location(url, access_);
    if (location.kind == Location::Kind::standard_stream) return read_standard_input(std::move(stop));
    if (location.kind == Location::Kind::path) return read_file(access_, location.path, std::move(stop));
    return open_protocol(location, Direction::read, options.connection, stop);
  }

  [[nodiscard]] std::unique_ptr<StagedFile> stage(const std::string& url, const StageOptions& /*options*/,
                                                  std::stop_token stop) const override {
    return write_through(write(url, {.patience = Patience::full}, std::move(stop)));
  }

  [[nodiscard]] std::unique_ptr<ByteStream> record(const std::string& url, RecordOptions /*options*/,
                                                   std::stop_token stop) const override {
    return write(url, {.live = true}, std::move(stop));
  }

 private:
  [[nodiscard]] std::unique_ptr<ByteStream> write(const std::string& url, ConnectionOptions connection,
                                                  std::stop_token stop) const {
    const Location location = allowed_location(url, access_);
    if (location.kind == Location::Kind::standard_stream) return write_standard_output(std::move(stop));
    if (location.kind == Location::Kind::path) return write_pipe_or_device(location.path, std::move(stop));
    return open_protocol(location, Direction::write, connection, stop);
  }

  Access access_;
};

}  // namespace

std::unique_ptr<Storage> stream_storage(const Access& access) { return std::make_unique<StreamStorage>(access); }

}  // namespace stretchd::pipeline::storage
