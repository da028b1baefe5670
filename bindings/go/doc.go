// Package flowtally counts packets and bytes per flow in a few bits each.
//
// It calls the flowtally C library, which it finds with pkg-config. The build tag
// flowtally_static links that library into the program.
//
//   - [Monitor]: frames in, and the heaviest flows, hosts or prefixes of each interval out.
//   - [TopK]: the heaviest keys in fixed memory.
//   - [Sketch]: an estimate for every key in fixed memory.
//   - [Histogram]: every key with its exact count.
//   - [TinyTable]: membership and counts with removal, without the keys.
//   - [Braids]: exact counts in the fewest bits, once the keys are given back.
//   - [Pools]: small exact counters, by index.
//   - [Ranges]: sums, quantiles and heavy prefixes of integers.
//
// A call into C costs more than counting a key, so count in batches: with AddBatch, or key by key
// through an [Adder] or a [FrameAdder]. None of them allocates.
//
// A structure is safe for concurrent use: queries run together, and updates take turns. For
// goroutines that add in parallel, give each a [Writer] of one [Ingest], or a writer's
// number in a Monitor.
//
// A structure's memory is outside the Go heap, where it does not prompt a collection. Close
// releases it at once; a finalizer does so eventually. Zero is the default of every setting. A
// refused call changes nothing, and its error matches an [Error] constant under [errors.Is].
package flowtally
