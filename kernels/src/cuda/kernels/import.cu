// Limbs of the chain from a ring of another degree. `Device::import` defines the result.

struct Import {
    Ring ring;
    Global<u64> x, out;
    u32 log_source, part;
};

KERNEL(import_words, Import, 4) {
    const u32 block = blockIdx.x, row = blockIdx.y;
    const u32 log_parts = args.log_source > LOG_N ? args.log_source - LOG_N : 0;
    const u32 log_repeat = LOG_N + log_parts - args.log_source;
    const Global<u64> limb = args.x + (row << args.log_source);
    const u64 q = args.ring.prime(row).q, low_bits = (1u << log_parts) - 1;
    UNROLL for (u32 i = 0; i < WORDS; i++) {
        const u32 index = word_index(block, i);
        const u64 word = limb[(index >> log_repeat << log_parts) + args.part];
        // q is 1 modulo the number of parts, so this multiple of it makes the division exact.
        args.out.store(row * N + index, (word + (-word & low_bits) * q) >> log_parts);
    }
}
