// CUDA's device side on the host. It is included ahead of the kernels' unchanged source, and checks
// every access to global memory, shared memory and the arguments' arrays.

#pragma once

#include <cstring>
#include <vector>

#include "abi.h"
#include "fibers.h"

namespace mock {

constexpr unsigned MOST_THREADS = 1024;

// Remembers which lines a block has read, as an ample cache of its own would.
struct Loads {
    static constexpr unsigned LOG_PLACES = 18;
    struct Place {
        std::size_t line, block;
    };
    std::vector<Place> places = std::vector<Place>(1 << LOG_PLACES);
    std::size_t block = 0, lines = 0;

    [[gnu::noinline]] void note(std::size_t line) {
        std::size_t at = line * 0x9e3779b97f4a7c15 >> (64 - LOG_PLACES);
        while (places[at].block == block && places[at].line != line) at = (at + 1) % places.size();
        lines += places[at].block != block;
        places[at] = {line, block};
    }
};

struct Block {
    Loads *loads; // Null unless they are counted.
    Work *work;
    Allocation *allocations;
    void (*kernel)(const void *);
    Dim grid, index, thread;
    std::size_t products;
    unsigned turn;     // The running thread's place in the order.
    unsigned arrived;  // Threads that wait at the barrier.
    unsigned finished; // Threads that have returned.
    int barrier_line;
    Fiber host, fibers[MOST_THREADS];
};

// Marked constant, so that a kernel looks the address up once and not at every access.
[[gnu::const, gnu::noinline]] static Block &block() {
    static thread_local Block running;
    return running;
}

[[noreturn, gnu::cold, gnu::noinline]] static void fail(const char *fault) {
    block().work->fault = fault;
    mock_driver_switch(&block().fibers[block().turn], &block().host);
    __builtin_trap();
}

[[gnu::noinline]] static void touch(Allocation &memory, Mark &mark) {
    mark = Mark::Touched;
    if (!memory.reached) block().work->reached.push_back(&memory - block().allocations);
    memory.reached = true;
}

static void run_thread();

// Gives the next thread its turn, in a new fiber if it has not begun.
static void hand_over(Block &b, bool begun) {
    Fiber &from = b.fibers[b.turn];
    b.turn = b.turn + 1 == b.work->threads ? 0 : b.turn + 1;
    b.thread.x = b.work->order[b.turn];
    if (!begun) b.fibers[b.turn].start(b.work->stacks + b.turn * STACK_BYTES, run_thread);
    if (&from != &b.fibers[b.turn]) mock_driver_switch(&from, &b.fibers[b.turn]);
}

[[gnu::noinline]] static void barrier(int line, unsigned &passed) {
    Block &b = block();
    if (b.finished > 0 || (b.arrived > 0 && line != b.barrier_line)) fail("divergent barrier");
    b.barrier_line = line;
    if (++b.arrived == b.work->threads) b.arrived = 0, passed++;
    hand_over(b, passed > 0);
}

static thread_local unsigned barriers_passed;

// Until a thread meets a barrier, the threads run one after another in the same fiber.
static void run_thread() {
    Block &b = block();
    for (;;) {
        b.kernel(b.work->arguments);
        if (b.arrived > 0) fail("divergent barrier");
        if (++b.finished == b.work->threads) mock_driver_switch(&b.fibers[b.turn], &b.host);
        if (barriers_passed > 0) hand_over(b, true);
        b.thread.x = b.work->order[++b.turn];
    }
}

static void run(Work &work, void (*kernel)(const void *)) {
    Block &b = block();
    b.work = &work, b.allocations = work.allocations, b.kernel = kernel;
    b.grid = work.grid, b.products = 0;
    b.loads = work.counts_loads ? new Loads : nullptr;
    const std::size_t count = std::size_t(b.grid.x) * b.grid.y * b.grid.z;
    for (std::size_t next = work.first; next < work.end && !work.fault; next++) {
        const std::size_t at = work.backwards ? count - 1 - next : next, plane = at / b.grid.x;
        b.index = {unsigned(at % b.grid.x), unsigned(plane % b.grid.y), unsigned(plane / b.grid.y)};
        b.thread = {work.order[0], 0, 0};
        b.turn = b.arrived = b.finished = barriers_passed = 0;
        if (b.loads) b.loads->block++;
        b.fibers[0].start(work.stacks, run_thread);
        mock_driver_switch(&b.host, &b.fibers[0]);
    }
    work.products = b.products, work.loaded_lines = b.loads ? b.loads->lines : 0;
    delete b.loads;
}

} // namespace mock

