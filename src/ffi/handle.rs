//! The life of an opaque handle: creation, guarded access, lending, poisoning and release.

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
/// An ingest or a sweep has the value.
const LENT: u8 = 2;
/// Freed while it was lent: it goes when the loan ends.
const ABANDONED: u8 = 3;

#[cold]
fn refusal(state: u8) -> Error {
    match state {
        POISONED => PANICKED,
        _ => Error::new(ErrorKind::Busy, c"the handle is lent to an ingest"),
    }
}

impl<T> Handle<T> {
    /// The handle behind `pointer`, if it can take a call.
    #[inline(always)]
    unsafe fn ready<'a, H: Opaque<Value = T>>(pointer: *const H) -> Result<&'a Self> {
        // SAFETY: a non-null handle came from `create` and was not freed.
        let handle = unsafe { pointer.cast::<Self>().as_ref() };
        let handle = handle.ok_or(Error::invalid(c"the handle is NULL"))?;
        match handle.state.load(Ordering::Acquire) {
            READY => Ok(handle),
            state => Err(refusal(state)),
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
        // SAFETY: `out` is an output.
        unsafe { args::write(out, ptr::null_mut()) }?;
        let (value, allocator) = build()?;
        let handle = Handle { state: AtomicU8::new(READY), value: UnsafeCell::new(value) };
        // SAFETY: `out` is an output.
        unsafe { args::write(out, Boxed::new(handle, allocator)?.into_raw().cast()) }
    });
    // SAFETY: `why` is an output.
    unsafe { explained(result, why) }
}

pub(super) unsafe fn free<H: Opaque>(pointer: *mut H) {
    let Some(handle) = NonNull::new(pointer.cast::<Handle<H::Value>>()) else { return };
    // SAFETY: it came from `create`, and the caller gives it up.
    unsafe {
        let state = &handle.as_ref().state;
        if state.compare_exchange(LENT, ABANDONED, Ordering::AcqRel, Ordering::Acquire).is_err() {
            // There is nobody to tell of a panic here.
            let _ = take(pointer, |_| Ok(()));
        }
    }
}

/// Frees a handle that is not lent, and then gives its value to `finish`. NULL does nothing.
pub(super) unsafe fn take<H: Opaque>(
    pointer: *mut H,
    finish: impl FnOnce(H::Value) -> Result<()>,
) -> Result<()> {
    let Some(handle) = NonNull::new(pointer.cast::<Handle<H::Value>>()) else { return Ok(()) };
    guard(|| {
        // SAFETY: it came from `create`, and the caller gives it up.
        let Handle { state, value } = unsafe { Boxed::from_raw(handle) }.into_inner();
        ensure(state.into_inner() != POISONED, PANICKED).and(finish(value.into_inner()))
    })
}

/// The value of a handle, even a poisoned one. It must be of a type that is never lent or changed.
pub(super) unsafe fn peek<'a, H: Opaque>(pointer: *const H) -> Option<&'a H::Value> {
    // SAFETY: `pointer` is a shared handle, of a type whose value is never changed.
    unsafe { pointer.cast::<Handle<H::Value>>().as_ref().map(|handle| &*handle.value.get()) }
}

/// While this lives, direct calls on a handle are refused and its release waits.
pub(super) struct Loan {
    handle: *mut (),
    end: unsafe fn(*mut (), u8),
    /// Whether the value comes back unfit for use.
    pub(super) is_poisoned: bool,
}

/// Lends the handle's value. The reference must not outlive the loan.
pub(super) unsafe fn lend<'a, H: Opaque>(pointer: *mut H) -> Result<(Loan, &'a mut H::Value)> {
    unsafe fn end<H: Opaque>(pointer: *mut (), state: u8) {
        // SAFETY: a lent handle is live, and an abandoned one has no other owner.
        unsafe {
            let handle = pointer.cast::<Handle<H::Value>>();
            if (*handle).state.swap(state, Ordering::AcqRel) == ABANDONED {
                free(pointer.cast::<H>());
            }
        }
    }
    // SAFETY: `pointer` is an exclusive handle. From now on its state keeps other calls from the
    // value.
    unsafe {
        let handle = Handle::ready(pointer)?;
        let state = &handle.state;
        state
            .compare_exchange(READY, LENT, Ordering::AcqRel, Ordering::Acquire)
            .map_err(refusal)?;
        let loan = Loan { handle: pointer.cast(), end: end::<H>, is_poisoned: false };
        Ok((loan, &mut *handle.value.get()))
    }
}

impl Drop for Loan {
    fn drop(&mut self) {
        // SAFETY: `end` was made for this handle's type, and runs once.
        unsafe { (self.end)(self.handle, if self.is_poisoned { POISONED } else { READY }) }
    }
}

/// The size of the allocation behind a handle of a `T`.
pub(super) const fn size_of_handle<T>() -> usize {
    Boxed::<Handle<T>>::SIZE
}

