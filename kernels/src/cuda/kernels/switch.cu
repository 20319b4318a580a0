// The inner product with a key, fused with the automorphism and with the sum over rotations.

struct SwitchTerm {
    Global<u64> input;    // Supplies each digit's own rows.
    Global<u64> extended; // Supplies the other rows, digit by digit.
    View key;             // For each digit, b and then a.
    View addends[2];
    Global<u64> minus_lift; // -P for every prime, as the last of `special` + 1 factors.
    u32 galois;
    u16 digits, digit_limbs;
};

typedef Sums<SwitchTerm, 38> Switches;

// The word that an automorphism moves to `index`. It keeps aligned blocks together, so a warp
// that gathers through it still reads whole cache lines.
DEVICE u32 galois_source(u32 galois, u32 index) {
    const u32 exponent = (2 * (__brev(index) >> (32 - LOG_N)) + 1) * galois;
    return __brev(exponent >> 1) >> (32 - LOG_N);
}

KERNEL(switch_keys, Switches, 2) {
    const Ring &ring = args.ring;
    const Sum &sum = args.sums[blockIdx.x];
    const u32 block = blockIdx.y, row = blockIdx.z, rows = gridDim.z, special = rows - ring.limbs;
    const Prime prime = ring.prime(row);
    Total totals[2];
    UNROLL for (u32 part = 0; part < 2; part++) {
        totals[part].start(sum.out[part] + row * N, block, sum.accumulate);
    }
    for (u32 next = sum.first; next < sum.end; next++) {
        const SwitchTerm &term = args.terms[next];
        u32 sources[WORDS];
        UNROLL for (u32 i = 0; i < WORDS; i++) {
            sources[i] = galois_source(term.galois, word_index(block, i));
        }

        const u32 half = (rows + term.key.gap) * N;
        for (u32 digit = 0; digit < term.digits; digit++) {
            const bool own = row < ring.limbs && row - digit * term.digit_limbs < term.digit_limbs;
            const Global<u64> x = (own ? term.input : term.extended + digit * rows * N) + row * N;
            const Global<u64> key = term.key.limb(ring, row) + 2 * digit * half;
            UNROLL for (u32 i = 0; i < WORDS; i++) {
                const u64 word = x[sources[i]];
                totals[0].words[i] += wide_product(word, key[sources[i]]);
                totals[1].words[i] += wide_product(word, key[half + sources[i]]);
            }
        }

        UNROLL for (u32 part = 0; part < 2; part++) {
            const View &addend = term.addends[part];
            // P is zero modulo the special primes.
            if (!addend.words || (addend.special == 0 && row >= ring.limbs)) continue;
            const u64 factor =
                addend.special > 0 ? 1 : prime.q - term.minus_lift[row * (special + 1) + special];
            const Global<u64> x = addend.limb(ring, row);
            UNROLL for (u32 i = 0; i < WORDS; i++) {
                totals[part].words[i] += wide_product(x[sources[i]], factor);
            }
        }
    }
    UNROLL for (u32 part = 0; part < 2; part++) {
        totals[part].finish(sum.out[part] + row * N, block, prime);
    }
}
