// A mock of libcuda: the calls that Hyphen makes, with the rules that the driver documents.

#include <dlfcn.h>
#include <malloc.h>

#include <mutex>
#include <utility>

#include "launch.h"

namespace {

// A card's primary context.
struct Context {
    int card;
    Pool *default_pool;
    Result fault = SUCCESS; // It sticks, as on a real card.
};

struct Function {
    std::string name;
    const Kernel *kernel;
};

struct PoolProperties {
    int allocation_type, handle_types, location_type, card;
};

std::mutex mutex;
std::map<int, Context> &contexts = *new std::map<int, Context>;
std::list<Stream> &streams = *new std::list<Stream>;
std::size_t events;
thread_local std::vector<Context *> current;

Context &context_of(int card) {
    if (!contexts.count(card)) contexts[card] = {card, &memory.pools.emplace_back(Pool{card})};
    return contexts[card];
}

const bool configured = [] {
    const char *settings = std::getenv("MOCK_DRIVER");
    machine.configure(settings ? settings : "");
    // Freed limbs are reused, since touching fresh pages costs more than most kernels.
    mallopt(M_MMAP_THRESHOLD, 32 << 20);
    mallopt(M_TRIM_THRESHOLD, 1 << 30);
    return true;
}();

} // namespace

#define REQUIRE(condition, result) \
    if (!(condition)) return machine.refuse(result, #condition)
#define STARTED()                  \
    std::lock_guard guard(mutex);  \
    REQUIRE(machine.started, NOT_INITIALIZED)
#define IN_CONTEXT()                               \
    STARTED();                                     \
    REQUIRE(!current.empty(), INVALID_CONTEXT);    \
    [[maybe_unused]] Context &context = *current.back()
#define ON_STREAM() \
    IN_CONTEXT();   \
    REQUIRE(stream && stream->card == context.card, INVALID_HANDLE)
// Work on an allocation must be on its card, and ordered after whatever made and filled it.
#define REACHES(live)                                                \
    REQUIRE(live && live->pool->card == stream->card, INVALID_VALUE); \
    REQUIRE(stream->follows(live->ready), INVALID_VALUE)

#pragma GCC visibility push(default)
extern "C" {

// Starts afresh. Returns the allocations, page-locked buffers and events that were never freed.
std::size_t mock_driver_configure(const char *settings) {
    std::lock_guard guard(mutex);
    for (Stream &stream : streams) stream.drain();
    const std::size_t leaks = memory.live.size() + memory.pinned.size() + events;
    memory.live.clear(), memory.pinned.clear(), memory.pools.clear();
    contexts.clear(), streams.clear(), current.clear(), events = 0;
    machine.configure(settings);
    return leaks;
}

// Changes some settings of a running machine. Returns the bytes that pools hold on the first card.
std::size_t mock_driver_set(const char *settings) {
    std::lock_guard guard(mutex);
    machine.set(settings);
    return memory.reserved(0);
}

Result cuInit(unsigned flags) {
    std::lock_guard guard(mutex);
    REQUIRE(flags == 0, INVALID_VALUE);
    machine.started = machine.number("devices") > 0;
    return machine.started ? SUCCESS : NO_DEVICE;
}

Result cuDriverGetVersion(int *version) {
    std::lock_guard guard(mutex);
    return *version = machine.number("version"), SUCCESS;
}

Result cuGetErrorName(Result result, const char **name) {
    *name = result == ILLEGAL_ADDRESS ? "CUDA_ERROR_ILLEGAL_ADDRESS" : nullptr;
    return *name ? SUCCESS : INVALID_VALUE;
}

Result cuDeviceGetCount(int *count) {
    STARTED();
    return *count = machine.number("devices"), SUCCESS;
}

Result cuDeviceGet(int *device, int ordinal) {
    STARTED();
    REQUIRE(std::size_t(ordinal) < machine.number("devices"), INVALID_DEVICE);
    return *device = ordinal, SUCCESS;
}

Result cuDeviceGetName(char *name, int length, int) {
    return std::snprintf(name, length, "Mock GPU"), SUCCESS;
}

Result cuDeviceTotalMem_v2(std::size_t *bytes, int) {
    STARTED();
    return *bytes = machine.number("memory"), SUCCESS;
}

Result cuDeviceGetAttribute(int *value, int attribute, int) {
    enum { MAJOR = 75, MINOR = 76, POOLS = 115 };
    STARTED();
    REQUIRE(attribute == MAJOR || attribute == MINOR || attribute == POOLS, INVALID_VALUE);
    const int capability = machine.number("capability"), pools = machine.number("pools");
    *value = attribute == MAJOR ? capability / 10 : attribute == MINOR ? capability % 10 : pools;
    return SUCCESS;
}

Result cuDevicePrimaryCtxRetain(Context **context, int card) {
    STARTED();
    return *context = &context_of(card), SUCCESS;
}

// The context outlives this, as it does in a process that has PyTorch in it too.
Result cuDevicePrimaryCtxRelease_v2(int) { return SUCCESS; }

Result cuCtxSetCurrent(Context *context) { return current = {context}, SUCCESS; }

Result cuCtxPushCurrent_v2(Context *context) { return current.push_back(context), SUCCESS; }

Result cuCtxPopCurrent_v2(Context **popped) {
    IN_CONTEXT();
    return *popped = &context, current.pop_back(), SUCCESS;
}

Result cuStreamCreate(Stream **stream, unsigned) {
    IN_CONTEXT();
    return *stream = &streams.emplace_back(Stream{context.card}), SUCCESS;
}

Result cuStreamDestroy_v2(Stream *stream) {
    ON_STREAM();
    return SUCCESS;
}

Result cuStreamSynchronize(Stream *stream) {
    ON_STREAM();
    stream->drain();
    for (Pool &pool : memory.pools) pool.release();
    if (machine.settings.count("trip") && std::remove(machine.settings["trip"].c_str()) == 0) {
        context.fault = machine.refuse(ILLEGAL_ADDRESS, "tripped");
    }
    machine.note("wait\n");
    return context.fault;
}

Result cuEventCreate(Clock **event, unsigned) {
    IN_CONTEXT();
    return *event = new Clock, events++, SUCCESS;
}

Result cuEventRecord(Clock *event, Stream *stream) {
    ON_STREAM();
    return *event = stream->clock, SUCCESS;
}

Result cuStreamWaitEvent(Stream *stream, Clock *event, unsigned flags) {
    ON_STREAM();
    REQUIRE(flags == 0, INVALID_VALUE);
    return stream->wait_for(*event), SUCCESS;
}

Result cuEventDestroy_v2(Clock *event) {
    IN_CONTEXT();
    return delete event, events--, SUCCESS;
}

Result cuMemGetInfo_v2(std::size_t *free, std::size_t *total) {
    IN_CONTEXT();
    return *total = machine.number("memory"), *free = memory.available(context.card), SUCCESS;
}

Result cuDeviceGetDefaultMemPool(Pool **pool, int card) {
    STARTED();
    return *pool = context_of(card).default_pool, SUCCESS;
}

Result cuMemPoolCreate(Pool **pool, const PoolProperties *wanted) {
    enum { PINNED = 1, ON_DEVICE = 1 };
    STARTED();
    REQUIRE(wanted->allocation_type == PINNED && wanted->location_type == ON_DEVICE, INVALID_VALUE);
    return *pool = &memory.pools.emplace_back(Pool{wanted->card}), SUCCESS;
}

Result cuMemPoolSetAttribute(Pool *pool, int attribute, const std::size_t *value) {
    enum { RELEASE_THRESHOLD = 4 };
    STARTED();
    REQUIRE(!pool->destroyed && attribute == RELEASE_THRESHOLD, INVALID_VALUE);
    return pool->threshold = *value, SUCCESS;
}

Result cuMemPoolDestroy(Pool *pool) {
    STARTED();
    REQUIRE(!pool->destroyed && pool != context_of(pool->card).default_pool, INVALID_VALUE);
    return pool->destroyed = true, pool->release(), SUCCESS;
}

Result cuMemAllocFromPoolAsync(Address *address, std::size_t bytes, Pool *pool, Stream *stream) {
    ON_STREAM();
    REQUIRE(bytes > 0 && !pool->destroyed && pool->card == context.card, INVALID_VALUE);
    return memory.allocate(address, bytes, *pool, *stream);
}

Result cuMemAllocAsync(Address *address, std::size_t bytes, Stream *stream) {
    ON_STREAM();
    return memory.allocate(address, bytes, *context.default_pool, *stream);
}

Result cuMemFreeAsync(Address address, Stream *stream) {
    ON_STREAM();
    const Live *live = memory.holder(address, 1);
    REACHES(live);
    REQUIRE(address % (1ull << OFFSET_BITS) == 0, INVALID_VALUE);
    return memory.free(address, *stream), SUCCESS;
}

Result cuMemHostAlloc(char **start, std::size_t bytes, unsigned) {
    IN_CONTEXT();
    *start = static_cast<char *>(std::malloc(bytes));
    return memory.pinned[*start] = bytes, SUCCESS;
}

Result cuMemFreeHost(char *start) {
    IN_CONTEXT();
    REQUIRE(memory.pinned.erase(start), INVALID_VALUE);
    return std::free(start), SUCCESS;
}

// From pageable memory, the driver may wait for the stream, so the mock driver refuses it.
Result cuMemcpyHtoDAsync_v2(Address to, const char *from, std::size_t bytes, Stream *stream) {
    ON_STREAM();
    Live *live = memory.holder(to, bytes);
    REACHES(live);
    REQUIRE(memory.is_pinned(from, bytes), INVALID_VALUE);
    stream->push([=, &context] {
        const auto copy = [=](char *piece, auto at, auto size) { memcpy(piece, from + at, size); };
        if (memory.is_pinned(from, bytes)) memory.pieces(to, bytes, copy);
        else context.fault = machine.refuse(ILLEGAL_ADDRESS, "copy from freed memory");
        machine.note("upload %zu\n", bytes);
    });
    live->ready = stream->clock, live->arriving = stream != live->stream;
    return SUCCESS;
}

Result cuMemcpyDtoHAsync_v2(char *to, Address from, std::size_t bytes, Stream *stream) {
    ON_STREAM();
    const Live *live = memory.holder(from, bytes);
    REACHES(live);
    stream->push([=] {
        const auto copy = [=](char *piece, auto at, auto size) { memcpy(to + at, piece, size); };
        memory.pieces(from, bytes, copy);
        machine.note("download %zu\n", bytes);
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
                      unsigned threads_y, unsigned threads_z, unsigned dynamic_shared,
                      Stream *stream, void **pointers, void **extra) {
    ON_STREAM();
    REQUIRE(x >= 1 && y >= 1 && z >= 1 && x < 1u << 31 && y <= 65535 && z <= 65535, INVALID_VALUE);
    REQUIRE(threads >= 1 && threads <= function->kernel->most_threads, INVALID_VALUE);
    // These are legal, but not modelled.
    REQUIRE(threads_y == 1 && threads_z == 1 && dynamic_shared == 0 && !pointers, INVALID_VALUE);
    REQUIRE(extra && extra[0] == (void *)1 && extra[2] == (void *)2 && !extra[4], INVALID_VALUE);
    const std::size_t bytes = *static_cast<std::size_t *>(extra[3]);
    REQUIRE(bytes == function->kernel->argument_bytes && bytes <= 4096, INVALID_VALUE);
    Launch launch{function->name, function->kernel, context.card, {x, y, z}, threads};
    launch.arguments.resize((bytes + 7) / 8);
    std::memcpy(launch.arguments.data(), extra[1], bytes);
    for (Address word : launch.arguments) {
        Live *live = memory.holder(word, 1);
        if (!live) continue;
        REACHES(live);
        if (!std::exchange(live->arriving, false)) continue;
        const std::size_t beside = stream->launches - live->launches_before;
        stream->push([beside] { machine.note("overlap %zu\n", beside); });
    }
    stream->launches++;
    stream->push([launch, &context] {
        if (!context.fault) context.fault = launch.run();
    });
    return SUCCESS;
}
}
