// Many sums of products with short plaintexts, as a matrix product. A thread takes two neighbouring
// words of a few sums: it loads each input once for all the sums, and each weight once for both
// words. The terms are too many for the parameters, and lie in the card's memory.

// An input, and its weight in each of a panel's sums. A weight may be absent.
struct alignas(16) MatrixColumn {
    View x[2];
    PlainView weights[PANEL_SUMS];
};

struct Panel {
    Global<TwoWords> out[PANEL_SUMS][2]; // The last sums may be absent.
    Global<MatrixColumn> columns;
    u32 count;
    u32 accumulate; // A bit for each sum that an earlier launch has written part of.
};

// Blocks go by panel, then by stretch of the limb, then by row.
typedef Jobs<Panel, 50> Panels;

KERNEL(matrix, Panels, 2) {
    const Panel &panel = args.jobs[blockIdx.x];
    const u32 pair = blockIdx.y * THREADS + threadIdx.x, row = blockIdx.z;
    const u32 place = row * (N / 2) + pair;
    u128 totals[PANEL_SUMS][2][2] = {};
    ROLLED for (u32 next = 0; next < panel.count; next++) {
        const Global<MatrixColumn> column = panel.columns + next;
        TwoWords x[2];
        UNROLL for (u32 part = 0; part < 2; part++) {
            x[part] = column.as<View>()[part].limb(args.ring, row).as<TwoWords>()[pair];
        }
        UNROLL for (u32 sum = 0; sum < PANEL_SUMS; sum++) {
            const PlainView plain = (column.as<View>() + 2).as<PlainView>()[sum];
            if (!plain.words) continue;
            const u64 weight = plain.at(args.ring, row, 2 * pair);
            UNROLL for (u32 part = 0; part < 2; part++) {
                totals[sum][part][0] += wide_product(x[part].first, weight);
                totals[sum][part][1] += wide_product(x[part].second, weight);
            }
        }
    }
    const Prime prime = args.ring.prime(row);
    UNROLL for (u32 sum = 0; sum < PANEL_SUMS; sum++) {
        UNROLL for (u32 part = 0; part < 2; part++) {
            const Global<TwoWords> out = panel.out[sum][part];
            if (!out) continue;
            const TwoWords earlier = panel.accumulate >> sum & 1 ? out[place] : TwoWords{0, 0};
            out.store(place, {prime.reduce(totals[sum][part][0] + earlier.first),
                              prime.reduce(totals[sum][part][1] + earlier.second)});
        }
    }
}
