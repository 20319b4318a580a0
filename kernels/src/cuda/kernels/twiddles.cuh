// Twiddle factors form a binary tree: the block that uses entry `node` splits into those that use
// 2 node and 2 node + 1. The inverse of an entry is minus its mirror image in the same level.

constexpr u32 N = 1u << LOG_N;

// The entries below N / 16, which many threads share.
struct SharedRoots {
    Global<Factor> factors;

    // The entry of `block`, `stage` levels below `node`.
    DEVICE Factor at(const Prime &, u32 node, u32 stage, u32 block) const {
        return factors[(node << stage) + block];
    }
};

// The entries of the last four stages, of which each thread reads fifteen of its own. To halve
// those loads only the quotients are stored. Each run of 128 is transposed, so that a warp reads
// whole sectors in every stage.
struct OwnRoots {
    Global<u64> quotients;

    DEVICE Factor at(const Prime &prime, u32 node, u32 stage, u32 block) const {
        const u32 entry = node << stage;
        const u32 place = (entry & ~127u) | (entry & 7) << 4 | (entry >> 3 & 15);
        return prime.factor(quotients[place + (block << 4)]);
    }
};

// One prime's table: N / 16 factors, then N quotients.
struct Roots {
    static constexpr u32 WORDS = N + N / 8;
    Global<u64> words;

    DEVICE SharedRoots shared() const { return {words.as<Factor>()}; }
    DEVICE OwnRoots own() const { return {words + N / 8}; }
};
