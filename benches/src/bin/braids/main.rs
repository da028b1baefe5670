//! Counter Braids: bits a flow, reliability, errors under overload, and the speed of decoding and of updates.

mod handles;
mod space;
mod speed;

use flowtally_bench::wanted;

fn main() {
    if wanted("bits") {
        space::bits_per_flow();
    }
    if wanted("seeds") {
        space::failures_over_seeds();
    }
    if wanted("overload") {
        space::errors_below_the_threshold();
    }
    if wanted("decode") {
        speed::decoding_beside_the_paper();
    }
    if wanted("updates") {
        speed::updates_beside_the_sketch();
    }
}
