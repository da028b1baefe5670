//! A Rust program that links the installed archive, uses it, and then panics for reasons of its own.

use std::ffi::{c_char, c_void};
use std::ptr;

/// The first fields of `flowtally_pools_config`, and zeros for the rest.
#[repr(C)]
struct Config {
    struct_size: usize,
    counters: u64,
    defaults: [u64; 30],
}

unsafe extern "C" {
    fn flowtally_pools_new(config: &Config, out: &mut *mut c_void, why: *mut *const c_char) -> i32;
}

fn main() {
    let config = Config { struct_size: size_of::<Config>(), counters: 100, defaults: [0; 30] };
    // SAFETY: the config is as long as it says, and `why` may be null.
    let status = unsafe { flowtally_pools_new(&config, &mut ptr::null_mut(), ptr::null_mut()) };
    assert_eq!(status, 0);
    panic!("the host's own panic");
}
