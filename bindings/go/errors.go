package flowtally

// #include "verbs.h"
import "C"

import (
	"errors"
	"fmt"
)

// Error is a reason for which the library refuses a call.
type Error uint8

// The library's errors. Test for them with errors.Is, since some come wrapped in their cause.
const (
	ErrInvalid     Error = -C.FLOWTALLY_E_INVALID     // An argument or setting is out of range.
	ErrNoMemory    Error = -C.FLOWTALLY_E_NOMEM       // The allocator refused.
	ErrFull        Error = -C.FLOWTALLY_E_FULL        // There is no room for this update.
	ErrNotFound    Error = -C.FLOWTALLY_E_NOT_FOUND   // More was removed than is there.
	ErrOverflow    Error = -C.FLOWTALLY_E_OVERFLOW    // A count or the total would wrap.
	ErrMismatch    Error = -C.FLOWTALLY_E_MISMATCH    // Settings differ, or labels do not explain a braid.
	ErrCorrupt     Error = -C.FLOWTALLY_E_CORRUPT     // Not a whole snapshot of this kind.
	ErrUnsupported Error = -C.FLOWTALLY_E_UNSUPPORTED // Ruled out by the settings, or too new.
	ErrUnresolved  Error = -C.FLOWTALLY_E_UNRESOLVED  // A decode gave bounds, not exact counts.
	ErrBusy        Error = -C.FLOWTALLY_E_BUSY        // Lent to an Ingest, or Writers are still open.
	ErrInternal    Error = -C.FLOWTALLY_E_INTERNAL    // The library caught a bug; only Close works now.

	errTooSmall Error = -C.FLOWTALLY_E_TOO_SMALL
)

var (
	// ErrClosed is the error of any use after Close.
	ErrClosed = errors.New("flowtally: closed")
	// ErrVersion means that the library at run time is older than the one this was built with.
	ErrVersion = errors.New("flowtally: the library is too old")

	errLengths = fmt.Errorf("%w: the slices differ in length", ErrInvalid)
)

func (e Error) Error() string {
	return "flowtally: " + C.GoString(C.flowtally_strerror(-C.flowtally_status(e)))
}

func errorOf(status C.flowtally_status) error {
	if status == C.FLOWTALLY_OK {
		return nil
	}
	return Error(-status)
}

// explained adds the library's sentence about an error, if it gave one.
func explained(err error, why *C.char) error {
	if err == nil || why == nil {
		return err
	}
	return fmt.Errorf("%w: %s", err, C.GoString(why))
}
