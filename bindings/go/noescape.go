//go:build go1.24

package flowtally

// These calls keep no pointer and never call back, so their arguments can stay on the stack.
// Earlier versions of Go refuse the directives.

/*
#cgo noescape verb_add
#cgo nocallback verb_add
#cgo noescape verb_remove
#cgo nocallback verb_remove
#cgo noescape verb_get
#cgo nocallback verb_get
#cgo noescape verb_add_burst
#cgo nocallback verb_add_burst
#cgo noescape verb_remove_burst
#cgo nocallback verb_remove_burst
#cgo noescape verb_get_burst
#cgo nocallback verb_get_burst
#cgo noescape verb_add_burst_at
#cgo nocallback verb_add_burst_at
#cgo noescape pools_set_burst
#cgo nocallback pools_set_burst
#cgo noescape pools_remove_burst
#cgo nocallback pools_remove_burst
#cgo noescape flowtally_pools_get_burst
#cgo nocallback flowtally_pools_get_burst
#cgo noescape tinytable_fetch
#cgo nocallback tinytable_fetch
#cgo noescape tinytable_fetch_burst
#cgo nocallback tinytable_fetch_burst
#cgo noescape flow_parse
#cgo nocallback flow_parse
#cgo noescape flow_parse_burst
#cgo nocallback flow_parse_burst
*/
import "C"
