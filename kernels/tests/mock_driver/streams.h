// Streams, which do their work as late as they may, and the events that order them.

#pragma once

#include <algorithm>
#include <deque>
#include <functional>
#include <map>

struct Stream;

// How much of each stream's work is sure to have happened.
using Clock = std::map<Stream *, std::size_t>;

struct Stream {
    int card;
    Clock clock;               // At the end of what is queued.
    std::size_t launches = 0;  // Queued so far.
    std::size_t done = 0;
    std::deque<std::function<void()>> queue;

    void push(std::function<void()> work) { queue.push_back(std::move(work)), clock[this]++; }

    void run_until(std::size_t position) {
        while (done < position) {
            const std::function<void()> work = std::move(queue.front());
            queue.pop_front(), done++;
            work();
        }
    }

    void drain() { run_until(clock[this]); }

    // Whether new work on this stream is sure to come after that moment.
    bool follows(const Clock &moment) {
        const auto passed = [&](auto &each) { return clock[each.first] >= each.second; };
        return std::all_of(moment.begin(), moment.end(), passed);
    }

    void wait_for(const Clock &moment) {
        push([moment] {
            for (auto [other, position] : moment) other->run_until(position);
        });
        for (auto [other, position] : moment) clock[other] = std::max(clock[other], position);
    }
};
