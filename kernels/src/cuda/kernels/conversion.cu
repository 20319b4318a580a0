// ModUp, ModDown, rescale and ModRaise are the same four launches: two for the inverse NTT of the
// source limbs, and two for the NTT of the targets. The base conversion is fused into the third
// and the division into the fourth. Blocks go by stretch of the limb, by row, then by job.

struct Conversion {
    View x;
    Global<u64> sources; // Scaled coefficients of the rows from `first` on.
    Global<u64> out;
    Global<Factor> scales; // One for each source, with 1/N. Then 1/Q for every prime.
    Global<u64> factors;   // For every prime: Q/q of each source, then -Q.
    u32 first, count;

    DEVICE bool is_source(u32 row) const { return row - first < count; }
};

enum Finish : u32 {
    EXTEND, // Writes the new rows only.
    RAISE,  // Copies the source rows too.
    DIVIDE, // Writes (x - conversion) / Q.
};

struct Conversions {
    Ring ring;
    Finish finish;
    u32 unused;
    Array<Conversion, 64> jobs;
};

KERNEL(inverse_tiles, Conversions, 3) {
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
    inverse_stages<COLUMN_STAGES>(x, prime, args.ring.roots(row), 1);
    UNROLL for (u32 i = 0; i < COLUMN; i++) {
        column.store(i << LOG_TILE, prime.canonical(prime.times(x[i], scale)));
    }
}

KERNEL(convert_columns, Conversions, COLUMN_BLOCKS) {
    // As many 128-bit sums at a time as leave registers for the column.
    constexpr u32 GROUP = COLUMN < 4 ? COLUMN : 4;
    const Conversion &job = args.jobs[blockIdx.z];
    const u32 row = blockIdx.y, column = blockIdx.x * THREADS + threadIdx.x;
    if (job.is_source(row)) return;
    const Prime prime = args.ring.prime(row);
    const Global<u64> factors = job.factors + args.ring.index(row) * (job.count + 1);
    const u64 minus_product = factors[job.count];
    u64 x[COLUMN];
    UNROLL for (u32 start = 0; start < COLUMN; start += GROUP) {
        u128 sums[GROUP] = {};
        u64 plain_sums[GROUP] = {};
        for (u32 source = 0; source < job.count; source++) {
            const u64 factor = factors[source];
            const Global<u64> words = job.sources + (source * N + column);
            UNROLL for (u32 i = 0; i < GROUP; i++) {
                const u64 y = words[(start + i) << LOG_TILE];
                sums[i] += wide_product(y, factor);
                plain_sums[i] += y;
            }
        }
        UNROLL for (u32 i = 0; i < GROUP; i++) {
            const u32 overflow = (plain_sums[i] + (1ull << (PRIME_BITS - 1))) >> PRIME_BITS;
            x[start + i] = prime.narrow(sums[i] + overflow * minus_product);
        }
    }
    forward_stages<COLUMN_STAGES>(x, prime, args.ring.roots(row), 1);
    const Global<u64> out = job.out + (row * N + column);
    UNROLL for (u32 i = 0; i < COLUMN; i++) out.store(i << LOG_TILE, x[i]);
}

KERNEL(convert_tiles, Conversions, 2) {
    __shared__ SharedTile tile;
    const Conversion &job = args.jobs[blockIdx.z];
    const u32 row = blockIdx.y;
    const Global<u64> out = job.out + row * N;
    u64 x[16];
    if (job.is_source(row)) {
        if (args.finish != RAISE) return;
        load_tile(x, job.x.limb(args.ring, row), LOG_TILE);
        store_tile(x, out, LOG_TILE);
        return;
    }
    const Prime prime = args.ring.prime(row);
    load_tile(x, out, LOG_TILE);
    forward_tile(x, tile, prime, args.ring.roots(row), LOG_N, LOG_TILE);
    if (args.finish == DIVIDE) {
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
