// Fibers: a block's threads take turns on one thread of the host, and change over at barriers.

#pragma once

#include "abi.h"

#if defined(__x86_64__) && !defined(MOCK_DRIVER_UCONTEXT)

// `swapcontext` makes a system call each time, which would cost more than the kernels do.
asm(R"(
    .pushsection .text
    .hidden mock_driver_switch
    .globl mock_driver_switch
mock_driver_switch:
    push %rbp; push %rbx; push %r12; push %r13; push %r14; push %r15
    mov %rsp, (%rdi)
    mov (%rsi), %rsp
    pop %r15; pop %r14; pop %r13; pop %r12; pop %rbx; pop %rbp
    ret
    .popsection
)");

struct Fiber {
    void **top;

    // `entry` must never return.
    void start(char *stack, void (*entry)()) {
        top = reinterpret_cast<void **>(stack + STACK_BYTES) - 8;
        top[6] = reinterpret_cast<void *>(entry);
    }
};

extern "C" void mock_driver_switch(Fiber *from, Fiber *to);

#else

#include <ucontext.h>

struct Fiber {
    ucontext_t context;

    void start(char *stack, void (*entry)()) {
        getcontext(&context);
        context.uc_stack = {stack, 0, STACK_BYTES};
        makecontext(&context, entry, 0);
    }
};

inline void mock_driver_switch(Fiber *from, Fiber *to) { swapcontext(&from->context, &to->context); }

#endif
