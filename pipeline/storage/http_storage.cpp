#include "pipeline/storage/http_storage.hpp"

#include <utility>

#include "pipeline/storage/content_type.hpp"
#include "pipeline/storage/http_download.hpp"
#include "pipeline/storage/http_upload.hpp"
#include "pipeline/storage/location.hpp"

namespace stretchd::pipeline::storage {
namespace {

class HttpStorage final : public Storage {
 public:
  explicit HttpStorage(Access access) : access_(std::move(access)) {}

  [[nodiscard]] bool can_reread() const override { return true; }
  [[nodiscard]] bool withholds_outputs() const override { return true; }

  [[nodiscard]] std::unique_ptr<ByteStream> read(const std::string& url, const ReadOptions& options,
                                                 std::stop_token stop) const override {
    return download(allowed_http_url(url, access_), access_, options, stop);
  }

  [[nodiscard]] std::unique_ptr<StagedFile> stage(const std::string& url, const StageOptions& options,
                                                  std::stop_token stop) const override {
    const Location location = allowed_http_url(url, access_);
    std::string type =
        options.format.empty() ? content_type_of_path(location.path) : content_type_of_format(options.format);
    return spooled_upload(location, std::move(type), access_, std::move(stop));
  }

  [[nodiscard]] std::unique_ptr<ByteStream> record(const std::string& url, RecordOptions /*options*/,
                                                   std::stop_token stop) const override {
    return streamed_upload(allowed_http_url(url, access_), std::move(stop));
  }

 private:
  Access access_;
};

}  // namespace

std::unique_ptr<Storage> http_storage(const Access& access) { return std::make_unique<HttpStorage>(access); }

}  // namespace stretchd::pipeline::storage
