// Compact plaintexts: their transform, which is only as long as their degree, and their making
// from a ciphertext's coefficients.

struct Transform {
    Global<i64> coefficients;
    Global<u64> out;
    u16 narrow; // The coefficients have 32 bits.
    u16 real;   // They stop at the middle, and the rest are their negatives in reverse.
    u16 log_degree;
    u16 log_words; // One less for a palindrome, of which only the first half is computed.
};

// Blocks go by stretch of the limb, by plaintext, then by row.
typedef Jobs<Transform, 160> Transforms;

DEVICE i64 coefficient(const Transform &job, u32 index, u32 degree) {
    const bool mirrored = job.real && index > degree / 2;
    if (mirrored) index = degree - index;
    const i64 value = job.narrow ? job.coefficients.as<int>()[index] : job.coefficients[index];
    return mirrored ? -value : value;
}

// Finds the instance with as many stages as the degree needs.
template <u32 STAGES> DEVICE void plain_column(const Transforms &args) {
    const Transform &job = args.jobs[blockIdx.y];
    if constexpr (STAGES > 0) {
        if (job.log_degree < LOG_TILE + STAGES) return plain_column<STAGES - 1>(args);
    }
    const u32 row = blockIdx.z, column = blockIdx.x * THREADS + threadIdx.x;
    const Prime prime = args.ring.prime(row);
    u64 x[1 << STAGES];
    UNROLL for (u32 i = 0; i < 1 << STAGES; i++) {
        // This multiple of q makes any value below 2^62 in magnitude positive.
        const i64 value = coefficient(job, column + (i << LOG_TILE), 1u << job.log_degree);
        x[i] = prime.fold(u64(value) + (prime.q << 13));
    }
    forward_stages<STAGES>(x, prime, args.ring.roots(row).shared(), 1);
    const Global<u64> out = job.out + ((row << job.log_words) + column);
    UNROLL for (u32 i = 0; i < 1 << STAGES; i++) {
        if ((i << LOG_TILE) >> job.log_words == 0) out.store(i << LOG_TILE, x[i]);
    }
}

KERNEL(plain_columns, Transforms, COLUMN_BLOCKS) { plain_column<COLUMN_STAGES>(args); }

// Finds the instance for the tile's size, whose indices are then constants.
template <u32 LOG_SIZE> DEVICE void plain_tile(const Transforms &args, SharedTile &tile) {
    const Transform &job = args.jobs[blockIdx.y];
    if constexpr (LOG_SIZE > 8) {
        if (job.log_degree < LOG_SIZE) return plain_tile<LOG_SIZE - 1>(args, tile);
    }
    const u32 row = blockIdx.z;
    const Prime prime = args.ring.prime(row);
    const Global<u64> limb = job.out + (row << job.log_words);
    u64 x[16];
    load_tile(x, limb, LOG_SIZE);
    forward_tile(x, tile, prime, args.ring.roots(row), job.log_degree, LOG_SIZE);
    UNROLL for (u32 i = 0; i < 16; i++) x[i] = prime.canonical(x[i]);
    store_tile(x, limb, LOG_SIZE);
}

KERNEL(plain_tiles, Transforms, 2) {
    __shared__ SharedTile tile;
    plain_tile<LOG_TILE>(args, tile);
}

struct Split {
    Global<u64> coefficients;
    Global<i64> out;
    u64 q;
    u32 log_spread; // A tiny ring's phases are spread with zeros up to the least degree.
    u32 shift;
};

// Blocks go by stretch of the result, by phase, then by job.
typedef Jobs<Split, 16> Splits;

KERNEL(split, Splits, 4) {
    const Split &job = args.jobs[blockIdx.z];
    const u32 index = blockIdx.x * THREADS + threadIdx.x, phase = blockIdx.y;
    i64 value = 0;
    if (index % (1u << job.log_spread) == 0) {
        const u64 word = job.coefficients[phase + gridDim.y * (index >> job.log_spread)];
        const i64 centred = i64(word > job.q / 2 ? word - job.q : word);
        value = (centred + (1ll << job.shift >> 1)) >> job.shift;
    }
    job.out.store(phase * gridDim.x * THREADS + index, value);
}
