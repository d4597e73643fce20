#!/usr/bin/env bash
# Installs the library outside the checkout and builds the example against it, with CMake and with pkg-config.
set -euo pipefail
source_dir=$1 build_dir=$2 compiler=$3
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT

cmake --install "$build_dir" --component library --prefix "$work/installed"
mv "$work/installed" "$work/prefix"
cp -r "$source_dir/gpu/example" "$work/example"
cd "$work"

if grep -rIlF -e "$source_dir/" -e libav -e boost -e Boost prefix; then
  echo "These installed files name the checkout, FFmpeg or Boost."
  exit 1
fi

cmake -S example -B by-cmake -DCMAKE_PREFIX_PATH="$work/prefix" -DCMAKE_CXX_COMPILER="$compiler"
cmake --build by-cmake
read -ra flags < <(pkg-config --cflags --libs "$(find prefix -name stretchd.pc)")
"$compiler" -std=c++20 -Wall -Wextra -Werror -Wno-missing-field-initializers example/letterbox_nv12.cpp "${flags[@]}" -o by-pkg-config

for program in by-cmake/letterbox_nv12 ./by-pkg-config; do
  # 4:3 at 720 rows is 960 wide, which leaves 160 on each side.
  diff <("$program") - <<<"picture 160,0 to 1120,720; bar 0, centre 255"
  if ldd "$program" | grep -E 'libav|boost|vulkan'; then exit 1; fi
done
