// The imaginary machine: its settings, its log, and the results that its driver gives.

#pragma once

#include <cstdarg>
#include <cstdio>
#include <map>
#include <sstream>
#include <string>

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

struct Machine {
    // README.md lists these.
    std::map<std::string, std::string> settings;
    std::FILE *log = nullptr;
    bool started = false;

    void configure(const char *text) {
        settings = {{"version", "12080"},      {"devices", "1"}, {"capability", "80"},
                    {"memory", "42000000000"}, {"others", "0"},  {"order", "forwards"},
                    {"pools", "1"},            {"count", "0"}};
        set(text);
        if (log) std::fclose(log);
        log = settings.count("log") ? std::fopen(settings["log"].c_str(), "w") : nullptr;
        started = false;
    }

    void set(const char *text) {
        std::istringstream words(text);
        for (std::string word; std::getline(words, word, ';');) {
            settings[word.substr(0, word.find('='))] = word.substr(word.find('=') + 1);
        }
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
};

// Never destroyed: a test's threads may outlive the process's destructors.
inline Machine &machine = *new Machine;
