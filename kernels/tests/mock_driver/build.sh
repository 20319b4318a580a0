#!/bin/sh
# Builds the mocks of libcuda and libnvrtc in the folder $1, for use in LD_LIBRARY_PATH.
set -eu

mkdir -p "$1"
folder=$(cd "$1" && pwd)
cd "$(dirname "$0")"
compile="${CXX:-c++} -std=c++17 -O2 -Wall -shared -fPIC -fvisibility=hidden -pthread"

# Each file appears whole, since several tests may build at once.
library() {
    name=$1
    shift
    $compile -O1 -Wl,-soname,"$name" -o "$folder/$$" "$@" -ldl
    mv "$folder/$$" "$folder/$name"
}
for header in abi.h device.h fibers.h; do
    cp "$header" "$folder/$$" && mv "$folder/$$" "$folder/$header"
done
library libnvrtc.so.12 nvrtc.cpp -DFOLDER="\"$folder\"" -DCOMPILE="\"$compile\""
library libcuda.so.1 driver.cpp
library stub.so stub.cpp -fvisibility=default
# The names that cudarc asks for, in the mock's own tests.
library libnvrtc.so -Wl,--no-as-needed "$folder/libnvrtc.so.12"
library libcuda.so -Wl,--no-as-needed "$folder/libcuda.so.1"
