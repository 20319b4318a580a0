// Runs one launch on the host's cores, and counts its work.

#pragma once

#include <numeric>
#include <random>
#include <thread>
#include <vector>

#include "memory.h"

struct Launch {
    std::string name;
    const Kernel *kernel;
    int card;
    Dim grid;
    unsigned threads;
    std::vector<Address> arguments;

    Result run() const {
        static std::mt19937 &random = *new std::mt19937;
        static std::vector<char> &stacks = *new std::vector<char>;
        std::vector<unsigned> order(threads);
        std::iota(order.begin(), order.end(), 0);
        const std::string &way = machine.settings["order"];
        if (way == "backwards") std::reverse(order.begin(), order.end());
        if (way == "shuffled") std::shuffle(order.begin(), order.end(), random);

        const std::size_t blocks = std::size_t(grid.x) * grid.y * grid.z;
        static const unsigned cores = std::clamp(std::thread::hardware_concurrency(), 1u, 8u);
        std::vector<Work> shares(blocks < 16 ? 1 : cores);
        stacks.resize(std::max(stacks.size(), shares.size() * threads * STACK_BYTES));
        std::vector<std::thread> workers;
        for (std::size_t i = shares.size(); i-- > 0;) {
            shares[i] = {memory.allocations, arguments.data(), grid, threads, order.data(),
                         blocks * i / shares.size(), blocks * (i + 1) / shares.size(),
                         way != "forwards", &stacks[i * threads * STACK_BYTES],
                         machine.number("count") > 0};
            if (i == 0) kernel->run(shares[0]);
            else workers.emplace_back(kernel->run, std::ref(shares[i]));
        }
        for (std::thread &worker : workers) worker.join();

        Result result = SUCCESS;
        std::size_t products = 0, loaded = 0;
        std::vector<std::size_t> reached;
        for (const Work &share : shares) {
            reached.insert(reached.end(), share.reached.begin(), share.reached.end());
            products += share.products, loaded += share.loaded_lines * LINE;
            if (share.fault) result = machine.refuse(ILLEGAL_ADDRESS, share.fault);
        }
        const auto [read, written] = traffic(reached, machine.settings["corrupt"] == name);
        machine.note("launch %s %d %zu %u %zu %zu %zu %zu\n", name.c_str(), card, blocks, threads,
                     read, written, loaded, products);
        return result;
    }

  private:
    // Counts and clears the marks in these allocations.
    static std::pair<std::size_t, std::size_t> traffic(std::vector<std::size_t> numbers, bool corrupt) {
        std::sort(numbers.begin(), numbers.end());
        numbers.erase(std::unique(numbers.begin(), numbers.end()), numbers.end());
        std::size_t read = 0, written = 0;
        for (std::size_t number : numbers) {
            Allocation &each = memory.allocations[number];
            each.reached = false;
            const std::size_t lines = each.written - each.read;
            const std::size_t first =
                std::find(each.written, each.written + lines, Mark::Touched) - each.written;
            if (corrupt && first < lines) each.host[spread(first * LINE)] ^= 1;
            read += std::count(each.read, each.written, Mark::Touched);
            written += std::count(each.written, each.written + lines, Mark::Touched);
            std::fill_n(each.read, 2 * lines, Mark::Clear);
        }
        return {read * LINE, written * LINE};
    }
};
