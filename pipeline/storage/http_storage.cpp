#include "pipeline/storage/http_storage.hpp"

#include <utility>

#include "pipeline/storage/http_stream.hpp"
#include "pipeline/storage/location.hpp"

namespace stretchd::pipeline::storage {
namespace {

class HttpStorage final : public Storage {
 public:
  explicit HttpStorage(Access access) : access_(std::move(access)) {}

  [[nodiscard]] bool can_reread() const override { return true; }

  [[nodiscard]] std::unique_ptr<ByteStream> read(const std::string& url, const ReadOptions& options,
                                                 std::stop_token stop) const override {
    return read_http(allowed_http_url(url, access_), access_, std::move(stop), options.offset);
  }

  [[nodiscard]] std::unique_ptr<StagedFile> stage(const std::string& url, const StageOptions& /*options*/,
                                                  std::stop_token stop) const override {
    return write_through(record(url, {}, std::move(stop)));
  }

  [[nodiscard]] std::unique_ptr<ByteStream> record(const std::string& url, RecordOptions /*options*/,
                                                   std::stop_token stop) const override {
    return write_http(allowed_http_url(url, access_), std::move(stop));
  }

 private:
  Access access_;
};

}  // namespace

std::unique_ptr<Storage> http_storage(const Access& access) { return std::make_unique<HttpStorage>(access); }

}  // namespace stretchd::pipeline::storage
