// A mock of libcuda: the calls that Hyphen makes, with the rules that the driver documents.

#include <dlfcn.h>
#include <malloc.h>

#include <mutex>

#include "card.h"

namespace {

// Never destroyed: a test's threads may outlive the process's destructors.
Card &card = *new Card;
std::mutex mutex;
thread_local void *current;
int context_token, pool_token, stream_token;

struct Function {
    std::string name;
    const Kernel *kernel;
};

const bool configured = [] {
    const char *settings = std::getenv("MOCK_DRIVER");
    card.configure(settings ? settings : "");
    // Freed limbs are reused, since touching fresh pages costs more than most kernels.
    mallopt(M_MMAP_THRESHOLD, 32 << 20);
    mallopt(M_TRIM_THRESHOLD, 1 << 30);
    return true;
}();

} // namespace

#define REQUIRE(condition, result) \
    if (!(condition)) return card.refuse(result, #condition)
#define STARTED()                  \
    std::lock_guard guard(mutex);  \
    REQUIRE(card.started, NOT_INITIALIZED)
#define IN_CONTEXT() \
    STARTED();       \
    REQUIRE(current == &context_token, INVALID_CONTEXT)
#define ON_STREAM() \
    IN_CONTEXT();   \
    REQUIRE(stream == &stream_token, INVALID_HANDLE)

#pragma GCC visibility push(default)
extern "C" {

// Starts afresh. Returns the allocations, on the card or page-locked, that were never freed.
std::size_t mock_driver_configure(const char *settings) {
    std::lock_guard guard(mutex);
    card.drain();
    const std::size_t leaks = card.live.size() + card.pinned.size();
    card.live.clear(), card.pinned.clear(), card.allocated = 0;
    card.configure(settings);
    return leaks;
}

Result cuInit(unsigned flags) {
    std::lock_guard guard(mutex);
    REQUIRE(flags == 0, INVALID_VALUE);
    card.started = card.number("devices") > 0;
    return card.started ? SUCCESS : NO_DEVICE;
}

Result cuDriverGetVersion(int *version) { return *version = card.number("version"), SUCCESS; }

Result cuGetErrorString(Result, const char **text) { return *text = "see the log", SUCCESS; }

Result cuDeviceGetCount(int *count) {
    STARTED();
    return *count = card.number("devices"), SUCCESS;
}

Result cuDeviceGet(int *device, int ordinal) {
    STARTED();
    REQUIRE(ordinal == 0, INVALID_DEVICE);
    return *device = 0, SUCCESS;
}

Result cuDeviceGetName(char *name, int length, int) {
    return std::snprintf(name, length, "Mock GPU"), SUCCESS;
}

Result cuDeviceGetAttribute(int *value, int attribute, int) {
    enum { MAJOR = 75, MINOR = 76, POOLS = 115 };
    STARTED();
    REQUIRE(attribute == MAJOR || attribute == MINOR || attribute == POOLS, INVALID_VALUE);
    const int capability = card.number("capability"), pools = card.number("pools");
    *value = attribute == MAJOR ? capability / 10 : attribute == MINOR ? capability % 10 : pools;
    return SUCCESS;
}

Result cuDevicePrimaryCtxRetain(void **context, int) {
    STARTED();
    return *context = &context_token, SUCCESS;
}

Result cuDevicePrimaryCtxRelease_v2(int) { return current = nullptr, SUCCESS; }

Result cuCtxSetCurrent(void *context) { return current = context, SUCCESS; }

Result cuDeviceGetDefaultMemPool(void **pool, int) { return *pool = &pool_token, SUCCESS; }

Result cuMemPoolSetAttribute(void *pool, int attribute, void *) {
    enum { RELEASE_THRESHOLD = 4 };
    STARTED();
    REQUIRE(pool == &pool_token && attribute == RELEASE_THRESHOLD, INVALID_VALUE);
    return SUCCESS;
}

Result cuStreamCreate(void **stream, unsigned) {
    IN_CONTEXT();
    return *stream = &stream_token, SUCCESS;
}

Result cuStreamDestroy_v2(void *stream) {
    ON_STREAM();
    return SUCCESS;
}

Result cuStreamSynchronize(void *stream) {
    ON_STREAM();
    card.drain();
    card.note("wait\n");
    return card.fault;
}

Result cuMemGetInfo_v2(std::size_t *free, std::size_t *total) {
    IN_CONTEXT();
    *total = card.number("memory"), *free = *total - card.allocated;
    return SUCCESS;
}

Result cuMemAllocAsync(Address *address, std::size_t bytes, void *stream) {
    ON_STREAM();
    REQUIRE(bytes > 0, INVALID_VALUE);
    if (card.allocated + bytes > card.number("memory")) return OUT_OF_MEMORY;
    return *address = card.allocate(bytes), SUCCESS;
}

Result cuMemFreeAsync(Address address, void *stream) {
    ON_STREAM();
    REQUIRE(card.holds(address, 1) && address % (1ull << OFFSET_BITS) == 0, INVALID_VALUE);
    return card.free(address >> OFFSET_BITS), SUCCESS;
}

Result cuMemHostAlloc(char **start, std::size_t bytes, unsigned) {
    IN_CONTEXT();
    *start = static_cast<char *>(std::malloc(bytes));
    return card.pinned[*start] = bytes, SUCCESS;
}

Result cuMemFreeHost(char *start) {
    IN_CONTEXT();
    REQUIRE(card.pinned.erase(start), INVALID_VALUE);
    return std::free(start), SUCCESS;
}

// From pageable memory, the driver may wait for the stream, so the mock driver refuses it.
Result cuMemcpyHtoDAsync_v2(Address to, const char *from, std::size_t bytes, void *stream) {
    ON_STREAM();
    REQUIRE(card.holds(to, bytes) && card.is_pinned(from, bytes), INVALID_VALUE);
    card.queue.push_back([=] {
        const auto copy = [=](char *piece, auto at, auto size) { memcpy(piece, from + at, size); };
        if (card.is_pinned(from, bytes)) card.pieces(to, bytes, copy);
        else card.fault = card.refuse(ILLEGAL_ADDRESS, "copy from freed memory");
        card.note("upload %zu\n", bytes);
    });
    return SUCCESS;
}

Result cuMemcpyDtoHAsync_v2(char *to, Address from, std::size_t bytes, void *stream) {
    ON_STREAM();
    REQUIRE(card.holds(from, bytes), INVALID_VALUE);
    card.queue.push_back([=] {
        const auto copy = [=](char *piece, auto at, auto size) { memcpy(to + at, piece, size); };
        card.pieces(from, bytes, copy);
        card.note("download %zu\n", bytes);
    });
    return SUCCESS;
}

Result cuModuleLoadData(void **module, const char *path) {
    IN_CONTEXT();
    REQUIRE(*path && (*module = dlopen(path, RTLD_NOW)), INVALID_IMAGE);
    return SUCCESS;
}

Result cuModuleUnload(void *) {
    IN_CONTEXT();
    return SUCCESS;
}

Result cuModuleGetFunction(Function **function, void *module, const char *name) {
    IN_CONTEXT();
    const void *kernel = dlsym(module, (std::string("kernel_") + name).c_str());
    REQUIRE(kernel, NOT_FOUND);
    return *function = new Function{name, static_cast<const Kernel *>(kernel)}, SUCCESS;
}

Result cuLaunchKernel(Function *function, unsigned x, unsigned y, unsigned z, unsigned threads,
                      unsigned threads_y, unsigned threads_z, unsigned dynamic_shared, void *stream,
                      void **pointers, void **extra) {
    ON_STREAM();
    REQUIRE(x >= 1 && y >= 1 && z >= 1 && x < 1u << 31 && y <= 65535 && z <= 65535, INVALID_VALUE);
    REQUIRE(threads >= 1 && threads <= function->kernel->most_threads, INVALID_VALUE);
    // These are legal, but not modelled.
    REQUIRE(threads_y == 1 && threads_z == 1 && dynamic_shared == 0 && !pointers, INVALID_VALUE);
    REQUIRE(extra && extra[0] == (void *)1 && extra[2] == (void *)2 && !extra[4], INVALID_VALUE);
    const std::size_t bytes = *static_cast<std::size_t *>(extra[3]);
    REQUIRE(bytes == function->kernel->argument_bytes && bytes <= 4096, INVALID_VALUE);
    std::vector<Address> arguments((bytes + 7) / 8);
    std::memcpy(arguments.data(), extra[1], bytes);
    card.queue.push_back(
        [=] { card.run(function->name, *function->kernel, {x, y, z}, threads, arguments); });
    return SUCCESS;
}
}