#define threadIdx (mock::block().thread)
#define blockIdx (mock::block().index)
#define gridDim (mock::block().grid)
#define __shared__ static thread_local
#define __syncthreads() mock::barrier(__LINE__, mock::barriers_passed)
#define DEVICE inline __attribute__((always_inline))
#define UNROLL _Pragma("GCC unroll 32")
#define ROLLED
#define EXPECT(condition) ((condition) ? void() : mock::fail("expected " #condition))

#define KERNEL(name, Arguments, blocks)                                               \
    static void body_##name(const Arguments &args);                                   \
    extern "C" __attribute__((visibility("default"))) const Kernel kernel_##name = {  \
        sizeof(Arguments), THREADS, [](Work &work) {                                  \
            mock::run(work, [](const void *args) {                                       \
                body_##name(*static_cast<const Arguments *>(args));                   \
            });                                                                       \
        }};                                                                           \
    static void body_##name(const Arguments &args)

template <class T> struct Global {
    std::size_t address;

    DEVICE T *find(unsigned index, Mark *Allocation::*marks) const {
        Allocation &memory = mock::block().allocations[(address >> OFFSET_BITS) % ALLOCATIONS];
        const std::size_t start = address % (1ull << OFFSET_BITS), at = start + index * sizeof(T);
        if (at + sizeof(T) > memory.bytes) mock::fail("global access out of bounds");
        if (start % alignof(T) != 0) mock::fail("misaligned access");
        // Storing every time would bounce the mark between the host's cores.
        Mark &mark = (memory.*marks)[at / LINE];
        if (mark == Mark::Clear) mock::touch(memory, mark);
        return reinterpret_cast<T *>(memory.host + spread(at));
    }
    DEVICE T operator[](unsigned index) const {
        if (mock::block().loads) mock::block().loads->note((address + index * sizeof(T)) / LINE);
        return *find(index, &Allocation::read);
    }
    DEVICE void store(unsigned index, T value) const { *find(index, &Allocation::written) = value; }
    DEVICE Global operator+(unsigned count) const { return {address + count * sizeof(T)}; }
    DEVICE explicit operator bool() const { return address != 0; }
    template <class U> DEVICE Global<U> as() const { return {address}; }
};

template <class T, unsigned LENGTH> struct Array {
    static_assert(sizeof(T) * LENGTH <= 48 * 1024, "a block has 48 KiB of static shared memory");
    T items[LENGTH];

    static DEVICE unsigned checked(unsigned index) {
        if (index >= LENGTH) mock::fail("array index out of bounds");
        return index;
    }
    DEVICE T &operator[](unsigned index) { return items[checked(index)]; }
    DEVICE const T &operator[](unsigned index) const { return items[checked(index)]; }
};

DEVICE unsigned __int128 wide_product(unsigned long long a, unsigned long long b) {
    mock::block().products++;
    return (unsigned __int128)a * b;
}

DEVICE unsigned long long __umul64hi(unsigned long long a, unsigned long long b) {
    return wide_product(a, b) >> 64;
}

DEVICE unsigned __brev(unsigned x) {
    x = (x & 0x55555555) << 1 | (x >> 1 & 0x55555555);
    x = (x & 0x33333333) << 2 | (x >> 2 & 0x33333333);
    return __builtin_bswap32((x & 0x0f0f0f0f) << 4 | (x >> 4 & 0x0f0f0f0f));
}
