/// These libraries are not instrumented, so ThreadSanitizer sees them allocate and free, but not the atomic reference
/// counts that order it. The price is that a true race with one side in them goes unreported too.
extern "C" const char* __tsan_default_suppressions() {
  return "race:libavutil.so\nrace:libavcodec.so\nrace:libsrt\ndeadlock:libsrt\n";
}
