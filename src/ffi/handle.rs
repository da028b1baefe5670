//! The life of an opaque handle: creation, guarded access, poisoning and release.

use std::cell::UnsafeCell;
use std::ffi::c_char;
use std::ptr::{self, NonNull};
use std::sync::atomic::{AtomicU8, Ordering};

use super::args;
use super::guard::{PANICKED, guard, silence_own_panics};
use super::status::{explained, flowtally_status, status_of};
use crate::error::{Error, ErrorKind, Result, ensure};
use crate::memory::{Allocator, Boxed};

/// An opaque C type. A pointer to one is really a pointer to a `Handle<Self::Value>`.
pub(super) trait Opaque {
    type Value;
}

pub(super) struct Handle<T> {
    state: AtomicU8,
    value: UnsafeCell<T>,
}

const READY: u8 = 0;
const POISONED: u8 = 1;

impl<T> Handle<T> {
    /// The handle behind `pointer`, if it can take a call.
    #[inline(always)]
    unsafe fn ready<'a, H: Opaque<Value = T>>(pointer: *const H) -> Result<&'a Self> {
        // SAFETY: a non-null handle came from `create` and was not freed.
        let handle = unsafe { pointer.cast::<Self>().as_ref() };
        let handle = handle.ok_or(Error::invalid(c"the handle is NULL"))?;
        match handle.state.load(Ordering::Acquire) {
            READY => Ok(handle),
            _ => Err(PANICKED),
        }
    }

    #[inline(always)]
    fn poison_on_panic<R>(&self, call: impl FnOnce() -> Result<R>) -> Result<R> {
        guard(call).inspect_err(|error| {
            if error.kind() == ErrorKind::Internal {
                self.state.store(POISONED, Ordering::Release);
            }
        })
    }
}

/// Builds a value and hands it to C in `*out`, which is NULL after a failure. The handle itself
/// comes from the allocator that `build` names.
pub(super) unsafe fn create<H: Opaque>(
    out: *mut *mut H,
    why: *mut *const c_char,
    build: impl FnOnce() -> Result<(H::Value, Allocator)>,
) -> flowtally_status {
    let result = guard(|| {
        silence_own_panics();
        ensure(!out.is_null(), Error::invalid(c"out is NULL"))?;
        // SAFETY: the header's contract.
        unsafe { args::write(out, ptr::null_mut()) }?;
        let (value, allocator) = build()?;
        let handle = Handle { state: AtomicU8::new(READY), value: UnsafeCell::new(value) };
        // SAFETY: the header's contract.
        unsafe { args::write(out, Boxed::new(handle, allocator)?.into_raw().cast()) }
    });
    // SAFETY: the header's contract.
    unsafe { explained(result, why) }
}

pub(super) unsafe fn free<H: Opaque>(pointer: *mut H) {
    if let Some(handle) = NonNull::new(pointer.cast::<Handle<H::Value>>()) {
        // There is nobody to tell of a panic here.
        let _ = guard(|| {
            // SAFETY: it came from `create`, and the caller gives it up.
            drop(unsafe { Boxed::from_raw(handle) });
            Ok(())
        });
    }
}

/// Runs `call` on the handle's value. Other readers may run at the same time.
#[inline(always)]
pub(super) unsafe fn try_read<H: Opaque, R>(
    pointer: *const H,
    call: impl FnOnce(&H::Value) -> Result<R>,
) -> Result<R> {
    // SAFETY: by the header's contract the handle is live and no thread is changing it.
    unsafe {
        let handle = Handle::ready(pointer)?;
        handle.poison_on_panic(|| call(&*handle.value.get()))
    }
}

/// Runs `call` on the handle's value, as its only user.
#[inline(always)]
pub(super) unsafe fn try_update<H: Opaque, R>(
    pointer: *mut H,
    call: impl FnOnce(&mut H::Value) -> Result<R>,
) -> Result<R> {
    // SAFETY: by the header's contract the handle is live and no other call is using it.
    unsafe {
        let handle = Handle::ready(pointer)?;
        handle.poison_on_panic(|| call(&mut *handle.value.get()))
    }
}

/// [`try_read`] as a whole C call.
#[inline(always)]
pub(super) unsafe fn read<H: Opaque>(
    pointer: *const H,
    call: impl FnOnce(&H::Value) -> Result<()>,
) -> flowtally_status {
    // SAFETY: the header's contract.
    status_of(unsafe { try_read(pointer, call) })
}

/// [`try_update`] as a whole C call.
#[inline(always)]
pub(super) unsafe fn update<H: Opaque>(
    pointer: *mut H,
    call: impl FnOnce(&mut H::Value) -> Result<()>,
) -> flowtally_status {
    // SAFETY: the header's contract.
    status_of(unsafe { try_update(pointer, call) })
}

/// [`update`] with a change that cannot be refused.
pub(super) unsafe fn change<H: Opaque>(
    pointer: *mut H,
    call: impl FnOnce(&mut H::Value),
) -> flowtally_status {
    // SAFETY: the header's contract.
    unsafe {
        update(pointer, |value| {
            call(value);
            Ok(())
        })
    }
}

/// Runs `call` on one handle's value with another's.
pub(super) unsafe fn merge<H: Opaque>(
    pointer: *mut H,
    other: *const H,
    call: impl FnOnce(&mut H::Value, &H::Value) -> Result<()>,
) -> flowtally_status {
    if ptr::eq(pointer, other) {
        return status_of(Err(Error::invalid(c"a handle cannot be merged with itself")));
    }
    // SAFETY: the header's contract, and the two handles differ.
    unsafe { read(other, |other| try_update(pointer, |value| call(value, other))) }
}

/// What `measure` says of the value, plus the handle around it; 0 if it cannot take a call.
pub(super) unsafe fn memory_bytes<H: Opaque>(
    pointer: *const H,
    measure: impl FnOnce(&H::Value) -> usize,
) -> usize {
    let overhead = Boxed::<Handle<H::Value>>::SIZE - size_of::<H::Value>();
    // SAFETY: the header's contract.
    unsafe { try_read(pointer, |value| Ok(measure(value) + overhead)) }.unwrap_or(0)
}

#[cfg(test)]
mod tests {
    use super::super::status::{FLOWTALLY_E_INTERNAL, FLOWTALLY_OK};
    use super::*;

    struct Number;

    impl Opaque for Number {
        type Value = u64;
    }

    #[test]
    fn a_panic_poisons_the_handle_and_spares_the_process() {
        let mut number: *mut Number = ptr::null_mut();
        // SAFETY: the handle is used on this thread only, between `create` and `free`.
        unsafe {
            let built = create(&mut number, ptr::null_mut(), || Ok((1, Allocator::default())));
            assert_eq!(built, FLOWTALLY_OK);
            assert_eq!(try_read(number, |&value| Ok(value)), Ok(1));
            assert_eq!(update(number, |_| panic!("a bug")), FLOWTALLY_E_INTERNAL);
            assert_eq!(read(number, |_| Ok(())), FLOWTALLY_E_INTERNAL);
            free(number);
        }
    }
}
