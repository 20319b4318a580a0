#!/bin/sh
# Builds the mocks of libcuda and libnvrtc in the folder $1, for use in LD_LIBRARY_PATH.
set -eu

mkdir -p "$1"
folder=$(cd "$1" && pwd)
cd "$(dirname "$0")"
compile="${CXX:-c++} -std=c++17 -O2 -Wall -shared -fPIC -fvisibility=hidden -pthread"

# Each file appears whole, since several tests may build at once.
for header in abi.h device.h fibers.h; do
    cp "$header" "$folder/$$" && mv "$folder/$$" "$folder/$header"
done
$compile nvrtc.cpp -DFOLDER="\"$folder\"" -DCOMPILE="\"$compile\"" \
    -Wl,-soname,libnvrtc.so -o "$folder/$$"
mv "$folder/$$" "$folder/libnvrtc.so"
$compile driver.cpp -ldl -Wl,-soname,libcuda.so -o "$folder/$$"
mv "$folder/$$" "$folder/libcuda.so"
