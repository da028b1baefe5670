//! Counter Braids through the public API.

mod counting;
mod decoding;
mod planning;
mod snapshots;

use flowtally::braids::Layer;
use flowtally::{Braids, ErrorKind, Snapshot, Tally, snapshot};
use testkit::braids::Model;
use testkit::{Rng, key_of};

type Key = [u8; 13];

fn keys(len: usize) -> Vec<Key> {
    (0..len as u64).map(key_of).collect()
}

fn braids_of(layers: &[(u64, u32)], seed: u64) -> Braids {
    let layers: Vec<_> =
        layers.iter().map(|&(counters, bits)| Layer::new(counters, bits)).collect();
    Braids::builder().layers(&layers).seed(seed).build().unwrap()
}

/// `braids` after counting the i-th of [`keys`] `sizes[i]` times.
fn filled(mut braids: Braids, sizes: &[u64]) -> Braids {
    braids.add_burst(&keys(sizes.len()), Some(sizes)).unwrap();
    braids
}

fn filled_model(layers: &[(u64, u32)], seed: u64, sizes: &[u64]) -> Model {
    let mut model = Model::new(layers.iter().copied(), seed);
    assert!(keys(sizes.len()).iter().zip(sizes).all(|(key, &size)| model.add(key, size)));
    model
}

/// The part of a snapshot between its header and its checksum.
fn body(braids: &Braids) -> Vec<u8> {
    let bytes = braids.save().unwrap();
    bytes[snapshot::HEADER_LEN..bytes.len() - 4].to_vec()
}

/// One to four small layers, mostly shallow.
fn random_layers(rng: &mut Rng) -> Vec<(u64, u32)> {
    let layer = |rng: &mut Rng| {
        (rng.u64(3..60), if rng.u8(..4) > 0 { rng.u32(2..9) } else { rng.u32(2..=56) })
    };
    (0..rng.u8(1..=4)).map(|_| layer(rng)).collect()
}

struct Decoded {
    outcome: Result<(), ErrorKind>,
    lower: Vec<u64>,
    upper: Vec<u64>,
}

impl Decoded {
    fn by(len: usize, call: impl FnOnce(&mut [u64], &mut [u64]) -> flowtally::Result<()>) -> Self {
        let (mut lower, mut upper) = (vec![77; len], vec![77; len]);
        Self { outcome: call(&mut lower, &mut upper).map_err(|error| error.kind()), lower, upper }
    }

    fn holds(&self, sizes: &[u64]) -> bool {
        sizes.iter().enumerate().all(|(i, size)| (self.lower[i]..=self.upper[i]).contains(size))
    }

    fn is_exactly(&self, sizes: &[u64]) -> bool {
        self.outcome.is_ok() && self.lower == sizes && self.upper == sizes
    }
}

fn decode(braids: &Braids, labels: &[Key]) -> Decoded {
    Decoded::by(labels.len(), |lower, upper| braids.decode(labels, lower, upper))
}

fn decodes_exactly(braids: &Braids, sizes: &[u64]) -> bool {
    decode(braids, &keys(sizes.len())).is_exactly(sizes)
}
