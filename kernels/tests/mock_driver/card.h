// The imaginary card: its settings, its memory, and a stream that does its work as late as it may.

#pragma once

#include <algorithm>
#include <cstdarg>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <deque>
#include <functional>
#include <map>
#include <numeric>
#include <random>
#include <sstream>
#include <string>
#include <thread>
#include <vector>

#include "abi.h"

enum Result {
    SUCCESS = 0,
    INVALID_VALUE = 1,
    OUT_OF_MEMORY = 2,
    NOT_INITIALIZED = 3,
    NO_DEVICE = 100,
    INVALID_DEVICE = 101,
    INVALID_IMAGE = 200,
    INVALID_CONTEXT = 201,
    INVALID_HANDLE = 400,
    NOT_FOUND = 500,
    ILLEGAL_ADDRESS = 700,
};

using Address = unsigned long long;

struct Card {
    // README.md lists these.
    std::map<std::string, std::string> settings;
    std::FILE *log = nullptr;
    bool started = false;
    Result fault = SUCCESS; // It sticks, as on a real card.

    std::deque<std::function<void()>> queue;
    Allocation *allocations =
        static_cast<Allocation *>(std::calloc(ALLOCATIONS, sizeof(Allocation)));
    std::map<std::size_t, std::size_t> live; // Sizes by number, as the host sees them.
    std::size_t last_number = 0, allocated = 0;
    std::map<const char *, std::size_t> pinned;

    void configure(const char *text) {
        settings = {{"version", "12080"}, {"devices", "1"},          {"capability", "80"},
                    {"pools", "1"},       {"memory", "42000000000"}, {"order", "forwards"}};
        std::istringstream words(text);
        for (std::string word; std::getline(words, word, ';');) {
            settings[word.substr(0, word.find('='))] = word.substr(word.find('=') + 1);
        }
        if (log) std::fclose(log);
        log = settings.count("log") ? std::fopen(settings["log"].c_str(), "w") : nullptr;
        started = false, fault = SUCCESS;
    }

    std::size_t number(const char *setting) { return std::stoull(settings[setting]); }

    [[gnu::format(printf, 2, 3)]] void note(const char *format, ...) {
        if (!log) return;
        va_list values;
        va_start(values, format);
        std::vfprintf(log, format, values);
        va_end(values);
        std::fflush(log);
    }

    Result refuse(Result result, const char *reason) {
        note("fault %s\n", reason);
        return result;
    }

    Result drain() {
        for (; !queue.empty(); queue.pop_front()) queue.front()();
        return fault;
    }

    // Whether the host may queue work on this range.
    bool holds(Address address, std::size_t bytes) const {
        const auto found = live.find(address >> OFFSET_BITS);
        return found != live.end() && address % (1ull << OFFSET_BITS) + bytes <= found->second;
    }

    // Visits the pieces of a range: where the host keeps each, its offset in the range, its size.
    template <class Visit> void pieces(Address address, std::size_t bytes, Visit visit) const {
        for (std::size_t done = 0, size; done < bytes; done += size) {
            const std::size_t at = address % (1ull << OFFSET_BITS) + done;
            size = std::min(bytes - done, STRETCH - at % STRETCH);
            visit(allocations[address >> OFFSET_BITS].host + spread(at), done, size);
        }
    }

    bool is_pinned(const char *start, std::size_t bytes) const {
        auto after = pinned.upper_bound(start);
        return after != pinned.begin() && (--after, start + bytes <= after->first + after->second);
    }

    // Numbers are reused as late as possible, so that a stale address finds nothing.
    Address allocate(std::size_t bytes) {
        do last_number = last_number % (ALLOCATIONS - 1) + 1;
        while (live.count(last_number));
        live[last_number] = bytes, allocated += bytes;
        queue.push_back([this, bytes, &memory = allocations[last_number], total = allocated] {
            const std::size_t lines = bytes / LINE + 1;
            Mark *marks = new Mark[2 * lines]();
            memory = {static_cast<char *>(std::malloc(spread(bytes))), bytes, marks, marks + lines};
            std::memset(memory.host, 0xa5, spread(bytes));
            note("allocate %zu %zu\n", bytes, total);
        });
        return Address(last_number) << OFFSET_BITS;
    }

    void free(std::size_t number) {
        allocated -= live[number];
        live.erase(number);
        queue.push_back([&memory = allocations[number]] {
            std::free(memory.host);
            delete[] memory.read;
            memory = {};
        });
    }

    void run(const std::string &name, const Kernel &kernel, Dim grid, unsigned threads,
             const std::vector<Address> &arguments) {
        if (fault) return;
        std::vector<unsigned> order(threads);
        std::iota(order.begin(), order.end(), 0);
        const std::string &way = settings["order"];
        if (way == "backwards") std::reverse(order.begin(), order.end());
        if (way == "shuffled") std::shuffle(order.begin(), order.end(), random);

        const std::size_t blocks = std::size_t(grid.x) * grid.y * grid.z;
        static const unsigned cores = std::clamp(std::thread::hardware_concurrency(), 1u, 8u);
        std::vector<Work> shares(blocks < 16 ? 1 : cores);
        stacks.resize(std::max(stacks.size(), shares.size() * threads * STACK_BYTES));
        std::vector<std::thread> workers;
        for (std::size_t i = shares.size(); i-- > 0;) {
            shares[i] = {allocations, arguments.data(), grid, threads, order.data(),
                         blocks * i / shares.size(), blocks * (i + 1) / shares.size(),
                         way != "forwards", &stacks[i * threads * STACK_BYTES], 0, nullptr};
            if (i == 0) kernel.run(shares[0]);
            else workers.emplace_back(kernel.run, std::ref(shares[i]));
        }
        for (std::thread &worker : workers) worker.join();

        std::size_t products = 0;
        for (const Work &share : shares) {
            products += share.products;
            if (share.fault) fault = refuse(ILLEGAL_ADDRESS, share.fault);
        }
        const auto [read, written] = traffic(arguments, settings["corrupt"] == name);
        note("launch %s %zu %zu %zu %zu\n", name.c_str(), blocks * threads, read, written,
             products);
    }

  private:
    std::mt19937 random;
    std::vector<char> stacks;

    // Counts and clears the marks. A kernel can only have reached what its arguments point to.
    std::pair<std::size_t, std::size_t> traffic(const std::vector<Address> &arguments,
                                                bool corrupt) {
        std::vector<std::size_t> numbers;
        for (Address word : arguments) numbers.push_back((word >> OFFSET_BITS) % ALLOCATIONS);
        std::sort(numbers.begin(), numbers.end());
        numbers.erase(std::unique(numbers.begin(), numbers.end()), numbers.end());
        std::size_t read = 0, written = 0;
        for (std::size_t number : numbers) {
            const Allocation &memory = allocations[number];
            if (memory.bytes == 0) continue;
            const std::size_t lines = memory.written - memory.read;
            const std::size_t first =
                std::find(memory.written, memory.written + lines, Mark::Touched) - memory.written;
            if (corrupt && first < lines) memory.host[spread(first * LINE)] ^= 1;
            read += std::count(memory.read, memory.written, Mark::Touched);
            written += std::count(memory.written, memory.written + lines, Mark::Touched);
            std::fill_n(memory.read, 2 * lines, Mark::Clear);
        }
        return {read * LINE, written * LINE};
    }
};
