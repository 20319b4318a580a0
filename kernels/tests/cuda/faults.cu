// A kernel that makes the mistake that it is asked to, for the mock driver to find.

constexpr unsigned THREADS = 64;

struct Arguments {
    Global<unsigned long long> out;
    unsigned long long mistake;
};

enum { NONE, PAST_GLOBAL, PAST_SHARED, DIVERGENT, NO_BARRIER, BROKEN_BOUND };

// Reverses the threads' numbers through shared memory.
KERNEL(reverse, Arguments, 1) {
    __shared__ Array<unsigned, THREADS> numbers;
    EXPECT(args.mistake != BROKEN_BOUND);
    numbers[threadIdx.x] = 0;
    __syncthreads();
    numbers[threadIdx.x + (args.mistake == PAST_SHARED)] = threadIdx.x;
    if (args.mistake == DIVERGENT && threadIdx.x == 7) return;
    if (args.mistake != NO_BARRIER) __syncthreads();
    args.out.store(threadIdx.x + (args.mistake == PAST_GLOBAL), numbers[THREADS - 1 - threadIdx.x]);
}
