package flowtally

// #include "verbs.h"
import "C"

import (
	"runtime"
	"unsafe"
)

// handle owns one object of the C library. Each call holds its lock, and the unlock that follows
// keeps it reachable, so neither Close nor the finalizer can free an object in use.
type handle struct {
	lock updateLock
	kind C.int
	ptr  unsafe.Pointer // nil once closed
	// What the object borrows from. The reference makes finalizers run in a safe order.
	parent *handle
}

// call is a C call on a live object.
type call = func(kind C.int, ptr unsafe.Pointer) C.reply

// constructor is a C call that stores a new object at out.
type constructor = func(out unsafe.Pointer, why **C.char) C.reply

// open takes what a constructor makes.
func open(kind C.int, construct constructor) (*handle, error) {
	if err := checkVersion(); err != nil {
		return nil, err
	}
	var ptr unsafe.Pointer
	var why *C.char
	reply := construct(unsafe.Pointer(&ptr), &why)
	if err := explained(errorOf(reply.status), why); err != nil {
		return nil, err
	}
	h := &handle{kind: kind, ptr: ptr}
	runtime.SetFinalizer(h, (*handle).close)
	return h, nil
}

// derive is open for an object that borrows from this one.
func (h *handle) derive(kind C.int, construct constructor) (*handle, error) {
	if h == nil {
		return nil, ErrClosed
	}
	h.lock.Lock()
	defer h.lock.Unlock()
	if h.ptr == nil {
		return nil, ErrClosed
	}
	child, err := open(kind, construct)
	if err == nil {
		child.parent = h
	}
	return child, err
}

// read makes a call that may run beside other reads.
func (h *handle) read(f call) (uint64, error) {
	if h == nil {
		return 0, ErrClosed
	}
	h.lock.RLock()
	defer h.lock.RUnlock()
	return h.locked(f)
}

// update makes a call that must run alone.
func (h *handle) update(f call) (uint64, error) {
	if h == nil {
		return 0, ErrClosed
	}
	h.lock.Lock()
	defer h.lock.Unlock()
	return h.locked(f)
}

func (h *handle) locked(f call) (uint64, error) {
	if h.ptr == nil {
		return 0, ErrClosed
	}
	reply := f(h.kind, h.ptr)
	return uint64(reply.value), errorOf(reply.status)
}

// pairCall is a C call on two live objects of one kind, which may be the same.
type pairCall = func(kind C.int, ptr, other unsafe.Pointer) C.reply

// pair makes a call on two objects that must run alone.
func (h *handle) pair(other *handle, f pairCall) error {
	return h.both(other, (*updateLock).Lock, (*updateLock).Unlock, f)
}

// readPair makes a call on two objects that may run beside other reads.
func (h *handle) readPair(other *handle, f pairCall) error {
	return h.both(other, (*updateLock).RLock, (*updateLock).RUnlock, f)
}

// both locks two objects in the order of their addresses, so that a.Merge(b) beside b.Merge(a)
// cannot deadlock.
func (h *handle) both(other *handle, lock, unlock func(*updateLock), f pairCall) error {
	if h == nil || other == nil {
		return ErrClosed
	}
	first, second := h, other
	if uintptr(unsafe.Pointer(first)) > uintptr(unsafe.Pointer(second)) {
		first, second = second, first
	}
	lock(&first.lock)
	defer unlock(&first.lock)
	if second != first {
		lock(&second.lock)
		defer unlock(&second.lock)
	}
	if h.ptr == nil || other.ptr == nil {
		return ErrClosed
	}
	return errorOf(f(h.kind, h.ptr, other.ptr).status)
}

func (h *handle) close() error {
	_, err := h.update(func(kind C.int, ptr unsafe.Pointer) C.reply {
		reply := C.verb_free(kind, ptr)
		if reply.status != C.FLOWTALLY_E_BUSY {
			h.ptr = nil
		}
		return reply
	})
	if err == ErrClosed {
		return nil
	}
	return err
}

// Conversions between Go and C.

// pointer is nil for an empty slice, which the library takes as an empty key or batch. Give it a
// type before it goes to C: see bytes in verbs.h.
func pointer[T any](slice []T) unsafe.Pointer {
	if len(slice) == 0 {
		return nil
	}
	return unsafe.Pointer(&slice[0])
}

func octets(slice []byte) *C.uint8_t   { return (*C.uint8_t)(pointer(slice)) }
func words(slice []uint64) *C.uint64_t { return (*C.uint64_t)(pointer(slice)) }
func size[T any](slice []T) C.size_t   { return C.size_t(len(slice)) }

func flag(set bool) C.uint32_t {
	if set {
		return 1
	}
	return 0
}

// noneOr tells whether an optional slice is absent, or has one element for each of n keys.
func noneOr[T any](n int, optional []T) bool { return optional == nil || len(optional) == n }

func justError(_ uint64, err error) error      { return err }
func applied(n uint64, err error) (int, error) { return int(n), err }
