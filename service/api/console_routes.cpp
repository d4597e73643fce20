#include "service/api/embedded_files.hpp"
#include "service/api/routes.hpp"

namespace stretchd::service::api {
namespace {

/// The Content-Security-Policy forbids inline code and other origins. It allows no Trusted Types policy either, so no
/// string can be turned into markup.
constexpr const char* kPolicy =
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; media-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; "
    "trusted-types 'none'";

/// The content type of a console file. Null for a type of file that the page does not load.
const char* asset_type(std::string_view name) {
  if (name.ends_with(".js")) return "text/javascript; charset=utf-8";
  if (name.ends_with(".css")) return "text/css; charset=utf-8";
  if (name.ends_with(".svg")) return "image/svg+xml";
  return nullptr;
}

http::Action send(const std::string& name, const char* type) {
  const std::string_view bytes = embedded_file("web/" + name);
  if (bytes.empty() || type == nullptr) throw Error(kRouteNotFound, "The console has no such file. It starts at /.");
  return {.lane = http::Lane::network, .respond = [bytes, type](const http::Request&) {
            return http::Response{.headers = {{"Content-Type", type},
                                              {"Content-Security-Policy", kPolicy},
                                              {"Referrer-Policy", "same-origin"},
                                              {"Cache-Control", "no-cache"}},
                                  .body = std::string(bytes)};
          }};
}

}  // namespace

// These routes are public: the page contains no data, and it must load before it can ask for the token.
void add_console_routes(std::vector<Route>& routes) {
  const auto page = [](const std::string&) { return send("index.html", "text/html; charset=utf-8"); };
  const auto asset = [](const std::string& name) { return send(name, asset_type(name)); };
  routes.push_back({.method = "GET", .pattern = "/", .make_action = page, .is_public = true});
  routes.push_back({.method = "GET", .pattern = "/console/{path}", .make_action = asset, .is_public = true});
}

}  // namespace stretchd::service::api
