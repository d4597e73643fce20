#pragma once

namespace stretchd::test {

/// A port that is free for TCP and UDP, and stays this process's: no other test and no outgoing connection gets it.
[[nodiscard]] int reserve_port();

}  // namespace stretchd::test
