// All that the kernels ask of CUDA beyond the thread indices, the barrier and two intrinsics.
// The tests' mock driver supplies checked versions of the same names.

typedef unsigned short u16;
typedef unsigned int u32;
typedef unsigned long long u64;
typedef long long i64;
typedef unsigned __int128 u128;

#ifdef __CUDACC__

#define DEVICE __device__ __forceinline__
#define UNROLL _Pragma("unroll")
#define ROLLED _Pragma("unroll 1")
// A bound that lazy arithmetic relies on. Random data seldom turns a broken one into a wrong
// result, so the mock driver checks the bound itself.
#define EXPECT(condition)

// A grid constant can be indexed where it lies, with no copy for each thread. The kernel gets
// as many registers as let `blocks` blocks share a multiprocessor.
#define KERNEL(name, Arguments, blocks)                           \
    extern "C" __global__ void __launch_bounds__(THREADS, blocks) \
        name(const __grid_constant__ Arguments args)

// A pointer to the card's memory.
template <class T> struct Global {
    T *address;

    DEVICE T operator[](u32 index) const {
        __builtin_assume(__isGlobal(address));
        return address[index];
    }
    DEVICE void store(u32 index, T value) const {
        __builtin_assume(__isGlobal(address));
        address[index] = value;
    }
    DEVICE Global operator+(u32 count) const { return {address + count}; }
    DEVICE explicit operator bool() const { return address != nullptr; }
    template <class U> DEVICE Global<U> as() const { return {reinterpret_cast<U *>(address)}; }
};

// An array in shared memory or among a kernel's arguments.
template <class T, u32 LENGTH> struct Array {
    T items[LENGTH];

    DEVICE T &operator[](u32 index) { return items[index]; }
    DEVICE const T &operator[](u32 index) const { return items[index]; }
};

DEVICE u128 wide_product(u64 a, u64 b) { return u128(a) * b; }

#endif
