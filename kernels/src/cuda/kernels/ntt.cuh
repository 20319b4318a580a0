// The NTT in two passes. See a limb as a matrix whose rows are tiles of up to 4096 words.
// The column pass does the stages between tiles, in registers. The tile pass does the other
// twelve, four at a time in registers, with an exchange through shared memory after each four.

constexpr u32 LOG_TILE = LOG_N < MAX_LOG_TILE ? LOG_N : MAX_LOG_TILE;
constexpr u32 COLUMN_STAGES = LOG_N - LOG_TILE;
constexpr u32 COLUMN = 1u << COLUMN_STAGES;
constexpr u32 COLUMN_BLOCKS = COLUMN > 16 ? 1 : 2;

// Cooley-Tukey stages, less the first `skip`. Each adds at most 2q, so none has to reduce.
template <u32 STAGES, class Table>
DEVICE void forward_stages(u64 (&x)[1 << STAGES], const Prime &prime, Table roots, u32 node,
                           u32 skip = 0) {
    UNROLL for (int stage = 0; stage < int(STAGES); stage++) {
        if (stage < int(skip)) continue;
        const int half = (1 << STAGES) >> (stage + 1);
        Factor root = {};
        UNROLL for (int pair = 0; pair < (1 << STAGES) / 2; pair++) {
            const int block = pair / half, low = pair + block * half;
            if (pair % half == 0) root = roots.at(prime, node, stage, block);
            u64 product = prime.times(x[low + half], root);
            x[low + half] = x[low] + 2 * prime.q - product;
            x[low] += product;
        }
    }
}

// Undoes `forward_stages`, but for a factor of 2 in each stage. Words enter and leave below 2q.
template <u32 STAGES, class Table>
DEVICE void inverse_stages(u64 (&x)[1 << STAGES], const Prime &prime, Table roots,
                           u32 mirrored_node, u32 skip = 0) {
    UNROLL for (int stage = int(STAGES) - 1; stage >= 0; stage--) {
        if (stage < int(skip)) continue;
        const int half = (1 << STAGES) >> (stage + 1);
        Factor root = {};
        UNROLL for (int pair = 0; pair < (1 << STAGES) / 2; pair++) {
            const int block = pair / half, low = pair + block * half;
            const int mirrored_block = (1 << stage) - 1 - block;
            if (pair % half == 0) root = roots.at(prime, mirrored_node, stage, mirrored_block);
            EXPECT(x[low] <= prime.q << STAGES);
            u64 difference = x[low + half] + (prime.q << STAGES) - x[low];
            x[low] += x[low + half];
            x[low + half] = prime.times(difference, root);
        }
    }
    // The last stage left sums in the lower half of each of its blocks, and products in the upper.
    UNROLL for (int i = 0; i < 1 << STAGES; i++) {
        if ((i & (1 << STAGES) >> (skip + 1)) == 0) x[i] = prime.fold(x[i]);
        EXPECT(x[i] < 2 * prime.q);
    }
}

// The place in its tile of a thread's first word, when its 16 differ in the bits from `low` up.
// With the top four bits, neighbouring threads hold neighbouring words.
DEVICE u32 first_index(u32 low) {
    return (threadIdx.x >> low << (low + 4)) + (threadIdx.x & ((1u << low) - 1));
}

// At most 32 KiB, so that two blocks fit the 64 KiB of a T4's multiprocessor.
typedef Array<u64, 1 << LOG_TILE> SharedTile;

// Each run of 16 words is permuted in its own way, which keeps a half-warp free of bank conflicts.
DEVICE u32 swizzled(u32 index) { return index ^ (index >> 4 & 15); }

// One barrier is enough, since a thread next writes the very places that it has just read.
// The swizzle is linear, so each word's part of it is a constant.
DEVICE void exchange(u64 (&x)[16], SharedTile &tile, u32 from, u32 to) {
    const u32 source = swizzled(first_index(from)), target = swizzled(first_index(to));
    UNROLL for (u32 i = 0; i < 16; i++) tile[source ^ swizzled(i << from)] = x[i];
    __syncthreads();
    UNROLL for (u32 i = 0; i < 16; i++) x[i] = tile[target ^ swizzled(i << to)];
}

DEVICE void load_tile(u64 (&x)[16], Global<u64> limb, u32 log_tile) {
    const Global<u64> first = limb + ((blockIdx.x << log_tile) + threadIdx.x);
    UNROLL for (u32 i = 0; i < 16; i++) x[i] = first[i << (log_tile - 4)];
}

DEVICE void store_tile(const u64 (&x)[16], Global<u64> limb, u32 log_tile) {
    const Global<u64> first = limb + ((blockIdx.x << log_tile) + threadIdx.x);
    UNROLL for (u32 i = 0; i < 16; i++) first.store(i << (log_tile - 4), x[i]);
}

// The tile pass of a transform of any degree from 256 up. It adds at most 24q to a word.
DEVICE void forward_tile(u64 (&x)[16], SharedTile &tile, const Prime &prime, Roots roots,
                         u32 log_degree, u32 log_tile) {
    const u32 node = (1u << (log_degree - log_tile)) + blockIdx.x;
    forward_stages<4>(x, prime, roots.shared(), node);
    exchange(x, tile, log_tile - 4, 4);
    forward_stages<4>(x, prime, roots.shared(), (node << (log_tile - 8)) + threadIdx.x / 16,
                      12 - log_tile);
    exchange(x, tile, 4, 0);
    forward_stages<4>(x, prime, roots.own(), (node << (log_tile - 4)) + threadIdx.x);
    exchange(x, tile, 0, log_tile - 4);
}

DEVICE void inverse_tile(u64 (&x)[16], SharedTile &tile, const Prime &prime, Roots roots) {
    const u32 next = 2 * COLUMN - blockIdx.x; // One past the mirrored node.
    exchange(x, tile, LOG_TILE - 4, 0);
    inverse_stages<4>(x, prime, roots.own(), (next << (LOG_TILE - 4)) - 1 - threadIdx.x);
    exchange(x, tile, 0, 4);
    inverse_stages<4>(x, prime, roots.shared(), (next << (LOG_TILE - 8)) - 1 - threadIdx.x / 16,
                      12 - LOG_TILE);
    exchange(x, tile, 4, LOG_TILE - 4);
    inverse_stages<4>(x, prime, roots.shared(), next - 1);
}
