//! A Rust program that depends on the crate as `cargo package` makes it.

use flowtally::{Sketch, Tally};

fn main() -> flowtally::Result<()> {
    let mut sketch = Sketch::builder().memory_bytes(4096).build()?;
    sketch.add(b"key", 7)?;
    assert_eq!(sketch.get(b"key")?, 7);
    Ok(())
}
