# The API as other people's tools see it. scripts/test installs Node.js and the packages that these tests need.
stretchd_node_tests(Clients clients)
