//go:build !cgo

package flowtally

// Go has no #error, but the compiler quotes a constant that has the wrong type.
const _ int = "flowtally needs cgo: set CGO_ENABLED=1 and install a C compiler"
