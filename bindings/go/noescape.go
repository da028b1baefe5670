//go:build go1.24

package flowtally

// These calls keep no pointer and never call back, so their arguments can stay on the stack.
//
// Older versions of Go refuse the directives, and their `go mod vendor` reads this file whatever
// its build tag says. So each #cgo is split between two comments: cgo joins comments end to end,
// where the go command starts a new line for each. Should cgo stop joining them, the #if hides the
// halves from the C compiler, and only TestArgumentsStayOnTheStack fails.

// #if 0
/*#*/ //cgo noescape verb_add
/*#*/ //cgo nocallback verb_add
/*#*/ //cgo noescape verb_remove
/*#*/ //cgo nocallback verb_remove
/*#*/ //cgo noescape verb_get
/*#*/ //cgo nocallback verb_get
/*#*/ //cgo noescape verb_add_burst
/*#*/ //cgo nocallback verb_add_burst
/*#*/ //cgo noescape verb_remove_burst
/*#*/ //cgo nocallback verb_remove_burst
/*#*/ //cgo noescape verb_get_burst
/*#*/ //cgo nocallback verb_get_burst
/*#*/ //cgo noescape verb_add_burst_at
/*#*/ //cgo nocallback verb_add_burst_at
/*#*/ //cgo noescape pools_set_burst
/*#*/ //cgo nocallback pools_set_burst
/*#*/ //cgo noescape pools_remove_burst
/*#*/ //cgo nocallback pools_remove_burst
/*#*/ //cgo noescape flowtally_pools_get_burst
/*#*/ //cgo nocallback flowtally_pools_get_burst
/*#*/ //cgo noescape tinytable_fetch
/*#*/ //cgo nocallback tinytable_fetch
/*#*/ //cgo noescape tinytable_fetch_burst
/*#*/ //cgo nocallback tinytable_fetch_burst
/*#*/ //cgo noescape flow_parse
/*#*/ //cgo nocallback flow_parse
/*#*/ //cgo noescape flow_parse_burst
/*#*/ //cgo nocallback flow_parse_burst
/*#*/ //cgo noescape monitor_add_frames
/*#*/ //cgo nocallback monitor_add_frames
/*#*/ //cgo noescape monitor_add_flows
/*#*/ //cgo nocallback monitor_add_flows
/*#*/ //cgo noescape monitor_get
/*#*/ //cgo nocallback monitor_get
// #endif
import "C"
