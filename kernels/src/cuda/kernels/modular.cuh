// Arithmetic modulo q = 2^50 - c, with c below 2^30. A word has 14 bits to spare, so sums are
// reduced only now and then. It is all in integers, which every card runs at full speed.

constexpr u32 PRIME_BITS = 50;
constexpr u64 FIELD = (1ull << PRIME_BITS) - 1;

// A constant with its Shoup quotient, floor(value * 2^64 / q).
struct alignas(16) Factor {
    u64 value, quotient;
};

struct alignas(16) Prime {
    u64 q, c;
    Factor wrap; // 2^64

    // Takes any word to below 2q.
    DEVICE u64 fold(u64 x) const { return (x & FIELD) + u64(u32(x >> PRIME_BITS)) * u32(c); }

    // Takes any word to below q.
    DEVICE u64 canonical(u64 x) const {
        x = fold(x);
        return x >= q ? x - q : x;
    }

    // Multiplies any word. The result is below 2q.
    DEVICE u64 times(u64 x, Factor factor) const {
        return x * factor.value - __umul64hi(x, factor.quotient) * q;
    }

    // The constant with this quotient. quotient * q / 2^50 is less than 1 below value * 2^14, and
    // leaving out the quotient's low half adds under 2^13 to it.
    DEVICE Factor factor(u64 quotient) const {
        const u64 excess = u64(u32(quotient >> 32)) * u32(c) >> (PRIME_BITS - 32);
        return {(quotient - excess) >> (64 - PRIME_BITS), quotient};
    }

    // Takes a sum of products to below 4q.
    DEVICE u64 narrow(u128 x) const { return times(u64(x >> 64), wrap) + fold(u64(x)); }

    DEVICE u64 reduce(u128 x) const { return canonical(narrow(x)); }
};
