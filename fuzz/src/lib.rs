//! What the fuzz targets share.

use std::fs;

/// Puts `inputs` in a target's corpus, before libFuzzer reads it.
pub fn seed(target: &str, inputs: impl IntoIterator<Item = Vec<u8>>) {
    for (index, input) in inputs.into_iter().enumerate() {
        fs::write(format!("corpus/{target}/seed-{index}"), input).expect("start with fuzz/run");
    }
}
