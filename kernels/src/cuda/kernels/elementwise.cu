// Sums of products, word by word. Each is accumulated in 128 bits and reduced once.

struct Product {
    View x[2];
    PlainView plain;
};

typedef Sums<Product, 64> Products;

KERNEL(products, Products, 3) {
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

struct AddPlain {
    Ring ring;
    View x;
    PlainView plain;
    Global<u64> out;
};

KERNEL(add_plain, AddPlain, 4) {
    const u32 block = blockIdx.x, row = blockIdx.y;
    const Prime prime = args.ring.prime(row);
    u64 sums[WORDS];
    UNROLL for (u32 i = 0; i < WORDS; i++) {
        const u32 index = word_index(block, i);
        sums[i] = args.x.limb(args.ring, row)[index] + args.plain.at(args.ring, row, index);
    }
    UNROLL for (u32 i = 0; i < WORDS; i++) {
        args.out.store(row * N + word_index(block, i), prime.canonical(sums[i]));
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

struct Scaled {
    View x[2];
    Integer multiplier;
};

struct Factors {
    View x[2], y[2];
};

// multiplier * sum(x * y) + sum(multiplier * x) + constant
struct Form {
    Ring ring;
    Global<u64> out[3];
    Integer multiplier, constant;
    u16 product_count, term_count;
    u32 accumulate;
    Array<Factors, 8> products;
    Array<Scaled, 32> terms;
};

DEVICE void add_products(Total (&totals)[3], const Form &form, const Prime &prime) {
    const u32 block = blockIdx.x, row = blockIdx.y;
    const u64 multiplier = form.multiplier.residue(prime);
    for (u32 next = 0; next < form.product_count; next++) {
        const Factors &pair = form.products[next];
        UNROLL for (u32 i = 0; i < WORDS; i++) {
            const u32 index = word_index(block, i);
            UNROLL for (u32 left = 0; left < 2; left++) {
                u64 x = pair.x[left].limb(form.ring, row)[index];
                if (multiplier != 1) x = prime.fold(prime.narrow(wide_product(x, multiplier)));
                UNROLL for (u32 right = 0; right < 2; right++) {
                    const u64 y = pair.y[right].limb(form.ring, row)[index];
                    totals[left + right].words[i] += wide_product(x, y);
                }
            }
        }
    }
}

template <u32 PARTS> DEVICE void evaluate(const Form &form) {
    const u32 block = blockIdx.x, row = blockIdx.y;
    const Prime prime = form.ring.prime(row);
    Total totals[PARTS];
    UNROLL for (u32 part = 0; part < PARTS; part++) {
        totals[part].start(form.out[part] + row * N, block, form.accumulate);
    }
    if constexpr (PARTS == 3) add_products(totals, form, prime);
    for (u32 next = 0; next < form.term_count; next++) {
        const Scaled &term = form.terms[next];
        const u64 multiplier = term.multiplier.residue(prime);
        UNROLL for (u32 part = 0; part < 2; part++) {
            const Global<u64> x = term.x[part].limb(form.ring, row);
            UNROLL for (u32 i = 0; i < WORDS; i++) {
                totals[part].words[i] += wide_product(x[word_index(block, i)], multiplier);
            }
        }
    }
    const u64 constant = form.constant.residue(prime);
    UNROLL for (u32 i = 0; i < WORDS; i++) totals[0].words[i] += constant;
    UNROLL for (u32 part = 0; part < PARTS; part++) {
        totals[part].finish(form.out[part] + row * N, block, prime);
    }
}

KERNEL(combine, Form, 3) { evaluate<2>(args); }

KERNEL(tensor, Form, 2) { evaluate<3>(args); }
