//! Counter pools: several counters in one 64-bit word, with a number that says where each ends.
//!
//! From the bottom up: [`shape`] is one word's arithmetic, [`line`] lays words out in cache lines,
//! [`fields`] reads and changes a counter in place, and [`ladder`] redraws a pool's boundaries
//! when a counter outgrows them. [`adaptive`] is the default ladder, and [`refit`] a faster way
//! down it.

mod adaptive;
mod fields;
mod ladder;
mod line;
#[allow(unsafe_code)]
mod offsets;
mod refit;
mod shape;
#[allow(unsafe_code)]
mod spot;

pub(crate) use fields::{Adaptive, AnyFields, Fields, Fixed, with_fields};
pub(crate) use ladder::{Fold, Ladder, Unpacked, unzigzag, zigzag};
pub(crate) use line::Line;
pub(crate) use refit::{refit, try_widen};
pub use shape::Shape;
pub(crate) use spot::Spot;
