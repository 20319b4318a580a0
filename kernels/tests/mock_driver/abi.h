// What the mock driver and a module of kernels, compiled for the host, share.

#pragma once

#include <cstddef>
#include <vector>

// A card address is the number of an allocation, then an offset. It means nothing to the host, and
// no index of 32 bits can carry it into another allocation.
constexpr unsigned OFFSET_BITS = 40;
constexpr std::size_t ALLOCATIONS = 1 << 20;

// Traffic is counted in cache lines, each at most once in a launch for each direction.
constexpr std::size_t LINE = 128;
enum class Mark : unsigned char { Clear, Touched };

// A thread's words lie a power of two apart, which would put them all in one set of the host's
// cache. So the host leaves a gap after each stretch of an allocation.
constexpr std::size_t STRETCH = 2048;
constexpr std::size_t spread(std::size_t offset) {
    return offset + (offset / STRETCH + offset / (64 * STRETCH)) * 64;
}

struct Allocation {
    char *host;
    std::size_t bytes; // Zero unless the stream has reached the allocation and not yet the free.
    Mark *read, *written;
    bool reached; // By the running launch.
};

struct Dim {
    unsigned x, y, z;
};

// Some of one launch's blocks, for one thread of the host to run.
struct Work {
    Allocation *allocations;
    const void *arguments;
    Dim grid;
    unsigned threads;
    const unsigned *order;   // Of a block's threads, between two barriers.
    std::size_t first, end;  // Of the blocks.
    bool backwards;
    char *stacks; // STACK_BYTES for each thread.
    bool counts_loads;

    std::size_t products = 0;     // Of 64 by 64 bits, of which the high half is needed.
    std::size_t loaded_lines = 0; // Each once for each block that reads it.
    std::vector<std::size_t> reached = {}; // The numbers of allocations, some more than once.
    const char *fault = nullptr;
};

// The odd part spreads the tops of the stacks over the cache.
constexpr std::size_t STACK_BYTES = 32 * 1024 + 320;

struct Kernel {
    std::size_t argument_bytes;
    unsigned most_threads;
    void (*run)(Work &);
};
