// Limbs of the chain from a ring of another degree. `Device::import` defines the result.

struct Import {
    Global<u64> x, out;
    u32 log_source, part;
};

typedef Jobs<Import, 64> Imports;

KERNEL(import_words, Imports, 4) {
    const Import &job = args.jobs[blockIdx.z];
    const u32 block = blockIdx.x, row = blockIdx.y;
    const u32 log_parts = job.log_source > LOG_N ? job.log_source - LOG_N : 0;
    const u32 log_repeat = LOG_N + log_parts - job.log_source;
    const Global<u64> limb = job.x + (row << job.log_source);
    const u64 q = args.ring.prime(row).q, low_bits = (1u << log_parts) - 1;
    UNROLL for (u32 i = 0; i < WORDS; i++) {
        const u32 index = word_index(block, i);
        const u64 word = limb[(index >> log_repeat << log_parts) + job.part];
        // q is 1 modulo the number of parts, so this multiple of it makes the division exact.
        job.out.store(row * N + index, (word + (-word & low_bits) * q) >> log_parts);
    }
}
