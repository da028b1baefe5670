//! Counters of variable width, which the sketch and the array of exact counters are made of.
//!
//! Most counts are small, so several counters share a 64-bit word, called a *pool*, and each takes
//! only the bits that it needs. Beside the word lies its *configuration number*, which says where
//! each counter starts. This is the Counter Pools scheme.
//!
//! From the bottom up:
//!
//! - [`shape`] numbers the ways to split one word, and [`level`] lets slots share counters.
//! - [`line`] lays pools out in cache lines, and a [`spot`] is the address of one counter.
//! - [`fields`] reads and changes a counter in place, which is all that most updates need.
//! - [`scheme`] repacks a pool when a counter outgrows its bits.
//! - [`adaptive`] holds the default levels, and [`refit`] is a faster way to repack those.

mod adaptive;
mod fields;
mod fold;
mod level;
mod line;
#[allow(unsafe_code)]
mod offsets;
mod refit;
mod scheme;
mod shape;
#[allow(unsafe_code)]
mod spot;

pub(crate) use fields::{Adaptive, AnyBitFields, BitFields, Fixed, with_fields};
pub(crate) use fold::{Fold, unzigzag, zigzag};
pub(crate) use line::Line;
pub(crate) use refit::{refit, try_widen};
pub(crate) use scheme::{PoolScheme, Unpacked};
pub use shape::Shape;
pub(crate) use spot::Spot;
