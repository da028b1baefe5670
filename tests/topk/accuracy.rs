//! The list's accuracy in little memory, on streams of millions.

use flowtally::{Tally, TopK, Unit};
use testkit::Weighted;

use crate::list;

#[test]
fn a_few_kib_find_the_top_100() {
    let cases = [(Unit::Packets, 16 << 10, 0.96), (Unit::Bytes, 32 << 10, 0.98)];
    let mut recalls = [const { Vec::new() }; 2];
    for (_, ids) in testkit::recall_streams() {
        for ((unit, memory_bytes, _), recalls) in cases.into_iter().zip(&mut recalls) {
            let stream = Weighted::new(&ids, unit == Unit::Bytes);
            let builder = TopK::builder().k(100).max_key_len(13).unit(unit);
            let mut topk = builder.memory_bytes(memory_bytes).build().unwrap();
            topk.add_burst(&stream.keys, Some(&stream.weights)).unwrap();
            let keys = list(&topk).into_iter().map(|entry| entry.key().try_into().unwrap());
            recalls.push(stream.ranking().recall(100, keys));
        }
    }
    for ((unit, _, least), recalls) in cases.into_iter().zip(recalls) {
        let mean = recalls.iter().sum::<f64>() / recalls.len() as f64;
        println!("{unit:?}: {recalls:?}");
        assert!(mean >= least, "{unit:?}: {recalls:?}");
    }
}
