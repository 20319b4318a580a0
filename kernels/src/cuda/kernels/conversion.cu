// ModUp, ModDown, rescale and ModRaise are the same four launches: two for the inverse NTT of the
// source limbs, and two for the NTT of the targets. The base conversion is fused into the third
// and the division into the fourth. Blocks go by stretch of the limb, by row, then by job.

enum Finish : u32 {
    EXTEND, // Writes the new rows only.
    RAISE,  // Copies the source rows too.
    DIVIDE, // Writes (x - conversion) / Q.
};

struct Conversion {
    View x;
    Global<u64> sources; // Scaled coefficients of the rows from `first` on.
    Global<u64> out;
    Global<Factor> scales; // One for each source, with 1/N. Then 1/Q for every prime.
    Global<u64> factors;   // For every prime: Q/q of each source, then -Q.
    u32 first, count;
    u32 rows; // Of the result.
    Finish finish;

    DEVICE bool is_source(u32 row) const { return row - first < count; }
};

typedef Jobs<Conversion, 62> Conversions;

KERNEL(inverse_tiles, Conversions, 2) {
    __shared__ SharedTile tile;
    const Conversion &job = args.jobs[blockIdx.z];
    if (blockIdx.y >= job.count) return;
    const u32 row = job.first + blockIdx.y;
    u64 x[16];
    load_tile(x, job.x.limb(args.ring, row), LOG_TILE);
    inverse_tile(x, tile, args.ring.prime(row), args.ring.roots(row));
    store_tile(x, job.sources + blockIdx.y * N, LOG_TILE);
}

KERNEL(inverse_columns, Conversions, COLUMN_BLOCKS) {
    const Conversion &job = args.jobs[blockIdx.z];
    if (blockIdx.y >= job.count) return;
    const u32 row = job.first + blockIdx.y;
    const Prime prime = args.ring.prime(row);
    const Factor scale = job.scales[blockIdx.y];
    const Global<u64> column = job.sources + (blockIdx.y * N + blockIdx.x * THREADS + threadIdx.x);
    u64 x[COLUMN];
    UNROLL for (u32 i = 0; i < COLUMN; i++) x[i] = column[i << LOG_TILE];
    inverse_stages<COLUMN_STAGES>(x, prime, args.ring.roots(row).shared(), 1);
    UNROLL for (u32 i = 0; i < COLUMN; i++) {
        column.store(i << LOG_TILE, prime.canonical(prime.times(x[i], scale)));
    }
}

// A block converts a strip of whole columns, of THREADS words in all, to every target row. It loads
// the sources once, and its threads then share out the strip's columns and the target rows.
constexpr u32 STRIP = THREADS / COLUMN;
// As many sources as keep a block within 32 KiB. Any others are read for each target.
constexpr u32 STAGED = 15;

struct Staged {
    Array<u64, STAGED * THREADS> words;
    Array<u32, THREADS> overflows; // The multiple of Q that each word's sum is over.
};

// Where word `i` of this thread's column lies, in a limb and in the strip.
DEVICE u32 limb_index(u32 i) { return (i << LOG_TILE) + blockIdx.x * STRIP + threadIdx.x % STRIP; }
DEVICE u32 strip_index(u32 i) { return i * STRIP + threadIdx.x % STRIP; }

DEVICE void stage_sources(Staged &staged, const Conversion &job) {
    const Global<u64> words = job.sources + limb_index(threadIdx.x / STRIP);
    u64 sum = 1ull << (PRIME_BITS - 1);
    for (u32 source = 0; source < job.count; source++) {
        const u64 y = words[source * N];
        if (source < STAGED) staged.words[source * THREADS + threadIdx.x] = y;
        sum += y;
    }
    staged.overflows[threadIdx.x] = sum >> PRIME_BITS;
    __syncthreads();
}

DEVICE void convert_column(u64 (&x)[COLUMN], const Staged &staged, const Conversion &job,
                           const Prime &prime, Global<u64> factors) {
    // As many 128-bit sums at a time as leave registers for the column.
    constexpr u32 GROUP = COLUMN < 4 ? COLUMN : 4;
    const u64 minus_product = factors[job.count];
    UNROLL for (u32 start = 0; start < COLUMN; start += GROUP) {
        u128 sums[GROUP];
        UNROLL for (u32 i = 0; i < GROUP; i++) {
            sums[i] = staged.overflows[strip_index(start + i)] * minus_product;
        }
        u32 source = 0;
        for (; source < job.count && source < STAGED; source++) {
            const u64 factor = factors[source];
            UNROLL for (u32 i = 0; i < GROUP; i++) {
                const u64 y = staged.words[source * THREADS + strip_index(start + i)];
                sums[i] += wide_product(y, factor);
            }
        }
        ROLLED for (; source < job.count; source++) {
            const u64 factor = factors[source];
            const Global<u64> words = job.sources + (source * N + limb_index(0));
            UNROLL for (u32 i = 0; i < GROUP; i++) {
                sums[i] += wide_product(words[(start + i) << LOG_TILE], factor);
            }
        }
        UNROLL for (u32 i = 0; i < GROUP; i++) x[start + i] = prime.narrow(sums[i]);
    }
}

KERNEL(convert_columns, Conversions, COLUMN_BLOCKS) {
    __shared__ Staged staged;
    const Conversion &job = args.jobs[blockIdx.z];
    stage_sources(staged, job);
    for (u32 target = threadIdx.x / STRIP;; target += COLUMN) {
        const u32 row = target < job.first ? target : target + job.count;
        if (row >= job.rows) return;
        const Prime prime = args.ring.prime(row);
        u64 x[COLUMN];
        convert_column(x, staged, job, prime, job.factors + args.ring.index(row) * (job.count + 1));
        forward_stages<COLUMN_STAGES>(x, prime, args.ring.roots(row).shared(), 1);
        const Global<u64> out = job.out + (row * N + limb_index(0));
        UNROLL for (u32 i = 0; i < COLUMN; i++) out.store(i << LOG_TILE, x[i]);
    }
}

KERNEL(convert_tiles, Conversions, 2) {
    __shared__ SharedTile tile;
    const Conversion &job = args.jobs[blockIdx.z];
    const u32 row = blockIdx.y;
    const Global<u64> out = job.out + row * N;
    u64 x[16];
    if (job.is_source(row)) {
        if (job.finish != RAISE) return;
        load_tile(x, job.x.limb(args.ring, row), LOG_TILE);
        store_tile(x, out, LOG_TILE);
        return;
    }
    const Prime prime = args.ring.prime(row);
    load_tile(x, out, LOG_TILE);
    forward_tile(x, tile, prime, args.ring.roots(row), LOG_N, LOG_TILE);
    if (job.finish == DIVIDE) {
        const Factor scale = job.scales[job.count + args.ring.index(row)];
        u64 whole[16];
        load_tile(whole, job.x.limb(args.ring, row), LOG_TILE);
        UNROLL for (u32 i = 0; i < 16; i++) {
            EXPECT(x[i] < (4 + 2 * LOG_N) * prime.q);
            x[i] = prime.times(whole[i] + 64 * prime.q - x[i], scale);
        }
    }
    UNROLL for (u32 i = 0; i < 16; i++) x[i] = prime.canonical(x[i]);
    store_tile(x, out, LOG_TILE);
}
