// The cards' memory, in pools as the driver documents them.

#pragma once

#include <cstdlib>
#include <cstring>
#include <list>

#include "abi.h"
#include "machine.h"
#include "streams.h"

using Address = unsigned long long;

// Tells an address from the integers among a kernel's arguments.
constexpr Address TAG = 5ull << 60;

// A pool takes memory from its card as it needs it. What is freed stays in the pool until the host
// waits, and then the pool still keeps up to its release threshold. A destroyed pool gives all back
// once its last allocation is freed.
struct Pool {
    int card;
    std::size_t threshold = 0, used = 0, reserved = 0;
    bool destroyed = false;

    void release() { reserved = std::max(used, std::min(reserved, destroyed ? 0 : threshold)); }
};

// An allocation, as the host sees it.
struct Live {
    std::size_t bytes;
    Pool *pool;
    Clock ready; // After its allocation, and after the last copy into it.
    Stream *stream;
    std::size_t launches_before; // Those that its stream had when it was allocated.
    bool arriving;               // Another stream fills it, and no launch has read it yet.
};

struct Memory {
    Allocation *allocations =
        static_cast<Allocation *>(std::calloc(ALLOCATIONS, sizeof(Allocation)));
    std::map<std::size_t, Live> live; // By number.
    std::list<Pool> pools;
    std::map<const char *, std::size_t> pinned;

    static std::size_t number(Address address) { return (address >> OFFSET_BITS) % ALLOCATIONS; }

    std::size_t reserved(int card) const {
        std::size_t bytes = 0;
        for (const Pool &pool : pools) bytes += pool.card == card ? pool.reserved : 0;
        return bytes;
    }

    std::size_t available(int card) const {
        const std::size_t total = machine.number("memory");
        return total - std::min(total, machine.number("others") + reserved(card));
    }

    // The allocation that holds a range, if the host may queue work on it.
    Live *holder(Address address, std::size_t bytes) {
        const auto found = live.find(number(address));
        if (address >> 60 != TAG >> 60 || found == live.end()) return nullptr;
        const bool within = address % (1ull << OFFSET_BITS) + bytes <= found->second.bytes;
        return within ? &found->second : nullptr;
    }

    // Visits the pieces of a range: where the host keeps each, its offset in the range, its size.
    template <class Visit> void pieces(Address address, std::size_t bytes, Visit visit) const {
        for (std::size_t done = 0, size; done < bytes; done += size) {
            const std::size_t at = address % (1ull << OFFSET_BITS) + done;
            size = std::min(bytes - done, STRETCH - at % STRETCH);
            visit(allocations[number(address)].host + spread(at), done, size);
        }
    }

    bool is_pinned(const char *start, std::size_t bytes) const {
        auto after = pinned.upper_bound(start);
        return after != pinned.begin() && (--after, start + bytes <= after->first + after->second);
    }

    // Numbers are reused as late as possible, so that a stale address finds nothing.
    Result allocate(Address *address, std::size_t bytes, Pool &pool, Stream &stream) {
        if (pool.used + bytes > pool.reserved + available(pool.card)) return OUT_OF_MEMORY;
        pool.used += bytes, pool.reserved = std::max(pool.reserved, pool.used);
        do last_number = last_number % (ALLOCATIONS - 1) + 1;
        while (live.count(last_number));
        stream.push([bytes, &memory = allocations[last_number], total = pool.used] {
            const std::size_t lines = bytes / LINE + 1;
            Mark *marks = new Mark[2 * lines]();
            memory = {static_cast<char *>(std::malloc(spread(bytes))), bytes, marks, marks + lines};
            std::memset(memory.host, 0xa5, spread(bytes));
            machine.note("allocate %zu %zu\n", bytes, total);
        });
        live[last_number] = {bytes, &pool, stream.clock, &stream, stream.launches, false};
        *address = TAG | Address(last_number) << OFFSET_BITS;
        return SUCCESS;
    }

    void free(Address address, Stream &stream) {
        const Live freed = live.extract(number(address)).mapped();
        freed.pool->used -= freed.bytes;
        if (freed.pool->destroyed) freed.pool->release();
        stream.push([&memory = allocations[number(address)]] {
            std::free(memory.host);
            delete[] memory.read;
            memory = {};
        });
    }

  private:
    std::size_t last_number = 0;
};

inline Memory &memory = *new Memory;
