//! From frames to top talkers: `monitor [speed|bursts|writers|waits]...`.

mod handle;
mod speed;
mod threads;

use flowtally_bench::frames::Frames;
use flowtally_bench::{report, wanted};

const PACKETS: usize = 1 << 22;
const FLOWS: usize = 500_000;

fn frames(flows: usize, is_scattered: bool) -> Frames {
    Frames::new(PACKETS, testkit::traffic(PACKETS, flows, 1), is_scattered)
}

fn main() {
    let zipf = frames(FLOWS, false);
    if wanted("speed") {
        report::section(
            "From frames to a list",
            "A size is the memory of one view, or of the sketch. `rte_hash` counts every flow \
             exactly, in\nwhatever memory that takes.",
        );
        speed::race("Zipf 1.0", &zipf, FLOWS);
        speed::race("Zipf 1.0, frames scattered", &frames(FLOWS, true), FLOWS);
        speed::race("Every packet a new flow", &frames(PACKETS, false), PACKETS);
    }
    if wanted("bursts") {
        speed::worst_bursts(&[("Zipf 1.0", &zipf), ("all new", &frames(PACKETS, false))]);
    }
    if wanted("writers") {
        threads::two_writers(&zipf);
    }
    if wanted("waits") {
        threads::waits(&zipf);
    }
}
