/// Leaks inside Debian 12's libraries, which no caller can free. x265 3.5 leaks its parameters, about 1 KiB for each
/// encoder. libcurl 7.88 leaks its list of cookie files, 17 bytes, whenever a handle is reset for another request.
extern "C" const char* __lsan_default_suppressions() { return "leak:libx265.so\nleak:libcurl.so\n"; }
