//! Memory that grows with the input, where running out must be an error and not an abort.

use anyhow::{Context, Result};

pub fn with_capacity<T>(len: usize) -> Result<Vec<T>> {
    let mut empty = Vec::new();
    empty.try_reserve_exact(len).ok().context("out of memory")?;
    Ok(empty)
}

pub fn gather<T>(items: impl ExactSizeIterator<Item = T>) -> Result<Vec<T>> {
    let mut all = with_capacity(items.len())?;
    all.extend(items);
    Ok(all)
}
