//go:build !flowtally_static

package flowtally

// #cgo pkg-config: flowtally
import "C"
