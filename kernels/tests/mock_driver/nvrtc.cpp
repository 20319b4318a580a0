// A mock of libnvrtc. It compiles the source that it is given with the host's C++ compiler,
// and returns the path of the result in place of machine code. FOLDER holds its files.

#include <dlfcn.h>
#include <unistd.h>

#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <fstream>
#include <string>
#include <vector>

namespace {

enum Result { SUCCESS = 0, INVALID_OPTION = 5, COMPILATION = 6 };

// A file beside this copy of the library.
std::string beside(const char *name) {
    Dl_info found;
    dladdr(reinterpret_cast<void *>(beside), &found);
    const std::string path = found.dli_fname;
    return path.substr(0, path.rfind('/') + 1) + name;
}

std::pair<int, int> version() {
    std::pair<int, int> stated;
    return std::ifstream(beside("version")) >> stated.first >> stated.second ? stated : std::pair(12, 8);
}

std::vector<int> architectures() {
    if (version().first >= 13) return {75, 80, 86, 89, 90, 100, 120};
    return {70, 75, 80, 86, 89, 90};
}

struct Program {
    std::string source, library, log;
    bool native;
};

Result measure(const std::string &text, std::size_t *size) {
    *size = text.size() + 1;
    return SUCCESS;
}

Result copy(const std::string &text, char *out) {
    std::strcpy(out, text.c_str());
    return SUCCESS;
}

bool accept(Program &program, const std::string &option) {
    for (int known : architectures()) {
        const std::string number = std::to_string(known);
        if (option == "--gpu-architecture=sm_" + number) return program.native = true;
        if (option == "--gpu-architecture=compute_" + number) return true;
    }
    return option == "--std=c++17" || option == "--device-int128" || option == "--ptxas-options=-v";
}

} // namespace

#pragma GCC visibility push(default)
extern "C" {

Result nvrtcVersion(int *major, int *minor) {
    *major = version().first, *minor = version().second;
    return SUCCESS;
}

Result nvrtcGetNumSupportedArchs(int *count) {
    *count = architectures().size();
    return SUCCESS;
}

Result nvrtcGetSupportedArchs(int *list) {
    for (int known : architectures()) *list++ = known;
    return SUCCESS;
}

Result nvrtcCreateProgram(Program **program, const char *source, const char *, int, void *,
                          void *) {
    *program = new Program{source, "", "", false};
    return SUCCESS;
}

Result nvrtcDestroyProgram(Program **program) {
    delete *program;
    return SUCCESS;
}

Result nvrtcCompileProgram(Program *program, int count, const char **options) {
    for (int i = 0; i < count; i++) {
        if (!accept(*program, options[i])) return INVALID_OPTION;
    }
    if (program->source.empty()) return SUCCESS;
    if (access(beside("compiled").c_str(), W_OK) == 0) {
        std::ofstream(beside("compiled"), std::ios::app) << "a program\n";
    }
    const std::string name = std::to_string(std::hash<std::string>()(program->source));
    program->library = FOLDER "/" + name + ".so";
    if (access(program->library.c_str(), R_OK) == 0) return SUCCESS;

    // Several threads may compile the same source, so each works apart and then renames.
    const std::string own = name + "-" + std::to_string(gettid());
    std::ofstream(FOLDER "/" + own + ".cpp") << program->source;
    const std::string command = "cd '" FOLDER "' && " COMPILE " -include device.h " + own +
                                ".cpp -o " + own + " 2> " + own + ".log && mv " + own + " " + name +
                                ".so";
    const int status = std::system(command.c_str());
    std::ifstream log(FOLDER "/" + own + ".log");
    std::getline(log, program->log, '\0');
    return status == 0 ? SUCCESS : COMPILATION;
}

Result nvrtcGetProgramLogSize(Program *program, std::size_t *size) {
    return measure(program->log, size);
}

Result nvrtcGetProgramLog(Program *program, char *out) { return copy(program->log, out); }

Result nvrtcGetPTXSize(Program *program, std::size_t *size) {
    return measure(program->library, size);
}

Result nvrtcGetPTX(Program *program, char *out) { return copy(program->library, out); }

// There is no machine code for a virtual architecture.
Result nvrtcGetCUBINSize(Program *program, std::size_t *size) {
    return measure(program->native ? program->library : "", size);
}

Result nvrtcGetCUBIN(Program *program, char *out) {
    return copy(program->native ? program->library : "", out);
}
}
