// Sums of products, word by word. Each is accumulated in 128 bits and reduced once.

struct Product {
    View x[2];
    PlainView plain;
};

typedef Sums<Product, 64> Products;

KERNEL(products, Products, 2) {
    const Sum &sum = args.sums[blockIdx.x];
    const u32 block = blockIdx.y, row = blockIdx.z;
    Total totals[2];
    UNROLL for (u32 part = 0; part < 2; part++) {
        totals[part].start(sum.out[part] + row * N, block, sum.accumulate);
    }
    for (u32 next = sum.first; next < sum.end; next++) {
        const Product &term = args.terms[next];
        UNROLL for (u32 i = 0; i < WORDS; i++) {
            const u32 index = word_index(block, i);
            const u64 weight = term.plain.at(args.ring, row, index);
            UNROLL for (u32 part = 0; part < 2; part++) {
                const u64 x = term.x[part].limb(args.ring, row)[index];
                totals[part].words[i] += wide_product(x, weight);
            }
        }
    }
    const Prime prime = args.ring.prime(row);
    UNROLL for (u32 part = 0; part < 2; part++) {
        totals[part].finish(sum.out[part] + row * N, block, prime);
    }
}

struct PlainSum {
    View x;
    PlainView plain;
    Global<u64> out;
};

typedef Jobs<PlainSum, 64> PlainSums;

KERNEL(add_plain, PlainSums, 4) {
    const PlainSum &job = args.jobs[blockIdx.z];
    const u32 block = blockIdx.x, row = blockIdx.y;
    const Prime prime = args.ring.prime(row);
    u64 sums[WORDS];
    UNROLL for (u32 i = 0; i < WORDS; i++) {
        const u32 index = word_index(block, i);
        sums[i] = job.x.limb(args.ring, row)[index] + job.plain.at(args.ring, row, index);
    }
    UNROLL for (u32 i = 0; i < WORDS; i++) {
        job.out.store(row * N + word_index(block, i), prime.canonical(sums[i]));
    }
}

// A signed integer of 128 bits. Reducing it here saves a table for each multiplier.
struct Integer {
    u64 low, high;

    // At most q.
    DEVICE u64 residue(const Prime &prime) const {
        const u128 bits = u128(high) << 64 | low;
        const bool negative = high >> 63;
        const u64 magnitude = prime.reduce(negative ? -bits : bits);
        return negative ? prime.q - magnitude : magnitude;
    }
};

// multiplier * x * y. With no y it is linear, and with no x either it is a constant.
struct Monomial {
    View x[2], y[2];
    Integer multiplier;
};

typedef Sums<Monomial, 38> Forms;

DEVICE void add_product(Total (&totals)[3], const Ring &ring, const Monomial &term,
                        const Prime &prime, u64 multiplier) {
    const u32 block = blockIdx.y, row = blockIdx.z;
    UNROLL for (u32 i = 0; i < WORDS; i++) {
        const u32 index = word_index(block, i);
        UNROLL for (u32 left = 0; left < 2; left++) {
            u64 x = term.x[left].limb(ring, row)[index];
            if (multiplier != 1) x = prime.fold(prime.narrow(wide_product(x, multiplier)));
            UNROLL for (u32 right = 0; right < 2; right++) {
                const u64 y = term.y[right].limb(ring, row)[index];
                totals[left + right].words[i] += wide_product(x, y);
            }
        }
    }
}

template <u32 PARTS> DEVICE void evaluate(const Forms &args) {
    const Sum &sum = args.sums[blockIdx.x];
    const u32 block = blockIdx.y, row = blockIdx.z;
    const Prime prime = args.ring.prime(row);
    Total totals[PARTS];
    UNROLL for (u32 part = 0; part < PARTS; part++) {
        totals[part].start(sum.out[part] + row * N, block, sum.accumulate);
    }
    ROLLED for (u32 next = sum.first; next < sum.end; next++) {
        const Monomial &term = args.terms[next];
        const u64 multiplier = term.multiplier.residue(prime);
        if (!term.x[0].words) {
            UNROLL for (u32 i = 0; i < WORDS; i++) totals[0].words[i] += multiplier;
        } else if (!term.y[0].words) {
            UNROLL for (u32 part = 0; part < 2; part++) {
                const Global<u64> x = term.x[part].limb(args.ring, row);
                UNROLL for (u32 i = 0; i < WORDS; i++) {
                    totals[part].words[i] += wide_product(x[word_index(block, i)], multiplier);
                }
            }
        } else if constexpr (PARTS == 3) {
            add_product(totals, args.ring, term, prime, multiplier);
        }
    }
    UNROLL for (u32 part = 0; part < PARTS; part++) {
        totals[part].finish(sum.out[part] + row * N, block, prime);
    }
}

KERNEL(combine, Forms, 2) { evaluate<2>(args); }

KERNEL(tensor, Forms, 2) { evaluate<3>(args); }
