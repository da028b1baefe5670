//! Another Rust static library, with a standard library of its own that it allocates and unwinds in.

#[unsafe(no_mangle)]
pub extern "C" fn neighbour_catches_a_panic() -> bool {
    std::panic::catch_unwind(|| std::panic::resume_unwind(Box::new(String::from("boom")))).is_err()
}
