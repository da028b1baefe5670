
/// Appended to a copy of src/lib.rs. No input makes the library panic, so this call shows that the
/// finished library can catch one.
#[allow(unsafe_code)]
#[unsafe(no_mangle)]
extern "C" fn flowtally_catches_a_panic() -> i32 {
    std::panic::catch_unwind(|| std::panic::resume_unwind(Box::new("planted"))).is_err().into()
}
