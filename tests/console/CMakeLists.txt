# One test a file, each with a Chromium of its own. scripts/test installs that, Node.js and the packages they need.
stretchd_node_tests(Console console)
