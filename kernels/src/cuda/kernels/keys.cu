// Expands a stored key: unpacks b from 50-bit fields, and draws a from its seed by AES-128 in
// counter mode. The seed is public, so table look-ups leak nothing.

// One digit of a key.
struct StoredDigit {
    Global<u64> packed;
    Global<u64> out;
    u32 seed[4];
    u32 gap; // Limbs of the stored key that the result leaves out.
    u32 digit;
};

typedef Jobs<StoredDigit, 96> StoredDigits;

struct Cipher {
    Array<u32, 256> table; // The S-box times the first column of MixColumns: bytes 2s, s, s, 3s.
    Array<u32, 44> schedule;
};

DEVICE u32 rotate_left(u32 x, u32 bits) { return x << bits | x >> (-bits & 31); }

DEVICE u32 doubled(u32 byte) { return byte << 1 ^ (byte >> 7) * 0x11b; }

DEVICE u32 field_product(u32 x, u32 y) {
    u32 product = 0;
    UNROLL for (int bit = 7; bit >= 0; bit--) product = doubled(product) ^ (y >> bit & 1) * x;
    return product;
}

// Inversion in GF(2^8), as the power 254, and then the affine map.
DEVICE u32 table_entry(u32 byte) {
    u32 power = byte;
    for (u32 i = 0; i < 6; i++) power = field_product(field_product(power, power), byte);
    const u32 inverse = field_product(power, power);
    const u32 spread = inverse ^ inverse << 1 ^ inverse << 2 ^ inverse << 3 ^ inverse << 4;
    const u32 s = (spread ^ spread >> 8 ^ 0x63) & 255;
    return doubled(s) * 0x01000001 ^ s * 0x01010100;
}

DEVICE u32 substitute(const Cipher &cipher, u32 word, u32 byte) {
    return (cipher.table[word >> 8 * byte & 255] >> 8 & 255) << 8 * byte;
}

DEVICE void prepare(Cipher &cipher, const u32 (&seed)[4]) {
    static_assert(THREADS == 256, "each thread makes one entry of the table");
    cipher.table[threadIdx.x] = table_entry(threadIdx.x);
    __syncthreads();
    if (threadIdx.x == 0) {
        UNROLL for (u32 i = 0; i < 4; i++) cipher.schedule[i] = seed[i];
        for (u32 at = 4, constant = 1; at < 44; at += 4, constant = doubled(constant)) {
            const u32 rotated = rotate_left(cipher.schedule[at - 1], 24);
            u32 word = constant;
            UNROLL for (u32 byte = 0; byte < 4; byte++) word ^= substitute(cipher, rotated, byte);
            UNROLL for (u32 i = 0; i < 4; i++) {
                word ^= cipher.schedule[at - 4 + i];
                cipher.schedule[at + i] = word;
            }
        }
    }
    __syncthreads();
}

DEVICE void encrypt(const Cipher &cipher, u32 (&state)[4]) {
    UNROLL for (u32 i = 0; i < 4; i++) state[i] ^= cipher.schedule[i];
    UNROLL for (u32 round = 1; round <= 10; round++) {
        u32 next[4];
        UNROLL for (u32 i = 0; i < 4; i++) {
            next[i] = cipher.schedule[4 * round + i];
            UNROLL for (u32 byte = 0; byte < 4; byte++) {
                const u32 word = state[(i + byte) % 4];
                next[i] ^= round == 10
                               ? substitute(cipher, word, byte)
                               : rotate_left(cipher.table[word >> 8 * byte & 255], 8 * byte);
            }
        }
        UNROLL for (u32 i = 0; i < 4; i++) state[i] = next[i];
    }
}

// Each word is its first candidate that is below the prime.
DEVICE TwoWords draw(const Cipher &cipher, u32 stream, u32 pair, u64 q) {
    TwoWords words = {q, q};
    for (u32 attempt = 0; words.first >= q || words.second >= q; attempt++) {
        u32 state[4] = {pair, 0, stream, attempt};
        encrypt(cipher, state);
        if (words.first >= q) words.first = (u64(state[1]) << 32 | state[0]) & FIELD;
        if (words.second >= q) words.second = (u64(state[3]) << 32 | state[2]) & FIELD;
    }
    return words;
}

DEVICE u64 unpack(Global<u64> packed, u32 index) {
    const u32 word = index * PRIME_BITS / 64, shift = index * PRIME_BITS % 64;
    u64 field = packed[word] >> shift;
    if (shift + PRIME_BITS > 64) field |= packed[word + 1] << (64 - shift);
    return field & FIELD;
}

// Blocks share a limb in turns, then go by row, then by job.
KERNEL(expand_key, StoredDigits, 2) {
    __shared__ Cipher cipher;
    const StoredDigit &job = args.jobs[blockIdx.z];
    prepare(cipher, job.seed);
    const u32 row = blockIdx.y, rows = gridDim.y, digit = job.digit;
    const u32 stored_row = digit * (rows + job.gap) + args.ring.place(row, job.gap);
    const Global<u64> packed = job.packed + stored_row * (N / 64 * PRIME_BITS);
    const Global<TwoWords> b = (job.out + (2 * digit * rows + row) * N).as<TwoWords>();
    const Global<TwoWords> a = b + rows * (N / 2);
    const u32 stream = digit << 16 | args.ring.index(row);
    const u64 q = args.ring.prime(row).q;
    for (u32 pair = blockIdx.x * THREADS + threadIdx.x; pair < N / 2; pair += gridDim.x * THREADS) {
        b.store(pair, {unpack(packed, 2 * pair), unpack(packed, 2 * pair + 1)});
        a.store(pair, draw(cipher, stream, pair, q));
    }
}