/// Runs `call` on the handle's value. Other readers may run at the same time.
#[inline(always)]
pub(super) unsafe fn try_read<H: Opaque, R>(
    pointer: *const H,
    call: impl FnOnce(&H::Value) -> Result<R>,
) -> Result<R> {
    // SAFETY: `pointer` is a shared handle, so nothing changes the value meanwhile.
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
    // SAFETY: `pointer` is an exclusive handle, so nothing else uses the value meanwhile.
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
    // SAFETY: `pointer` is a shared handle.
    status_of(unsafe { try_read(pointer, call) })
}

/// [`try_update`] as a whole C call.
#[inline(always)]
pub(super) unsafe fn update<H: Opaque>(
    pointer: *mut H,
    call: impl FnOnce(&mut H::Value) -> Result<()>,
) -> flowtally_status {
    // SAFETY: `pointer` is an exclusive handle.
    status_of(unsafe { try_update(pointer, call) })
}

/// [`update`] with a change that cannot be refused.
pub(super) unsafe fn change<H: Opaque>(
    pointer: *mut H,
    call: impl FnOnce(&mut H::Value),
) -> flowtally_status {
    // SAFETY: `pointer` is an exclusive handle.
    unsafe {
        update(pointer, |value| {
            call(value);
            Ok(())
        })
    }
}

/// The value of a call's second handle, which is only read. No failure of the call poisons it.
pub(super) unsafe fn operand<'a, H: Opaque>(pointer: *const H) -> Result<&'a H::Value> {
    // SAFETY: `pointer` is a shared handle, so nothing changes the value meanwhile.
    unsafe { Ok(&*Handle::ready(pointer)?.value.get()) }
}

/// [`operand`] for a merge into `target`.
unsafe fn merge_source<'a, H: Opaque>(target: *const H, source: *const H) -> Result<&'a H::Value> {
    // SAFETY: `source` is a shared handle. `target` is only compared with it.
    let value = unsafe { operand(source) }?;
    ensure(!ptr::eq(target, source), Error::invalid(c"a handle cannot be merged with itself"))?;
    Ok(value)
}

/// Runs `call` on one handle's value with another's.
pub(super) unsafe fn merge<H: Opaque>(
    pointer: *mut H,
    other: *const H,
    call: impl FnOnce(&mut H::Value, &H::Value) -> Result<()>,
) -> flowtally_status {
    // SAFETY: `pointer` is an exclusive handle, and `other` a shared one that is checked to differ.
    status_of(unsafe {
        merge_source(pointer, other).and_then(|other| try_update(pointer, |it| call(it, other)))
    })
}

/// Asks `check` whether [`merge`] would take these handles' settings, and explains a refusal.
pub(super) unsafe fn check_merge<H: Opaque>(
    pointer: *const H,
    other: *const H,
    why: *mut *const c_char,
    check: impl FnOnce(&H::Value, &H::Value) -> Result<()>,
) -> flowtally_status {
    // SAFETY: `pointer` and `other` are shared handles, and `why` is an output.
    unsafe {
        let other = merge_source(pointer, other);
        explained(other.and_then(|other| try_read(pointer, |it| check(it, other))), why)
    }
}

/// What `measure` says of the value, plus the handle around it; 0 if it is NULL or cannot take a
/// call.
pub(super) unsafe fn memory_bytes<H: Opaque>(
    pointer: *const H,
    measure: impl FnOnce(&H::Value) -> usize,
) -> usize {
    let overhead = size_of_handle::<H::Value>() - size_of::<H::Value>();
    // SAFETY: `pointer` is a shared handle.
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

    fn number(value: u64) -> *mut Number {
        let mut number = ptr::null_mut();
        // SAFETY: the handle goes to a local variable.
        let built =
            unsafe { create(&mut number, ptr::null_mut(), || Ok((value, Allocator::default()))) };
        assert_eq!(built, FLOWTALLY_OK);
        number
    }

    #[test]
    fn a_panic_poisons_the_handle_and_spares_the_process() {
        let number = number(1);
        // SAFETY: the handle is used on this thread only, until it is freed.
        unsafe {
            assert_eq!(try_read(number, |&value| Ok(value)), Ok(1));
            assert_eq!(update(number, |_| panic!("a bug")), FLOWTALLY_E_INTERNAL);
            assert_eq!(read(number, |_| Ok(())), FLOWTALLY_E_INTERNAL);
            free(number);
        }
    }

    #[test]
    fn poison_does_not_pass_between_the_handles_of_a_merge() {
        let (poisoned, sound) = (number(1), number(2));
        // SAFETY: the handles are used on this thread only, until they are freed.
        unsafe {
            assert_eq!(merge(poisoned, sound, |_, _| panic!("a bug")), FLOWTALLY_E_INTERNAL);
            for (target, source) in [(poisoned, sound), (sound, poisoned)] {
                assert_eq!(merge(target, source, |_, _| Ok(())), FLOWTALLY_E_INTERNAL);
                let checked = check_merge(target, source, ptr::null_mut(), |_, _| Ok(()));
                assert_eq!(checked, FLOWTALLY_E_INTERNAL);
            }
            assert_eq!(try_read(sound, |&value| Ok(value)), Ok(2));
            free(poisoned);
            free(sound);
        }
    }
}
