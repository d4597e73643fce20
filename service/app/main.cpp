#include "service/app/program.hpp"

int main(int argc, char** argv) { return stretchd::service::app::run_program(argc, argv); }
