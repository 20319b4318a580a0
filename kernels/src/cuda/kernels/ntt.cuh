// The NTT in two passes. See a limb as a matrix whose rows are tiles of up to 4096 words.
// The column pass does the stages between tiles, in registers. The tile pass does the other
// twelve, four at a time in registers, with an exchange through shared memory after each four.
//
// Twiddle factors form a binary tree: the block that uses entry `node` splits into those that use
// 2 node and 2 node + 1. The inverse of an entry is minus its mirror image in the same level.

constexpr u32 LOG_TILE = LOG_N < MAX_LOG_TILE ? LOG_N : MAX_LOG_TILE;
constexpr u32 COLUMN_STAGES = LOG_N - LOG_TILE;
constexpr u32 COLUMN = 1u << COLUMN_STAGES;
constexpr u32 COLUMN_BLOCKS = COLUMN > 16 ? 1 : 2;

// Cooley-Tukey stages, less the first `skip`. Each adds at most 2q, so none has to reduce.
template <u32 STAGES>
DEVICE void forward_stages(u64 (&x)[1 << STAGES], const Prime &prime, Global<Factor> roots,
                           u32 node, u32 skip = 0) {
    UNROLL for (int stage = 0; stage < int(STAGES); stage++) {
        if (stage < int(skip)) continue;
        const int half = (1 << STAGES) >> (stage + 1);
        Factor root = {};
        UNROLL for (int pair = 0; pair < (1 << STAGES) / 2; pair++) {
            const int block = pair / half, low = pair + block * half;
            if (pair % half == 0) root = roots[(node << stage) + block];
            u64 product = prime.times(x[low + half], root);
            x[low + half] = x[low] + 2 * prime.q - product;
            x[low] += product;
        }
    }
}

// Undoes `forward_stages`, but for a factor of 2 in each stage. Words enter and leave below 2q.
template <u32 STAGES>
DEVICE void inverse_stages(u64 (&x)[1 << STAGES], const Prime &prime, Global<Factor> roots,
                           u32 mirrored_node, u32 skip = 0) {
    UNROLL for (int stage = int(STAGES) - 1; stage >= 0; stage--) {
        if (stage < int(skip)) continue;
        const int half = (1 << STAGES) >> (stage + 1);
        Factor root = {};
        UNROLL for (int pair = 0; pair < (1 << STAGES) / 2; pair++) {
            const int block = pair / half, low = pair + block * half;
            if (pair % half == 0) root = roots[((mirrored_node + 1) << stage) - 1 - block];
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

// The place in its tile of a thread's word, when its 16 words differ in the bits from `low` up.
// With the top four bits, neighbouring threads hold neighbouring words.
DEVICE u32 tile_index(u32 low, u32 word) {
    return (threadIdx.x >> low << (low + 4)) + (word << low) + (threadIdx.x & ((1u << low) - 1));
}

// One word of padding in every 16 keeps each half-warp free of bank conflicts.
typedef Array<u64, (17 << LOG_TILE) / 16> SharedTile;

// One barrier is enough, since a thread next writes the very places that it has just read.
DEVICE void exchange(u64 (&x)[16], SharedTile &tile, u32 from, u32 to) {
    const u32 source = tile_index(from, 0), target = tile_index(to, 0);
    UNROLL for (u32 i = 0; i < 16; i++) {
        tile[source + source / 16 + (i << from) + (i << from) / 16] = x[i];
    }
    __syncthreads();
    UNROLL for (u32 i = 0; i < 16; i++) {
        x[i] = tile[target + target / 16 + (i << to) + (i << to) / 16];
    }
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
DEVICE void forward_tile(u64 (&x)[16], SharedTile &tile, const Prime &prime, Global<Factor> roots,
                         u32 log_degree, u32 log_tile) {
    const u32 node = (1u << (log_degree - log_tile)) + blockIdx.x;
    forward_stages<4>(x, prime, roots, node);
    exchange(x, tile, log_tile - 4, 4);
    forward_stages<4>(x, prime, roots, (node << (log_tile - 8)) + threadIdx.x / 16, 12 - log_tile);
    exchange(x, tile, 4, 0);
    forward_stages<4>(x, prime, roots, (node << (log_tile - 4)) + threadIdx.x);
    exchange(x, tile, 0, log_tile - 4);
}

DEVICE void inverse_tile(u64 (&x)[16], SharedTile &tile, const Prime &prime, Global<Factor> roots) {
    const u32 next = 2 * COLUMN - blockIdx.x; // One past the mirrored node.
    exchange(x, tile, LOG_TILE - 4, 0);
    inverse_stages<4>(x, prime, roots, (next << (LOG_TILE - 4)) - 1 - threadIdx.x);
    exchange(x, tile, 0, 4);
    inverse_stages<4>(x, prime, roots, (next << (LOG_TILE - 8)) - 1 - threadIdx.x / 16,
                      12 - LOG_TILE);
    exchange(x, tile, 4, LOG_TILE - 4);
    inverse_stages<4>(x, prime, roots, next - 1);
}
