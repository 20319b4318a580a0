// How kernels find their data. arguments.rs and lists.rs have the same structures, field for field.

// The tables of all primes, and the basis of this launch.
struct Ring {
    Global<Prime> primes;
    Global<u64> twiddles;
    u32 limbs; // Rows from here on belong to special primes.
    u32 gap;   // Primes of the chain that the basis leaves out.

    // Where a row lies among limbs whose chain is longer by `extra`.
    DEVICE u32 place(u32 row, u32 extra) const { return row < limbs ? row : row + extra; }
    DEVICE u32 index(u32 row) const { return place(row, gap); }
    DEVICE Prime prime(u32 row) const { return primes[index(row)]; }
    DEVICE Roots roots(u32 row) const { return {twiddles + index(row) * Roots::WORDS}; }
};

// Independent pieces of work in one launch. One axis of the grid goes by job.
template <class Job, u32 JOBS> struct Jobs {
    Ring ring;
    u64 count;
    Array<Job, JOBS> jobs;
};

// A polynomial that may have more limbs than the launch reads.
struct View {
    Global<u64> words;
    u32 gap, special;

    DEVICE Global<u64> limb(const Ring &ring, u32 row) const {
        return words + ring.place(row, gap) * N;
    }
};

// The distinct values of a transformed plaintext.
struct PlainView {
    Global<u64> words;
    u32 gap;
    u16 log_repeat, log_words;

    // An index beyond the stored words falls in the second half of a palindrome.
    DEVICE u64 at(const Ring &ring, u32 row, u32 index) const {
        u32 place = index >> log_repeat, count = 1u << log_words;
        place = place < count ? place : 2 * count - 1 - place;
        return words[(ring.place(row, gap) << log_words) + place];
    }
};

// Two neighbouring words, moved by one instruction.
struct alignas(16) TwoWords {
    u64 first, second;
};

// In an elementwise kernel a thread takes WORDS words, a block's width apart: each load is
// coalesced, and several are in flight.
DEVICE u32 word_index(u32 block, u32 word) {
    return (block * WORDS + word) * THREADS + threadIdx.x;
}

// A ciphertext, of two or three parts, that is the sum of a range of the launch's terms.
struct Sum {
    Global<u64> out[3];
    u16 first, end;
    u32 accumulate; // An earlier launch has written part of the sum.
};

// Blocks go by sum, then by stretch of the limb, then by row. Sums that share an operand are thus
// on the card together, and all but one read it from the L2 cache.
template <class Term, u32 TERMS> struct Sums {
    Ring ring;
    u64 count;
    Array<Sum, 30> sums;
    Array<Term, TERMS> terms;
};

// One thread's words of one polynomial, unreduced. There is room for 2^27 products.
struct Total {
    u128 words[WORDS];

    DEVICE void start(Global<u64> limb, u32 block, bool accumulate) {
        UNROLL for (u32 i = 0; i < WORDS; i++) {
            words[i] = accumulate ? limb[word_index(block, i)] : 0;
        }
    }

    DEVICE void finish(Global<u64> limb, u32 block, const Prime &prime) const {
        UNROLL for (u32 i = 0; i < WORDS; i++) {
            limb.store(word_index(block, i), prime.reduce(words[i]));
        }
    }
};
